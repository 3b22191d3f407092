"""The state of the network after each wave, which says where a roll-out may rest."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from itertools import groupby

import numpy as np
import scipy.sparse as sp
from jaxtyping import Float, Int

from pcijax.core.problem import NR_PCIS, Problem
from pcijax.planner.outcome import Annex, Plan
from pcijax.planner.rollout.schedule import Rollout
from pcijax.planner.rsi.findings import RsiAnnex
from pcijax.solver.result import figure

_SHOWN = 12


@dataclass(frozen=True)
class Pause:
    wave: int  # 0 is the live plan
    steps: int
    interference: float
    modelled_interference: float
    conflicts: int  # by any source of evidence
    mast_clashes: int  # pairs of one mast that are equal mod 3, against its rule
    rsi_overlaps: int  # among neighbours, where RSIs were planned
    on_spare: int
    good_to_pause: bool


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
    roots = next((annex for annex in plan.annexes if isinstance(annex, RsiAnnex)), None)
    if roots is None or plan.rsi is None:
        return np.zeros(count)
    runs, pairs, when = roots.runs, roots.neighbours, np.full(len(plan.rsi), count)
    for number, wave in enumerate(rollout.waves, 1):
        when[[step.cell for step in wave if step.from_rsi != step.to_rsi]] = number
    steps, earlier = np.zeros(count + 1), np.zeros(len(pairs))
    for moment in np.zeros(len(pairs), int), *np.sort(when[pairs]).T:
        starts = np.where(when[pairs] <= moment[:, None], plan.rsi[pairs], runs.live[pairs])
        now = runs.overlap_from(starts, pairs).astype(float)
        steps, earlier = steps + np.bincount(moment, now - earlier, count + 1), now
    return steps.cumsum()[:count]


def describe(plan: Plan, rollout: Rollout) -> Annex:
    states, names = pauses(plan, rollout), plan.after.cells.names
    lines = [
        f"Roll-out waves: {len(rollout.waves):,}. Steps: {len(rollout.steps):,}. Extra restarts, "
        f"through a spare PCI: {rollout.extra_restarts:,}."
    ]
    if not plan.acceptable:
        lines.append("It leads to a plan that is NOT VALID, though no step adds a conflict to it.")
    if blocked := [names[step.cell] for step in rollout.blocked]:
        lines.append(
            f"It is INCOMPLETE: {len(blocked):,} changes ({', '.join(blocked[:5])}"
            f"{', ...' * (len(blocked) > 5)}) wait on a cycle, and no spare PCI in their pools "
            "breaks it. They are in blocked.csv, and in no wave. Widen the pool, or after the last "
            "wave take those cells off the air together and change them."
        )
    columns: dict[str, Callable[[Pause], str | float]] = {
        "After wave": lambda state: state.wave or "live",
        "Steps": lambda state: state.steps,
        "Interference": lambda state: state.interference,
        "Modelled": lambda state: state.modelled_interference,
        "Conflicts": lambda state: state.conflicts,
        "Mast clashes": lambda state: state.mast_clashes,
        "RSI overlaps": lambda state: state.rsi_overlaps,
        "On a spare": lambda state: state.on_spare,
        "Good to pause": lambda state: "yes" if state.good_to_pause else "no",
    }
    if all(state.interference == state.modelled_interference for state in states):
        del columns["Interference"]
    if plan.rsi is None:
        del columns["RSI overlaps"]
    rows = [[entry(state) for entry in columns.values()] for state in states]
    data = {
        "steps": len(rollout.steps),
        "waves": len(rollout.waves),
        "extra_restarts": rollout.extra_restarts,
        "complete": not blocked,
        "blocked": blocked,
        "after_wave": list(map(asdict, states)),
    }
    lines += _table(list(columns), rows) if rollout.waves else []
    if len(rollout.waves) > _SHOWN:
        lines.append(f"Good to pause after the waves: {_good_spans(states[1:])}.")
    return Annex({"rollout": data}, lines, "Roll-out", tuple(columns), rows)


def _good_spans(states: Sequence[Pause]) -> str:
    runs = (list(own) for good, own in groupby(states, lambda state: state.good_to_pause) if good)
    return ", ".join(
        f"{own[0].wave}-{own[-1].wave}" if own[1:] else str(own[0].wave) for own in runs
    )


def _table(headers: Sequence[str], rows: Sequence[Sequence[str | float]]) -> list[str]:
    texts = [[figure(e) if isinstance(e, float) else str(e) for e in row] for row in rows]
    if len(texts) > _SHOWN + 2:
        texts[_SHOWN:-1] = [["..."] + [""] * (len(headers) - 1)]
    texts.insert(0, [header.lower() for header in headers])
    widths = [max(map(len, column)) + 2 for column in zip(*texts, strict=True)]
    return ["".join(map(str.rjust, row, widths)).rstrip() for row in texts]
