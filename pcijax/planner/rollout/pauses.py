"""The state of the network after each wave and each night, which says where the work may stop."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise

import numpy as np
import scipy.sparse as sp

from pcijax.core.arrays import Float, Int
from pcijax.planner.model.objective import Interference
from pcijax.planner.outcome import Plan
from pcijax.planner.rollout.lots import fixed_faults, rsi_handovers
from pcijax.planner.rollout.schedule import Night, Pause, Rollout, check_limits, schedule
from pcijax.planner.rsi.runs import live_rsis

_EQUAL = 2**31 - 1  # the modulus under which only the same PCIs are equal


def roll_out(plan: Plan, wave_size: int | None = None, per_night: int | None = None) -> Rollout:
    """The plan's changes in waves that add no conflict, with the state after each wave."""
    check_limits(wave_size, per_night)
    live_rsi = None if plan.rsi is None else live_rsis(plan.model.network)
    nights, blocked = schedule(plan, live_rsi, wave_size, per_night)
    waves = [wave for night in nights for wave in night]
    rollout = Rollout(waves, blocked, wave_size=wave_size, per_night=per_night)
    rollout = replace(rollout, pauses=tuple(_pauses(plan, rollout)))
    ends = [0, *accumulate(map(len, nights))]
    return replace(rollout, nights=tuple(_nights(plan, rollout, ends))) if per_night else rollout


def _pauses(plan: Plan, rollout: Rollout) -> Iterator[Pause]:
    """A pause is good where no mast is half done, and no figure is worse than at both ends."""
    model, live = plan.model, plan.before.pci
    figures = np.stack(
        [
            _interference(model.interference, live, rollout),
            _interference(model.modelled_interference, live, rollout),
            _totals(model.guarded, _EQUAL, live, rollout),
            _totals(model.problem.differ_mod.to_scipy().astype(bool), 3, live, rollout),
            _rsi_overlaps(plan, rollout),
        ]
    )
    calm = (figures <= figures[:, [0, -1]].max(axis=1, keepdims=True) * (1 + 1e-9)).all(axis=0)
    to_do = Counter(model.mast[step.cell] for step in rollout.steps)
    parked, begun = set[int](), set[int]()
    for number, wave in enumerate([[], *rollout.waves]):
        parked -= {step.cell for step in wave}
        parked |= {step.cell for step in wave if step.to_pci != plan.pci[step.cell]}
        to_do.subtract(masts := [model.mast[step.cell] for step in wave])
        begun = {mast for mast in (*begun, *masts) if to_do[mast]}
        shown, modelled = figures[:2, number].tolist()
        conflicts, clashes, overlaps = map(round, figures[2:, number].tolist())
        good = bool(calm[number]) and not begun
        counts = conflicts, clashes, overlaps, len(parked)
        yield Pause(number, len(wave), shown, modelled, *counts, good, len(begun))


def _nights(plan: Plan, rollout: Rollout, ends: Sequence[int]) -> Iterator[Night]:
    """`ends` has the last wave of each night, after a 0."""
    states, spans = rollout.pauses, list(pairwise(ends))
    steps = [[step for wave in rollout.waves[start:end] for step in wave] for start, end in spans]
    night_of = np.full(len(plan.pci), len(spans))
    for night, of_night in enumerate(steps):
        night_of[[step.cell for step in of_night]] = night
    count = len(spans) + 1
    fixed = np.bincount(night_of[fixed_faults(plan)[0]].min(axis=1), minlength=count)
    taken, given_up = night_of[rsi_handovers(plan).T]
    begun, ended = (np.bincount(ends[taken < given_up], None, count) for ends in (taken, given_up))
    overlaps, whole = (begun - ended).cumsum(), states[0].interference - states[-1].interference
    gained = states[0].interference - np.array([states[end].interference for end in ends[1:]])
    # Where new cells and fixes cost about as much as the rest gains, a share would mislead.
    has_shares = whole > 1e-9 * states[0].interference and (abs(gained - whole / 2) < whole).all()
    for night, (start, end) in enumerate(spans):
        yield Night(
            number=night + 1,
            waves=range(start + 1, end + 1),
            steps=steps[night],
            before=states[start],
            after=states[end],
            faults_fixed=int(fixed[night]),
            new_rsi_overlaps=int(overlaps[night]),
            share_of_gain=float(gained[night] / whole) if has_shares else None,
        )


def _interference(
    interference: Interference, live: Int[np.ndarray, " cells"], rollout: Rollout
) -> Float[np.ndarray, " states"]:
    totals = np.zeros(len(rollout.waves) + 1)
    for modulus, weights in interference.terms:
        pairs = interference.graph.with_values(2 * weights).to_scipy()
        totals += _totals(pairs, modulus, live, rollout)
    return totals


def _totals(
    pairs: sp.csr_array, modulus: int, live: Int[np.ndarray, " cells"], rollout: Rollout
) -> Float[np.ndarray, " states"]:
    """The weight of the pairs whose PCIs are equal under the modulus, followed step by step."""
    pci = live.copy()

    def cost(ones: np.ndarray | int, others: np.ndarray, weights: np.ndarray) -> float:
        return float(weights[((ones - others) % modulus == 0) & (ones >= 0) & (others >= 0)].sum())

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
