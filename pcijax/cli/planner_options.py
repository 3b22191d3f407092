"""What `audit` and `plan` share: their options, and the way from those to a network."""

import json
import sys
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pcijax.cli import reading
from pcijax.cli.types import FILE, Numbers
from pcijax.core.errors import InputError

if TYPE_CHECKING:
    from pcijax.planner.model.rules import Rules
    from pcijax.planner.outcome import Audit, Plan
    from pcijax.planner.read.inputs import SheetNetwork

_OPTIONS = (
    *reading.OPTIONS,
    click.option("--moduli", type=Numbers(int, "3,6,30"), help="[default: 3,6,30; NR adds 4]"),
    click.option("--weights", type=Numbers(float, "1,0.5,1"), help="One for each modulus."),
    click.option("--pool", multiple=True, metavar="30-503", help="The PCIs that cells may have."),
    click.option("--reserve", multiple=True, metavar="0-29", help="PCIs that no cell may have."),
    click.option(
        "--class-pool",
        "class_pools",
        multiple=True,
        metavar="CLASS=PCIS",
        help="The pool of a class of cell, such as indoor=450-503.",
    ),
    click.option(
        "--site-rule",
        type=click.Choice(["mod3", "sss", "keep-sss", "none"], case_sensitive=False),
        help="A site's cells differ mod 3; also share an SSS; or only differ.  [default: mod3]",
    ),
    click.option("--reuse-distance", type=float, metavar="KM", help="No reuse nearer than this."),
    click.option("--config", type=FILE, metavar="FILE.toml", help="Options; flags win over it."),
    click.option("--report", type=FILE, metavar="report.html", help="Write a page with a map."),
    click.option("--json", "as_json", is_flag=True, help="Print one JSON object."),
)


def planner_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def gather(flags: dict[str, Any]) -> dict[str, Any]:
    """The options of the TOML file, overridden by the flags that were given."""
    from pcijax.planner.read.settings import read_settings

    options = read_settings(flags["config"]) if flags["config"] else {}
    given = {name: value for name, value in flags.items() if value is not None and value != ()}
    for name, form in (
        ("columns", "--column ROLE=HEADER"),
        ("class_pools", "--class-pool CLASS=PCIS"),
    ):
        given[name] = options.get(name, {}) | _assignments(given.get(name, ()), form)
    return options | given


def _assignments(texts: tuple[str, ...], form: str) -> dict[str, list[str]]:
    assigned: dict[str, list[str]] = {}
    for text in texts:
        name, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"{text!r} has no '=': write {form}")
        assigned.setdefault(name.strip().lower(), []).append(value.strip())
    return assigned


def load(options: dict[str, Any], outputs: list[Path]) -> tuple["SheetNetwork", "Rules"]:
    """Check the rules and the outputs, then read the files and say what was taken from them."""
    from pcijax.files.atomic import check_writable, same_file
    from pcijax.planner.model.rules import Rules

    rules = Rules(**{f.name: options[f.name] for f in fields(Rules) if f.name in options})
    inputs = [*reading.inputs(options), *filter(None, [options.get("config")])]
    outputs = [*outputs, *reading.outputs(options), *filter(None, [options.get("report")])]
    for index, output in enumerate(outputs):
        if any(same_file(output, other) for other in outputs[:index]):
            raise InputError(f"two outputs are both {output}: give each its own name")
        check_writable(output, inputs)
    return reading.read(options), rules


def tell(notes: tuple[str, ...]) -> None:
    for note in notes:
        click.echo(note, err=True)


def present(outcome: "Audit | Plan", options: dict[str, Any]) -> None:
    """Write the report if one is wanted, and print the result."""
    if "report" in options:
        from pcijax.planner.report.html import write_report

        write_report(options["report"], outcome)
        tell((f"Wrote {options['report']}.",))
    text = json.dumps(outcome.as_dict()) if options["as_json"] else outcome.summary()
    encoding = sys.stdout.encoding or "utf-8"  # which may lack the letters of a cell's name
    click.echo(text.encode(encoding, "backslashreplace").decode(encoding))
