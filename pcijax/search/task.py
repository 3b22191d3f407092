"""One problem's way through the search."""

from dataclasses import replace

import jax
import numpy as np

from pcijax.core.problem import Problem
from pcijax.core.scoring import Score, badness, faults, score
from pcijax.search.config import AnnealConfig

# The default effort: about this many trials, within these bounds on the sweeps.
_TRIALS, _LEAST_SWEEPS, _MOST_SWEEPS = 12 * 10**7, 400, 50_000
# Small networks get short anneals instead, several of them, since restarts serve them better.
_SWEEPS_A_CELL, _SHORTEST, _RESTART_TRIALS, _MOST_RESTARTS = 40, 10_000, 6 * 10**6, 6
_TINY, _TINY_SWEEPS = 25, 1000
_LEAST_PRICED_SWEEPS = 1500
_NEARLY_VALID = 0.1  # the part of the movable cells that may be at fault


class Task:
    """Keeps the best plan seen, as the scorer orders them."""

    def __init__(
        self, problem: Problem, key: jax.Array, start: np.ndarray | None, config: AnnealConfig
    ) -> None:
        self.problem = problem = jax.tree.map(np.asarray, problem)
        self.stream = np.random.default_rng(np.asarray(jax.random.key_data(key)).tolist())
        self.config = config
        # A price above all possible interference would only swamp the sums.
        weight = sum(problem.modulus_weights) + sum(m.weight for m in problem.partial_moduli)
        most = 2 * float(problem.interference.values.sum()) * weight
        self.price = min(config.change_price, most) * bool(np.any(problem.live >= 0))
        self.movable = problem.real & ~problem.locked
        self._movers = movers = max(int(self.movable.sum()), 1)
        self.tiny = movers < _TINY
        usual = _TINY_SWEEPS if self.tiny else max(_SWEEPS_A_CELL * movers, _SHORTEST)
        usual = max(min(usual, _TRIALS // movers, _MOST_SWEEPS), _LEAST_SWEEPS)
        self.sweeps = config.sweeps or max(int(config.effort * usual), 1)
        # Where a few links decide the result, so does luck, and restarts pay at any size.
        trials = _TRIALS if _heavy_tailed(problem.interference.values) else _RESTART_TRIALS
        self.anneals = int(np.clip(trials // (movers * usual), 1, _MOST_RESTARTS))
        if self.price and config.sweeps is None:
            # A long anneal lets whole districts settle on other names than the live plan's.
            parts = min(self.sweeps // _LEAST_PRICED_SWEEPS or 1, _MOST_RESTARTS // self.anneals)
            self.sweeps, self.anneals = self.sweeps // parts, self.anneals * parts
        self.history: list[float] = []
        self.plan = first_plan(problem, self.stream)
        self.score = score(problem, self.plan)
        self.origin, self._at_fault = self.plan, 0.0
        if start is not None:
            self.origin = np.where(self.movable, start, self.plan).astype(np.int32)
            self._keep_if_best(self.origin)

    def arrive(self, plan: np.ndarray) -> float:
        """Go on from this plan, and keep it if it is the best. Returns the part at fault."""
        self.origin, valid = plan, self._keep_if_best(plan).valid
        self._at_fault = 0.0 if valid else len(self.fixable(plan)) / self._movers
        return self._at_fault

    def better(self, plan: np.ndarray) -> np.ndarray:
        """This plan or the best so far, without changing the course of the search."""
        gains = self._badness(score(self.problem, plan)) < self._badness(self.score)
        return plan if gains else self.plan

    def nearly_valid(self) -> bool:
        """Whether the search has arrived at a plan with few faults."""
        return 0 < self._at_fault < _NEARLY_VALID

    def fixable(self, plan: np.ndarray) -> np.ndarray:
        """The cells of the plan's faults that are free to move."""
        cells = faults(self.problem, plan).cells
        return cells[self.movable[cells]]

    def _badness(self, figures: Score) -> tuple[tuple[int, int], float, int]:
        cost = figures.interference + self.price * figures.changes
        return badness(replace(figures, interference=cost))

    def _keep_if_best(self, plan: np.ndarray) -> Score:
        figures = score(self.problem, plan)
        if self._badness(figures) <= self._badness(self.score):
            if self._badness(figures)[:2] < self._badness(self.score)[:2]:
                self.history.append(figures.interference)
            self.plan, self.score = plan, figures
        return figures


def _heavy_tailed(weights: np.ndarray) -> bool:
    """Whether the strongest twentieth of the links has most of the weight."""
    ordered = np.sort(weights[:: 1 + len(weights) // 100_000])
    return bool(2 * ordered[len(ordered) * 19 // 20 :].sum() > ordered.sum())


def first_plan(problem: Problem, stream: np.random.Generator) -> np.ndarray:
    """The live plan, with a draw from its pool for each cell that has no PCI in range."""
    draws = stream.random(problem.size) * problem.pools.sum(axis=1)[problem.pool_of]
    drawn = np.argsort(~problem.pools, axis=1, kind="stable")[problem.pool_of, draws.astype(int)]
    in_range = (problem.live >= 0) & (problem.live < problem.num_pcis)
    return np.where(in_range, problem.live, drawn).astype(np.int32)
