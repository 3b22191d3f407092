"""The state of the network after each wave, which says where a roll-out may rest."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from pcijax.core.arrays import Float, Int
from pcijax.core.problem import NR_PCIS, Problem
from pcijax.planner.outcome import Plan
from pcijax.planner.rollout.schedule import Pause, Rollout, schedule
from pcijax.planner.rsi.runs import live_rsis


def roll_out(plan: Plan, wave_size: int | None = None) -> Rollout:
    """The plan's changes in waves that add no conflict, with the state after each wave."""
    rollout = schedule(plan, None if plan.rsi is None else live_rsis(plan.model.network), wave_size)
    return replace(rollout, pauses=tuple(pauses(plan, rollout)))


def pauses(plan: Plan, rollout: Rollout) -> list[Pause]:
    """A pause is good where no cell is on a spare, and no figure is worse than at both ends."""
    model, gaps = plan.model, np.arange(NR_PCIS)

    def interference(problem: Problem) -> Float[np.ndarray, " states"]:
        terms = zip(problem.moduli, problem.modulus_weights, strict=True)
        costs = np.sum([weight * (gaps % modulus == 0) for modulus, weight in terms], axis=0)
        return total(problem.interference.to_scipy(), 2 * costs)

    def total(pairs: sp.csr_array, costs: np.ndarray) -> Float[np.ndarray, " states"]:
        return _totals(pairs, costs.astype(float), plan.before.pci, rollout)

    figures = np.stack(
        [
            interference(model.problem),
            interference(model.modelled),
            total(model.guarded, gaps == 0),
            total(model.problem.differ_mod.to_scipy().astype(bool), gaps % 3 == 0),
            _rsi_overlaps(plan, rollout),
        ]
    )
    calm = (figures <= figures[:, [0, -1]].max(axis=1, keepdims=True) * (1 + 1e-9)).all(axis=0)
    states, parked = [], set[int]()
    for number, wave in enumerate([[], *rollout.waves]):
        parked -= {step.cell for step in wave}
        parked |= {step.cell for step in wave if step.to_pci != plan.pci[step.cell]}
        shown, modelled = figures[:2, number].tolist()
        conflicts, clashes, overlaps = map(round, figures[2:, number].tolist())
        good = bool(calm[number]) and not parked
        states.append(
            Pause(
                number, len(wave), shown, modelled, conflicts, clashes, overlaps, len(parked), good
            )
        )
    return states


def _totals(
    pairs: sp.csr_array,
    costs: Float[np.ndarray, " gaps"],
    live: Int[np.ndarray, " cells"],
    rollout: Rollout,
) -> Float[np.ndarray, " states"]:
    """The sum over pairs of weight times the cost of their gap in PCI, followed step by step."""
    pci = live.copy()

    def cost(ones: np.ndarray | int, others: np.ndarray, weights: np.ndarray) -> float:
        return float((costs[abs(ones - others)] * ((ones >= 0) & (others >= 0)) * weights).sum())

    entries = pairs.tocoo()
    totals = [cost(pci[entries.row], pci[entries.col], entries.data) / 2]
    for wave in rollout.waves:
        totals.append(totals[-1])
        for step in wave:
            span = slice(*pairs.indptr[step.cell : step.cell + 2])
            around = pci[pairs.indices[span]], pairs.data[span]
            totals[-1] += cost(step.to_pci, *around) - cost(step.from_pci, *around)
            pci[step.cell] = step.to_pci
    # What is left of a sum that cancels is rounding.
    return np.where(np.array(totals) > 1e-12 * max(totals), totals, 0)


def _rsi_overlaps(plan: Plan, rollout: Rollout) -> Float[np.ndarray, " states"]:
    """An RSI changes once, so a pair has three states: before, between and after its two waves."""
    count = len(rollout.waves) + 1
    if plan.roots is None or plan.rsi is None:
        return np.zeros(count)
    roots = plan.roots.check
    runs, pairs, when = roots.runs, roots.neighbours, np.full(len(plan.rsi), count)
    for number, wave in enumerate(rollout.waves, 1):
        when[[step.cell for step in wave if step.from_rsi != step.to_rsi]] = number
    steps, earlier = np.zeros(count + 1), np.zeros(len(pairs))
    for moment in np.zeros(len(pairs), int), *np.sort(when[pairs]).T:
        starts = np.where(when[pairs] <= moment[:, None], plan.rsi[pairs], runs.live[pairs])
        now = runs.overlap_from(starts, pairs).astype(float)
        steps, earlier = steps + np.bincount(moment, now - earlier, count + 1), now
    return steps.cumsum()[:count]
