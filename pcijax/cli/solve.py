"""`pcijax solve`: its options."""

import click

from pcijax.cli.types import FILE, Numbers, checkpoint_option
from pcijax.core.errors import InputError
from pcijax.runtime.layout import LAYOUTS
from pcijax.solver import methods

_EXAMPLES = """\b
Examples:
  Plan a random network of 2,000 cells, and write the plan:
    pcijax solve --graph rgg --N 2000 --out plan.csv
  Run the paper's method alone, and train four times as long:
    pcijax solve --graph rgg --N 500 --no-polish --effort 4 --json
"""


@click.command("solve", epilog=_EXAMPLES)
@click.option(
    "--graph",
    required=True,
    metavar="rgg|FILE",
    help="The paper's random geometric graph, a benchmark instance, or an .npz of arrays.",
)
@click.option("--N", "cells", type=click.IntRange(1, 10**12), help="Cells of rgg.  [default: 2000]")
@click.option("--r", "radius", type=float, help="Neighbour radius of rgg.  [default: 0.1]")
@click.option(
    "--instances",
    type=click.IntRange(1, 10**6),
    default=1,
    help="Solve this many in one batch; instance i uses the seed plus i.",
)
@click.option(
    "--method", type=click.Choice(methods.NAMES), default=methods.DEFAULT, show_default=True
)
@click.option(
    "--polish/--no-polish",
    default=None,
    help="Follow the method with the joint search.  [default: after mmd-gpo only]",
)
@click.option(
    "--preset",
    type=click.Choice(["tuned", "paper"]),
    default="tuned",
    show_default=True,
    help="Our settings of the method, or the paper's.",
)
@click.option(
    "--effort",
    type=float,
    metavar="FACTOR",
    help="How long GPO trains on each block. More takes longer and gives a better plan.  "
    "[default: 1, but less before a polish and more with a long --time-limit]",
)
@click.option(
    "--layout",
    type=click.Choice(LAYOUTS),
    help="One move after another, or many at once.  [default: serial on a CPU, else parallel]",
)
@click.option("--moduli", type=Numbers(int, "3,4,6,30"), help="[default: 3,4,6,30, or the file's]")
@click.option("--weights", type=Numbers(float, "1,1,0.5,1"), help="One for each modulus.")
@click.option("--seed", type=click.IntRange(0, 2**62), default=0, show_default=True)
@click.option("--time-limit", type=float, metavar="SECONDS", help="Compilation is not counted.")
@click.option(
    "--bound",
    is_flag=True,
    help="Then prove how much interference every plan must have, in a --time-limit of its own.",
)
@click.option("--out", type=FILE, metavar="plan.csv", help="Write the plan: cell,pci.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object for each instance.")
@checkpoint_option
@click.option(
    "--coordinator",
    metavar="HOST:PORT",
    envvar="JAX_COORDINATOR_ADDRESS",
    help="Run across processes; process 0 listens here and writes the result.",
)
@click.option("--processes", type=click.IntRange(1), help="How many processes take part.")
@click.option("--process-id", type=click.IntRange(0), help="This process, counted from 0.")
def command(
    coordinator: str | None, processes: int | None, process_id: int | None, **options: object
) -> None:
    """Plan a generated graph or an instance file.

    Exits with 0 for a valid plan, 1 for a plan that is not valid, and 2 for bad input.
    Ctrl-C ends the solve and keeps the best plan so far.
    """
    from pcijax.cli.cluster import find_cluster
    from pcijax.cli.environment import prepare_jax

    if options["graph"] != "rgg" and (options["cells"], options["radius"]) != (None, None):
        raise InputError("--N and --r describe --graph rgg: leave them out with a file")
    cluster = find_cluster(coordinator, processes, process_id)
    prepare_jax()

    from pcijax.cli.solve_job import Job

    context = click.get_current_context()
    context.exit(0 if context.invoke(Job, **options).run(cluster) else 1)
