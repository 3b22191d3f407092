"""`pcijax audit`: what is wrong with the live plan."""

from typing import Any

import click

from pcijax.cli.planner_options import gather, load, planner_options, present, tell


@click.command("audit")
@planner_options
def command(**flags: Any) -> None:
    """Score the PCIs of the sheet CELLS and list their faults.

    CELLS is CSV or Excel, with a row for each cell. Exits with 0 for a valid plan, 1 for a plan
    that is not valid, and 2 for bad input.
    """
    options = gather(flags)
    network, rules = load(options, [])

    from pcijax.planner.audit import audit

    outcome = audit(network, rules)
    tell(outcome.notes)
    present(outcome, options)
    click.get_current_context().exit(0 if outcome.score.valid else 1)
