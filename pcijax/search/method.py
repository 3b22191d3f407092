"""The joint search as a method."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

import jax
import numpy as np

from pcijax.core.problem import RULES, Problem, batch_kind
from pcijax.runtime.run import Outcome, Plans, Run
from pcijax.search.config import AnnealConfig as AnnealConfig
from pcijax.search.digits import full_period
from pcijax.search.model import is_capped, shape_of
from pcijax.search.pcis import search_pcis
from pcijax.search.residues import heavy_part, search_residues
from pcijax.search.task import Task

HONOURS = frozenset(RULES)
_REPLICAS = 2


def run_anneal(
    problems: Sequence[Problem],
    keys: Sequence[jax.Array],
    config: AnnealConfig,
    run: Run,
    starts: Sequence[np.ndarray] | None = None,
) -> list[Outcome]:
    """Search from the starts, or from the live plans, and never return anything worse."""
    tasks = [
        Task(problem, key, None if starts is None else starts[index], config)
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
        if is_capped(problem) or full_period(problem) > problem.num_pcis:
            singles.append(task)
        else:
            terms = [shape_of(part, whole=False).terms for part in (problem, heavy_part(problem))]
            batches[*terms, batch_kind(problem)].append(task)
    waiting = len(singles) + sum(map(len, batches.values()))
    for batch in batches.values():
        share = for_only(batch, len(batch) / waiting)
        tight = search_residues(batch, replicas(len(batch)), share)
        singles += tight
        waiting -= len(batch) - len(tight)
    for index, task in enumerate(singles):
        search_pcis(task, replicas(1), for_only([task], 1 / (len(singles) - index)))
    return [Outcome(task.plan, tuple(task.history)) for task in tasks]
