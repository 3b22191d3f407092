"""`pcijax audit`: what is wrong with the live plan."""

import click

from pcijax.cli.next_step import after_audit
from pcijax.cli.outputs import write_outputs
from pcijax.cli.planner_command import gather, planner_command
from pcijax.cli.planner_files import inputs, job_options, load, present

_EXAMPLES = (
    "pcijax audit cells.csv --relations handovers.csv --report audit.html",
    "pcijax audit export.csv --against plan.csv",
)


@planner_command("audit", _EXAMPLES)
def command(**flags: object) -> None:
    """Check the live PCIs and RSIs, and list the faults.

    CELLS is a CSV file, a workbook or a vendor's export, with a row for each cell. The exit status
    is 0 if every cell was checked and there is no fault, 1 for any other result, and 2 for bad
    input.
    """
    options = gather(flags)
    network, rules = load(options)

    from pcijax.planner.jobs import audit

    outcome = audit(network, rules, **job_options(options, "audit"))
    _, written = write_outputs(network, outcome, options, inputs(options))
    present(outcome, options, after_audit(outcome, flags), written)
    click.get_current_context().exit(outcome.verdict.exit_status)
