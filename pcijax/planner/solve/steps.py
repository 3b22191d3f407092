"""The steps from a model to its PCIs."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from pcijax.bound.certify import lower_bound
from pcijax.core.arrays import Bool, Int
from pcijax.core.problem import NO_LIMIT, Problem
from pcijax.core.scoring import faults
from pcijax.planner.model import geometry
from pcijax.planner.model.build import Model
from pcijax.planner.model.evidence import MIN_GAIN
from pcijax.planner.solve.budget import conflicts_first
from pcijax.planner.solve.cramped import relieve
from pcijax.planner.solve.reuse import spread
from pcijax.planner.solve.units import Units
from pcijax.runtime.run import Plans, Run
from pcijax.search.method import AnnealConfig
from pcijax.solver.solve import solve

Pcis = Int[np.ndarray, " cells"]
_FOLLOW_UP_SHARE, _COUNTED_SHARE = 0.05, 0.3  # of a time limit
_COUNTED_EFFORT = 3


class Keeper(Protocol):
    """Keeps the main search's best plan between runs. The later steps are short, and run again."""

    plans: Plans | None

    def offer(self, plans: Callable[[], Plans]) -> None: ...

    def save(self, plans: Plans) -> None: ...


@dataclass
class Search:
    seed: int
    time_limit: float | None
    progress: Callable[[str, float], None] | None
    stop: threading.Event
    warn: Callable[[str], None]
    compile_seconds: float = field(default=0.0, init=False)

    def plan(
        self,
        model: Model,
        units: Units,
        config: AnnealConfig,
        share: float,
        checkpoint: Callable[[Problem], Keeper | None] | None,
    ) -> Pcis:
        """The plan itself, in this share of the time."""
        problem, uncapped = units.problem, units.problem.max_changes == NO_LIMIT
        counted = _on_counted_masts(model)[units.first] & ~problem.locked
        apart = uncapped and 0 < 2 * counted.sum() < np.sum(~problem.locked)
        share -= _FOLLOW_UP_SHARE * uncapped + _COUNTED_SHARE * apart
        pci = self.within_budget("planning", model, units, config, share, checkpoint)
        if apart:
            # A counted district holds most of the gain, and needs its own temperature and time.
            district = problem.with_rules(
                live=np.where(counted, problem.live, pci), locked=~counted
            )
            effort = config.effort * _COUNTED_EFFORT
            priced = replace(config, change_price=_price(model, units), effort=effort)
            pci = self._run("counted cells", district, priced, _COUNTED_SHARE, start=pci)
        if uncapped and (faulty := _faulty_masts(model.mast[units.first], problem, pci)).any():
            # In a large network each mast gets few trials, so those left faulty get their own.
            alone = problem.with_rules(live=pci, locked=~faulty)
            pci = self._run("faulty masts", alone, config, _FOLLOW_UP_SHARE)
        # Sectors reuse a PCI on all their carriers at once.
        carrier = model.cells.carrier[units.first] * (units.mean_size == 1)
        where = geometry.points(model.cells)[units.first]
        pci = spread(where, carrier, problem, pci)
        allowance = min(_price(model, units), MIN_GAIN * max(problem.modulus_weights))
        return relieve(where, carrier, problem, pci, allowance)[units.unit]

    def within_budget(
        self,
        stage: str,
        model: Model,
        units: Units,
        config: AnnealConfig,
        share: float,
        checkpoint: Callable[[Problem], Keeper | None] | None = None,
    ) -> Int[np.ndarray, " units"]:
        """The search counts units and the budget cells, so a lower cap may have to be tried."""
        config, problem = replace(config, change_price=_price(model, units)), units.problem
        live, budget = model.problem.live, int(model.problem.max_changes)
        may_repeat = budget != NO_LIMIT and np.ptp(np.bincount(units.unit)) > 0
        while True:
            share /= 1 + may_repeat
            pci = self._run(stage, problem, config, share, checkpoint)
            restarts = np.sum((live >= 0) & (live != pci[units.unit]))
            moved = min(np.sum((problem.live >= 0) & (problem.live != pci)), problem.max_changes)
            if restarts <= budget or not moved or not may_repeat:
                return pci
            cap = int(min(moved - 1, moved * budget // restarts))
            problem, checkpoint = problem.with_rules(max_changes=cap), None

    def bound(self, problem: Problem) -> float:
        run = Run(stop=self.stop, progress=self.progress or (lambda stage, done: None))
        proved = lower_bound(problem, time_limit=self.time_limit, run=run)
        self.compile_seconds += run.clock.compile_seconds
        return proved

    def _pass_on(self, warning: str) -> None:
        if not warning.startswith("no valid plan exists"):  # already told, by cell name
            self.warn(warning)

    def _run(
        self,
        stage: str,
        problem: Problem,
        config: AnnealConfig,
        share: float,
        checkpoint: Callable[[Problem], Keeper | None] | None = None,
        start: Pcis | None = None,
    ) -> Pcis:
        if np.all(problem.locked):
            return problem.live
        show, problem = self.progress, conflicts_first(problem)
        keeper = checkpoint(problem) if checkpoint else None
        result = solve(
            problem,
            self.seed,
            start=keeper.plans[0] if keeper and keeper.plans else start,
            offer=keeper.offer if keeper else None,
            method="anneal",
            config=config,
            time_limit=self.time_limit and self.time_limit * share,
            progress=show and (lambda _, done: show(stage, done)),
            stop=self.stop,
            warn=self._pass_on,
        )
        if keeper:
            keeper.save([result.pci])
        self.compile_seconds += result.compile_seconds
        return result.pci


def units_of(model: Model, problem: Problem) -> Units:
    return Units.of(problem, model.sector if model.rules.same_pci_per_sector else None)


def _price(model: Model, units: Units) -> float:
    price = model.rules.min_gain
    return (
        MIN_GAIN * max(model.problem.modulus_weights) if price is None else price
    ) * units.mean_size


def _on_counted_masts(model: Model) -> Bool[np.ndarray, " cells"]:
    counted = np.zeros(len(model.cells), bool)
    for table in model.evidence.counts:
        counted[np.concatenate(table.weights.nonzero())] = True
    return np.isin(model.mast, model.mast[counted])


def _faulty_masts(mast: Pcis, problem: Problem, pci: Pcis) -> Bool[np.ndarray, " cells"]:
    """The changeable cells of the masts where a changeable cell has a fault."""
    cells = faults(problem, pci).cells
    return np.isin(mast, mast[cells[~problem.locked[cells]]]) & ~problem.locked
