"""What `audit` and `plan` share: their options, and the way from those to a network."""

import json
import sys
from collections.abc import Callable, Iterable
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pcijax.cli import reading
from pcijax.cli.types import FILE, Numbers
from pcijax.core.errors import InputError

if TYPE_CHECKING:
    from pcijax.planner.model.network import Network
    from pcijax.planner.model.rules import Rules
    from pcijax.planner.outcome import Audit, Plan

Options = dict[str, Any]  # by their Python names, as click and the rules file give them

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
        help="A mast's cells differ mod 3; also share an SSS; keep one SSS where they have one; "
        "or only differ.  [default: mod3]",
    ),
    click.option("--reuse-distance", type=float, metavar="KM", help="No reuse nearer than this."),
    click.option(
        "--same-pci-per-sector/--no-same-pci-per-sector",
        default=None,
        help="A sector has one PCI on all its carriers.",
    ),
    click.option(
        "--rsi-roots",
        type=int,
        metavar="N",
        help="The PRACH roots that a cell uses, where the sheet has no index or radius.",
    ),
    click.option("--config", type=FILE, metavar="FILE.toml", help="Options; flags win over it."),
    click.option("--report", type=FILE, metavar="report.html", help="Write a page with a map."),
    click.option(
        "--map",
        type=FILE,
        metavar="map.kml|map.geojson",
        help="Write the sectors and faults for Google Earth or QGIS.",
    ),
    click.option("--json", "as_json", is_flag=True, help="Print one JSON object."),
)


def planner_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def gather(flags: Options) -> Options:
    """The options of the TOML file, overridden by the flags that were given."""
    from pcijax.planner.read.settings import read_settings

    options = read_settings(flags["config"]) if flags["config"] else {}
    given = {name: value for name, value in flags.items() if value is not None and value != ()}
    for name, form in (
        ("columns", "--column ROLE=HEADER"),
        ("class_pools", "--class-pool CLASS=PCIS"),
    ):
        given[name] = options.get(name, {}) | _assignments(given.get(name, ()), form)
    if given.keys() & {"vendor", "template"}:  # either flag replaces the file's choice of both
        options = {name: options[name] for name in options.keys() - {"vendor", "template"}}
    return options | given


def _assignments(texts: tuple[str, ...], form: str) -> dict[str, list[str]]:
    assigned: dict[str, list[str]] = {}
    for text in texts:
        name, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"{text!r} has no '=': write {form}")
        assigned.setdefault(name.strip().lower(), []).append(value.strip())
    return assigned


def load(options: Options, outputs: list[Path]) -> tuple["Network", "Rules"]:
    """Check the rules and the outputs, then read the files."""
    from pcijax.files.atomic import check_writable, same_file
    from pcijax.planner.model.rules import Rules
    from pcijax.planner.write.map import check_map

    rules = Rules(**{f.name: options[f.name] for f in fields(Rules) if f.name in options})
    outputs = [*outputs, *shared_outputs(options)]
    for index, output in enumerate(outputs):
        if any(same_file(output, other) for other in outputs[:index]):
            raise InputError(f"two outputs are both {output}: give each its own name")
        check_writable(output, inputs(options))
    network = reading.read(options)
    if "map" in options:
        check_map(options["map"], network.cells)
    return network, rules


def inputs(options: Options) -> list[Path]:
    return [*reading.inputs(options), *_paths(options, "config", "template", "against")]


def shared_outputs(options: Options) -> list[Path]:
    return [*reading.outputs(options), *_paths(options, "report", "map")]


def _paths(options: Options, *names: str) -> list[Path]:
    return [options[name] for name in names if name in options]


def tell(notes: Iterable[str]) -> None:
    for note in notes:
        click.echo(note, err=True)


def write_views(outcome: "Audit | Plan", options: Options) -> None:
    """Write the report and the map, where they are wanted."""
    from pcijax.planner.report.html import write_report
    from pcijax.planner.write.map import write_map

    for name, write in ("report", write_report), ("map", write_map):
        if name in options:
            write(options[name], outcome)
            tell([f"Wrote {options[name]}."])


def present(outcome: "Audit | Plan", options: Options) -> None:
    text = json.dumps(outcome.as_dict()) if options["as_json"] else outcome.summary()
    encoding = sys.stdout.encoding or "utf-8"  # which may lack the letters of a cell's name
    click.echo(text.encode(encoding, "backslashreplace").decode(encoding))
