"""`pcijax rollout`: the way from today's network to a plan that was approved."""

from pathlib import Path

import click

from pcijax.cli import planner_files as shared
from pcijax.cli.next_step import after_rollout
from pcijax.cli.outputs import write_outputs
from pcijax.cli.planner_command import Options, gather, planner_command
from pcijax.core.errors import InputError

_EXAMPLES = (
    "pcijax rollout export.csv --plan approved.csv --per-night 50 --vendor huawei --out nights",
    "pcijax rollout export.csv --set S0110-A1=483 --vendor huawei --out one-change",
)


@planner_command("rollout", _EXAMPLES)
def command(**flags: object) -> None:
    """Write the safe way to an approved plan, and the way back.

    CELLS is today's export. Changes that have landed are skipped. A change that would now make a
    fault goes to blocked.csv, with those that depend on it, and the others go ahead.

    The exit status is 0 if every change goes ahead and leads to a valid network, 1 if not, and 2
    for bad input.
    """
    options = gather(flags)
    if "folder" not in options:
        raise InputError("the roll-out needs a folder: add --out DIR")
    options["rollout"], job = options["folder"], shared.job_options(options, "rollout")
    job["plan"] = _plan(flags, options)
    network, rules = shared.load(options)

    from pcijax.planner.jobs import rollout

    outcome = rollout(network, rules, **job)
    outcome, written = write_outputs(network, outcome, options, shared.inputs(options))
    shared.present(
        outcome, options, after_rollout(flags, options) if outcome.changes else (), written
    )
    click.get_current_context().exit(outcome.verdict.exit_status)


def _plan(flags: Options, options: Options) -> Path | dict[str, str]:
    if not options.keys() & {"plan", "set"} or (flags["plan"] and flags["set"]):
        raise InputError("say what to roll out with either --plan FILE or --set CELL=PCI")
    changes = dict[str, str]()
    for text in options.get("set", ()):
        cell, _, pci = (part.strip() for part in text.rpartition("="))
        if not cell or changes.setdefault(cell, pci) != pci:
            raise InputError(f"cannot use {text!r}: write --set CELL=PCI, once for each cell")
    return changes or options["plan"]
