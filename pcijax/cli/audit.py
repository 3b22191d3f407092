"""`pcijax audit`: what is wrong with the live plan."""

import click

from pcijax.cli.planner_options import gather, load, planner_options, present, tell, write_views
from pcijax.cli.types import FILE


@click.command("audit")
@click.option(
    "--against", type=FILE, metavar="plan.csv", help="Say which changes of this plan have landed."
)
@planner_options
def command(**flags: object) -> None:
    """Score the PCIs of the sheet CELLS and list their faults, and any overlaps of its RSIs.

    CELLS is CSV, Excel or a Nokia dump, with a row for each cell. Exits with 0 for a valid plan,
    1 for a plan that is not valid, and 2 for bad input.
    """
    options = gather(flags)
    network, rules = load(options, [])

    from pcijax.planner.jobs import audit

    tell(network.notes)
    outcome = audit(
        network, rules, rsi_roots=options.get("rsi_roots"), against=options.get("against")
    )
    tell(outcome.notes[len(network.notes) :])
    write_views(outcome, options)
    present(outcome, options)
    click.get_current_context().exit(0 if outcome.score.valid else 1)
