"""What the planner's commands share: the way from their options to a network, and their output."""

import json
import sys
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import click

from pcijax.cli.outputs import check_outputs
from pcijax.cli.planner_command import Options
from pcijax.cli.progress import progress_bar
from pcijax.planner.options.declare import Option, listed
from pcijax.planner.options.rules import Rules
from pcijax.planner.options.table import JOB, OPTIONS, READING, RULES

if TYPE_CHECKING:
    from pcijax.planner.explain.explanation import Explanation
    from pcijax.planner.model.network import Network
    from pcijax.planner.outcome import Audit, Plan

_NOT_READ = ("save_relations", "report", "map", "out", "rollout", "folder", "checkpoint")


def load(options: Options) -> tuple["Network", Rules]:
    """Check the rules and the outputs, then read the files."""
    from pcijax.planner.read.polygons import with_polygons

    rules = Rules(**_among(options, RULES))
    check_outputs(options, inputs(options))
    network, rules = with_polygons(_read(options), rules)
    if "map" in options:
        from pcijax.planner.write.map import check_map

        check_map(options["map"], network.cells)
    return network, rules


def job_options(options: Options, command: str) -> Options:
    """The keywords for the function that does this command's job."""
    return _among(options, {name: o for name, o in JOB.items() if command in o.commands})


def inputs(options: Options) -> list[Path]:
    """The files that will be read, which no output may replace."""
    paths = {name: o for name, o in OPTIONS.items() if o.kind.is_path and name not in _NOT_READ}
    given = [path for value in _among(options, paths).values() for path in listed(value)]
    given += [zone.get("area") for zone in options.get("zones", {}).values()]
    return [options["cells"], *(path for path in given if isinstance(path, Path))]


def _among(options: Options, table: Mapping[str, Option]) -> Options:
    return {name: options[name] for name in table if name in options}


def _read(options: Options) -> "Network":
    from pcijax.planner.read.inputs import read_network

    with ExitStack() as stack:
        bar = cache(lambda: stack.enter_context(progress_bar()))  # only reports take long enough

        def progress(done: float, total: float) -> None:
            bar()("reports", done / max(total, 1))

        return read_network(options["cells"], progress=progress, **_among(options, READING))


def present(
    outcome: "Audit | Plan | Explanation",
    options: Options,
    next_step: Iterable[str] = (),
    written: Iterable[str] = (),
) -> None:
    """The result goes to standard output, and after it the notes go to standard error."""
    from pcijax.planner.outcome import Audit, Plan
    from pcijax.planner.present.drawing import as_text

    if options.get("as_json"):
        text = json.dumps(outcome.as_dict())
    else:
        how = {"brief": not options.get("verbose")} if isinstance(outcome, Audit) else {}
        text = "\n\n".join(filter(None, [outcome.summary(**how), as_text(next_step)]))
    encoding = sys.stdout.encoding or "utf-8"  # which may lack the letters of a cell's name
    click.echo(text.encode(encoding, "backslashreplace").decode(encoding))
    remarks = (outcome.after if isinstance(outcome, Plan) else outcome).remarks
    notes = [remark for remark in remarks if isinstance(remark, str)]
    if not options.get("verbose") and len(notes) > 2:
        notes[1:] = [f"--verbose shows {len(notes) - 1:,} more notes on what was read."]
    if options.get("as_json"):  # the text has these already
        notes += (str(remark) for remark in remarks if not isinstance(remark, str))
    if said := as_text([*notes, *written]):
        click.echo(said, err=True)
