"""`pcijax plan`: new PCIs for a cell sheet, and the way to roll them out."""

from typing import TYPE_CHECKING

import click

from pcijax.cli import planner_files as shared
from pcijax.cli.next_step import after_plan
from pcijax.cli.outputs import write_outputs
from pcijax.cli.planner_command import Options, gather, planner_command
from pcijax.cli.progress import progress_bar, stop_on_interrupt, warn
from pcijax.core.errors import InputError
from pcijax.core.spelling import flag

if TYPE_CHECKING:
    from pcijax.planner.model.network import Network
    from pcijax.planner.options.rules import Rules
    from pcijax.planner.outcome import Plan

_OF_ROLLOUT = ("wave_size", "per_night", "vendor", "template")
_EXAMPLES = (
    "pcijax plan cells.csv --add new-sites.csv --rsi --out plan.csv",
    "pcijax plan cells.csv --relations handovers.csv --out plan.xlsx --report plan.html",
    "pcijax plan cells.csv --max-changes 50 --out plan.csv --rollout night --vendor nokia",
)


@planner_command("plan", _EXAMPLES)
def command(**flags: object) -> None:
    """Plan new PCIs, and write a copy of the sheet that has them.

    CELLS is a CSV file, a workbook or a vendor's export, with a row for each cell. With no options,
    the plan fixes the faults, keeps the conventions of the live plan, and changes other cells only
    for a gain that counts or measurements show.

    The exit status is 0 for a valid plan, 1 for any other result, and 2 for bad input or a
    question. Cells that are locked, left out or in doubt do not count. Ctrl-C keeps the best plan
    so far.
    """
    options = gather(flags)
    _check_together(flags, options)

    network, rules = shared.load(options)
    if "rollout" in options:
        from pcijax.planner.write.rollout import check_rollout

        how = {name: options.get(name) for name in _OF_ROLLOUT}
        check_rollout(network, rules, options.get("rsi", False), **how)
    outcome = _solve(network, rules, options)

    from pcijax.planner.write.rescue import saved_on_failure

    with saved_on_failure(network, outcome):
        outcome, written = write_outputs(network, outcome, options, shared.inputs(options))
    shared.present(outcome, options, after_plan(outcome, flags, options), written)
    click.get_current_context().exit(outcome.verdict.exit_status)


def _check_together(flags: Options, options: Options) -> None:
    """A flag that would do nothing is a mistake. In the rules file it may be a standing choice."""
    if "out" not in options:
        raise InputError("the plan needs an output file: add --out plan.csv or --out plan.xlsx")
    for name in _OF_ROLLOUT:
        if flags[name] is not None and "rollout" not in options:
            raise InputError(f"{flag(name)} is for a roll-out: add --rollout DIR")
    if flags["rsi_roots"] is not None and not options.get("rsi"):
        raise InputError("--rsi-roots is for planning RSIs: add --rsi")


def _solve(network: "Network", rules: "Rules", options: Options) -> "Plan":
    from pcijax.cli.environment import prepare_jax
    from pcijax.planner.jobs import plan

    job = shared.job_options(options, "plan")
    if "rollout" not in options:  # the rules file may have a standing choice
        job = {name: job[name] for name in job.keys() - _OF_ROLLOUT}
    with stop_on_interrupt() as stop, progress_bar() as progress:
        return plan(
            network,
            rules,
            **job,
            rollout="rollout" in options,
            curve="report" in options,
            progress=progress,
            stop=stop,
            warn=warn,
            _before_search=prepare_jax,
        )
