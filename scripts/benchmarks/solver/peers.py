"""OR-Tools CP-SAT against anneal, at equal time and on equal cores."""

from collections.abc import Sequence
from importlib.util import find_spec

import click

from benchmarks.harness import options, targets
from benchmarks.harness.contenders import beats, solve_rgg
from benchmarks.harness.store import Row
from benchmarks.harness.workers import measure_all
from benchmarks.solver import real

_METHODS = ("anneal", "cp-sat")


@click.command()
@click.option(
    "--match",
    default="_0(01|17|33|49|65|81)_.*(full|squz)",
    help="The real instances, as a regular expression.",
)
@options.listed("--cells", options.COUNT, "30,100", "The sizes of the RGG(N, 0.2).")
@click.option("--limit", type=options.POSITIVE, help="Seconds each.  [default: max(5, cells / 50)]")
@options.workers
def peers(match: str, cells: Sequence[int], limit: float | None, workers: int) -> None:
    """CP-SAT and anneal on real instances and small RGGs."""
    if find_spec("ortools") is None:
        raise click.UsageError("OR-Tools is not installed: pip install '.[bench,peers]'")
    rows = real.measure_real("peers-real", _METHODS, real.instances(match), limit, 0, workers)
    keys = [
        dict(method=method, cells=n, radius=0.2, seed=0, limit=limit or real.limit_for(n))
        for method in _METHODS
        for n in cells
    ]
    for row in measure_all("peers-rgg", solve_rgg, keys, workers):
        rows.append(row | {"instance": f"RGG({row['cells']}, {row['radius']})"})
    contests: dict[str, dict[str, Row]] = {}
    for row in rows:
        contests.setdefault(row["instance"], {})[row["method"]] = row
    for instance, contest in contests.items():
        figures = {method: _outcome(row) for method, row in contest.items()}
        click.echo(f"{instance}, {contest['cp-sat']['limit']:g} s: {targets.listing(figures)}")
    lost = sum(beats(contest["cp-sat"], contest["anneal"]) for contest in contests.values())
    targets.at_most(f"anneal, {len(contests)} instances: beaten by CP-SAT", lost, 0)


def _outcome(row: Row) -> str:
    return targets.figure(row["interference"]) if row["valid"] else "no valid plan"


COMMANDS = [peers]
