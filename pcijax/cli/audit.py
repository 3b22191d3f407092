"""`pcijax audit`: what is wrong with the live plan."""

import click

from pcijax.cli.next_step import after_audit
from pcijax.cli.outputs import write_outputs
from pcijax.cli.planner_command import gather, planner_command
from pcijax.cli.planner_files import chosen_notes, inputs, job_options, load, present, tell

_EXAMPLES = (
    "pcijax audit cells.csv --relations handovers.csv --report audit.html",
    "pcijax audit export.csv --against plan.csv",
)


@planner_command("audit", _EXAMPLES)
def command(**flags: object) -> None:
    """Check the live PCIs and RSIs, and list the faults.

    CELLS is a CSV file, a workbook or a vendor's export, with a row for each cell. The exit status
    is 0 for a valid plan, 1 for a plan that is not valid, and 2 for bad input.
    """
    options = gather(flags)
    network, rules = load(options)

    from pcijax.planner.jobs import audit

    outcome = audit(network, rules, **job_options(options, "audit"))
    _, written = write_outputs(network, outcome, options, inputs(options))
    present(outcome, options, after_audit(outcome, flags))
    tell([*chosen_notes(outcome.notes, options), *written])
    as_planned = outcome.against is None or outcome.against.as_planned
    click.get_current_context().exit(0 if outcome.score.valid and as_planned else 1)
