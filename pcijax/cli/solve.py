"""`pcijax solve`: its options."""

import click

from pcijax.cli.grouped_help import GroupedHelp
from pcijax.cli.planner_command import flag_for, gather
from pcijax.cli.types import FILE, Numbers, checkpoint_option
from pcijax.core.errors import InputError
from pcijax.planner.options.table import READING
from pcijax.runtime.layout import LAYOUTS
from pcijax.solver import methods

_EXAMPLES = (
    "pcijax solve --graph rgg --N 2000 --out plan.csv",
    "pcijax solve --graph rgg --N 500 --effort 4 --json",
    "pcijax solve --graph cells.csv --relations interference.csv --method anneal",
)
_READING = ("relations", "columns", "sheet", "tech", "operator", "encoding", "decimal")
_GROUPS = {
    "Input": ("graph", "cells", "radius", "instances", "moduli", "weights"),
    "A measured network": _READING,
    "Method": ("method", "polish", "preset", "effort", "layout", "seed", "time_limit"),
    "Output": ("out", "force", "as_json", "bound"),
    "Long and large runs": ("checkpoint", "coordinator", "processes", "process_id"),
}


@click.command(
    "solve",
    cls=GroupedHelp,
    examples=_EXAMPLES,
    groups=_GROUPS,
    params=[flag_for(name, READING[name]) for name in _READING],
)
@click.option(
    "--graph",
    required=True,
    metavar="rgg|FILE",
    help="The paper's random geometric graph, a benchmark instance, an .npz of arrays, or with "
    "--relations a cell sheet.",
)
@click.option(
    "--N",
    "cells",
    type=click.IntRange(1, 10**12),
    metavar="N",
    help="The number of cells of rgg.  [default: 2000]",
)
@click.option(
    "--r",
    "radius",
    type=float,
    metavar="RADIUS",
    help="Cells of rgg within this distance are neighbours.  [default: 0.1]",
)
@click.option(
    "--instances",
    type=click.IntRange(1, 10**6),
    metavar="N",
    default=1,
    help="Solve this many instances in one batch. Instance i uses the seed plus i.",
)
@click.option(
    "--method",
    type=click.Choice(methods.NAMES),
    default=methods.DEFAULT,
    show_default=True,
    help="mmd-gpo is the paper's method. anneal is our search, which usually gives the best plan "
    "on a CPU. The others are baselines.",
)
@click.option(
    "--polish/--no-polish",
    default=None,
    help="Improve the method's plan with the search, or never do so.  "
    "[default: only where mmd-gpo cannot keep a rule or leaves conflicts]",
)
@click.option(
    "--preset",
    type=click.Choice(["tuned", "paper"]),
    default="tuned",
    show_default=True,
    help="Use our settings of the method, or the paper's.",
)
@click.option(
    "--effort",
    type=float,
    metavar="FACTOR",
    help="Train GPO this many times as long on each block, for a better plan.  "
    "[default: 1, but more with a long --time-limit]",
)
@click.option(
    "--layout",
    type=click.Choice(LAYOUTS),
    help="Make one move after another, or many at once.  [default: serial on a CPU, else parallel]",
)
@click.option(
    "--moduli",
    type=Numbers(int, "3,4,6,30"),
    help="The moduli under which equal PCIs interfere.  [default: 3,4,6,30, or the file's]",
)
@click.option(
    "--weights", type=Numbers(float, "1,1,0.5,1"), help="A weight for each modulus.  [default: 1]"
)
@click.option(
    "--seed",
    type=click.IntRange(0, 2**62),
    metavar="N",
    default=0,
    show_default=True,
    help="The random seed. Without a time limit, the same seed gives the same plan.",
)
@click.option(
    "--time-limit",
    type=float,
    metavar="SECONDS",
    help="Solve for this long. Compilation is not counted.",
)
@click.option(
    "--bound",
    is_flag=True,
    help="Also prove how much interference every plan must have. The proof gets a --time-limit "
    "of its own.",
)
@click.option(
    "--out", type=FILE, metavar="plan.csv", help="Write the plan, with the columns cell and pci."
)
@click.option("--force", is_flag=True, help="Replace the output even if pcijax did not write it.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object for each instance.")
@checkpoint_option
@click.option(
    "--coordinator",
    metavar="HOST:PORT",
    envvar="JAX_COORDINATOR_ADDRESS",
    help="Run in several processes. Process 0 listens at this address, and writes the result.",
)
@click.option(
    "--processes",
    type=click.IntRange(1),
    metavar="N",
    help="The number of processes that take part.",
)
@click.option(
    "--process-id",
    type=click.IntRange(0),
    metavar="N",
    help="The number of this process, counted from 0.",
)
def command(
    coordinator: str | None, processes: int | None, process_id: int | None, **options: object
) -> None:
    """Plan a generated graph, an instance file or a measured network, for research.

    The exit status is 0 for a valid plan, 1 for a plan that is not valid, and 2 for bad input.
    Ctrl-C ends the solve and keeps the best plan so far.
    """
    from pcijax.cli.cluster import find_cluster
    from pcijax.cli.environment import prepare_jax

    if options["graph"] != "rgg" and (options["cells"], options["radius"]) != (None, None):
        raise InputError("--N and --r describe --graph rgg: leave them out with a file")
    reading = gather({name: options.pop(name) for name in _READING})
    if reading and (options["graph"] == "rgg" or "relations" not in reading):
        raise InputError("a measured network needs both --graph CELLS and --relations FILE")
    cluster = find_cluster(coordinator, processes, process_id)
    prepare_jax()

    from pcijax.cli.solve_job import Job

    context = click.get_current_context()
    context.exit(0 if context.invoke(Job, reading=reading, **options).run(cluster) else 1)
