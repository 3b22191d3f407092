"""What the planner's commands share: the way from their options to a network, and their output."""

import json
import sys
from collections.abc import Iterable, Mapping, Sequence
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

_NOTE_LINES = 5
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


def tell(notes: Iterable[str]) -> None:
    """Notes go to standard error. They are told after the result, so that the verdict is first."""
    from pcijax.planner.present.text import printable

    for note in notes:
        click.echo(printable([note]), err=True)


def chosen_notes(notes: Sequence[str], options: Options) -> Sequence[str]:
    """At most five lines, with the notes that could change the result first."""
    from pcijax.planner.model.notes import Doubt

    if options.get("verbose"):
        return notes
    ranked = sorted(notes, key=lambda note: not isinstance(note, Doubt))
    if len(ranked) <= _NOTE_LINES:
        return ranked
    shown, hidden = ranked[: _NOTE_LINES - 1], ranked[_NOTE_LINES - 1 :]
    doubts = sum(isinstance(note, Doubt) for note in hidden)
    weighty = f", and {doubts:,} of them could change the result" * bool(doubts)
    return [*shown, f"--verbose shows {len(hidden):,} more notes{weighty}."]


def present(
    outcome: "Audit | Plan | Explanation", options: Options, next_step: Iterable[str] = ()
) -> None:
    from pcijax.planner.outcome import Audit
    from pcijax.planner.present.text import printable

    if options.get("as_json"):
        text = json.dumps(outcome.as_dict())
    else:
        how = {"brief": not options.get("verbose")} if isinstance(outcome, Audit) else {}
        text = "\n\n".join(filter(None, [outcome.summary(**how), printable(next_step)]))
    encoding = sys.stdout.encoding or "utf-8"  # which may lack the letters of a cell's name
    click.echo(text.encode(encoding, "backslashreplace").decode(encoding))
