"""`pcijax explain`: all about one cell."""

import click

from pcijax.cli.planner_command import gather, planner_command
from pcijax.cli.planner_files import job_options, load, present

_EXAMPLES = (
    "pcijax explain cells.csv S0002-B5 --relations handovers.csv",
    "pcijax explain cells.csv S0002-B5 --pci 311",
)


@planner_command("explain", _EXAMPLES, click.Argument(["cell"]))
def command(**flags: object) -> None:
    """Say what is wrong with one cell, and which PCIs would be better.

    The answer lists the cell's faults, the cells that interfere with it, and where its PCI is next
    used. CELLS is the cell sheet, and CELL is a name, an ECI or a CGI. The exit status is 0 for an
    answer and 2 for bad input.
    """
    options = gather(flags)
    network, rules = load(options)

    from pcijax.planner.jobs import explain

    outcome = explain(network, options["cell"], rules, **job_options(options, "explain"))
    present(outcome, options)
