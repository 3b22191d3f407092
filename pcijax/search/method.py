"""The joint search as a method."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import jax
import numpy as np

from pcijax.core import checks
from pcijax.core.problem import RULES, Problem
from pcijax.runtime.run import Outcome, Plans, Run
from pcijax.search.model import full_period, is_capped, shape_of
from pcijax.search.pcis import search_pcis
from pcijax.search.residues import search_residues
from pcijax.search.task import Task

HONOURS = frozenset(RULES)
_REPLICAS = 2


@dataclass(frozen=True)
class AnnealConfig:
    """Settings of the joint search. The defaults suit any network.

    Args:
        sweeps: the length of an anneal, in moves tried for each cell. By default it follows from
            the network's size, or from the time limit.
        replicas: how many anneals run side by side and are recombined. By default two, or with a
            time limit as many as there are devices to spare.
        effort: with no time limit, a factor on the default sweeps.
        change_price: what each cell that leaves its live PCI costs, in units of interference.
            Faults still come first, and a cell with no live PCI is free.
    """

    sweeps: int | None = None
    replicas: int | None = None
    effort: float = 1.0
    change_price: float = 0.0

    def __post_init__(self) -> None:
        checks.positive_number("effort", self.effort)
        if self.change_price != 0:
            checks.positive_number("change_price", self.change_price)
        for name in ("sweeps", "replicas"):
            if getattr(self, name) is not None:
                checks.whole_number(name, getattr(self, name), 1, 10**9)


def run_anneal(
    problems: Sequence[Problem],
    keys: Sequence[jax.Array],
    config: AnnealConfig,
    run: Run,
    starts: Sequence[np.ndarray] | None = None,
) -> list[Outcome]:
    """Search from the starts, or from the live plans, and never return anything worse."""
    tasks = [
        Task(
            problem,
            key,
            None if starts is None else starts[index],
            config.sweeps,
            config.effort,
            config.change_price,
        )
        for index, (problem, key) in enumerate(zip(problems, keys, strict=True))
    ]

    def for_only(some: Sequence[Task], part: float) -> Run:
        """A share of the time for these tasks. What it offers has the others' plans too."""

        def offer(plans: Callable[[], Plans]) -> None:
            def all_plans() -> Plans:
                fresh = dict(zip(some, plans(), strict=True))
                return [task.better(fresh[task]) if task in fresh else task.plan for task in tasks]

            run.offer(all_plans)

        return replace(run.share(part), offer=offer)

    def replicas(members: int) -> int:
        spare = max(jax.local_device_count() // members, 1)
        return config.replicas or (spare if run.timed else _REPLICAS)

    # Problems with the same rules share a kernel. The others need whole PCIs from the start.
    batches, singles = defaultdict(list), []
    for task in tasks:
        problem = task.problem
        if not task.movable.any():
            continue
        if is_capped(problem) or task.price or full_period(problem) > problem.num_pcis:
            singles.append(task)
        else:
            batches[shape_of(problem, whole=False).terms, problem.num_pcis].append(task)
    waiting = len(singles) + sum(map(len, batches.values()))
    for batch in batches.values():
        share = for_only(batch, len(batch) / waiting)
        tight = search_residues(batch, replicas(len(batch)), share)
        singles += tight
        waiting -= len(batch) - len(tight)
    for index, task in enumerate(singles):
        search_pcis(task, replicas(1), for_only([task], 1 / (len(singles) - index)))
    return [Outcome(task.plan, tuple(task.history)) for task in tasks]
