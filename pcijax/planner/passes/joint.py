"""The joint search, for more new or faulty cells than the descent can place. It loads JAX."""

from collections.abc import Callable

import numpy as np

from pcijax.planner.model.demands import Mask, Pcis
from pcijax.planner.passes.draft import Draft
from pcijax.planner.passes.units import Units

_SHARE, _SHARE_BEFORE_GAINS = 0.9, 0.4  # of the time that is left


def searched(draft: Draft, pci: Pcis, free: Mask, stage: str) -> Pcis:
    """Only the free cells move, and no gain in interference is worth a change."""
    run = draft.run
    if run.stop.is_set() or (units := Units.of(draft, pci, free)).problem.locked.all():
        return pci
    with run.loading_solver():
        from pcijax.search.method import AnnealConfig
        from pcijax.solver.solve import solve

    def offer(plans: Callable[[], list[np.ndarray]]) -> None:
        run.offer(lambda: plans()[0][units.unit])

    part = run.share(_SHARE_BEFORE_GAINS if draft.open_to_gain.any() else _SHARE)
    with run.clock.watching_compilation():
        result = solve(
            units.problem,
            run.seed,
            start=units.start,
            offer=offer,
            method="anneal",
            config=AnnealConfig(
                effort=run.effort, change_price=draft.costs.price * units.mean_size
            ),
            time_limit=max(part.remaining, 1e-6) if part.timed else None,
            progress=lambda _, done: run.progress(stage, done),
            stop=run.stop,
            warn=run.warn,
            on_proof=lambda *_: None,  # the planner says that itself, with the cells' names
        )
    draft.method = result.method
    return draft.better(pci, result.pci[units.unit], draft.costs)
