"""The pairs behind the counts of a roll-out's pauses, each with the waves for which it lasts."""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from pcijax.core.arrays import Bool, Int
from pcijax.core.problem import NR_PCIS
from pcijax.planner.model.geometry import Pairs
from pcijax.planner.outcome import Plan
from pcijax.planner.rollout.steps import Rollout

# Rows of a first cell, a second cell, and the first and last wave after which the pair is open.
Spans = Int[np.ndarray, "spans 4"]
_Test = Callable[[np.ndarray, Pairs], Bool[np.ndarray, " pairs"]]


def open_pairs(plan: Plan, rollout: Rollout) -> dict[str, Spans]:
    """By the field of `Pause` that counts them. A cell on a temporary PCI is its own pair."""

    def equal(modulus: int) -> _Test:
        return lambda pci, pairs: (
            (np.diff(pci[pairs])[:, 0] % modulus == 0) & (pci[pairs] >= 0).all(axis=1)
        )

    def is_temporary(pci: np.ndarray, pairs: Pairs) -> np.ndarray:
        return ((pci != live) & (pci != plan.pci))[pairs[:, 0]]

    model, live = plan.model, plan.before.pci
    pcis = [{step.cell: step.to_pci for step in wave} for wave in rollout.waves]
    moving = np.unique([step.cell for step in rollout.steps]).astype(int)
    found = {
        "conflicts": _spans(_pairs(model.guarded), equal(NR_PCIS), live, pcis),
        "mast_clashes": _spans(_pairs(model.problem.differ_mod.to_scipy()), equal(3), live, pcis),
        "on_spare": _spans(np.stack([moving, moving], axis=1), is_temporary, live, pcis),
    }
    if plan.roots:
        check = plan.roots.check
        rsis = [{step.cell: step.to_rsi for step in wave} for wave in rollout.waves]
        found["rsi_overlaps"] = _spans(check.neighbours, check.runs.overlap, check.runs.live, rsis)
    return found


def _pairs(matrix: sp.csr_array) -> Pairs:
    return np.stack(sp.triu(matrix, 1).nonzero(), axis=1)


def _spans(pairs: Pairs, is_open: _Test, live: np.ndarray, waves: list[dict[int, int]]) -> Spans:
    """After each wave, only the pairs of its cells are tested again."""
    values, ends = live.copy(), (pairs.ravel(), np.arange(len(pairs)).repeat(2))
    pairs_of = sp.csr_array((np.ones(pairs.size, bool), ends), (len(live), len(pairs)))
    since, spans = np.where(is_open(values, pairs), 0, -1), []

    def close(closed: np.ndarray, wave: int) -> None:
        spans.append(
            np.column_stack([pairs[closed], since[closed], np.full(len(closed), wave - 1)])
        )
        since[closed] = -1

    for number, wave in enumerate(waves, 1):
        values[list(wave)] = list(wave.values())
        touched = np.unique(pairs_of[list(wave)].indices)
        was, now = since[touched] >= 0, is_open(values, pairs[touched])
        close(touched[was & ~now], number)
        since[touched[now & ~was]] = number
    close(np.flatnonzero(since >= 0), len(waves) + 1)
    return np.concatenate(spans)
