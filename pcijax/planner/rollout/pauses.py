"""The state of the network after each wave and each night, which says where the work may stop."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from pcijax.core.arrays import Int
from pcijax.core.objective import Interference
from pcijax.planner.model.demands import Pcis, Rule
from pcijax.planner.model.geometry import groups_of
from pcijax.planner.rollout.steps import Night, Pause, Step
from pcijax.planner.rollout.transition import SAME_PCI_RULES, Transition

Spans = Int[np.ndarray, "pairs 4"]  # two cells, and the first and the last pause with their breach
Waves = Sequence[Sequence[Step]]
_KINDS = {"conflicts": SAME_PCI_RULES, "mast_clashes": Rule.DIFFER_MOD_3}


def pauses(way: Transition, waves: Waves) -> tuple[tuple[Pause, ...], dict[str, Spans]]:
    """A pause is good where no mast is half done, and no figure is worse than at both ends."""
    model, count = way.model, len(waves) + 1
    spans = _breaches(way, waves) | {"rsi_overlaps": _rsi_overlaps(way, waves)}
    spans["on_spare"] = _on_spare(way, waves)
    totals = [_totals(way, waves, own) for own in (model.interference, model.modelled_interference)]
    for since, until in (own[:, 2:].T for own in spans.values()):
        begun, ended = np.bincount(since, None, count), np.bincount(until + 1, None, count + 1)
        totals.append((begun - ended[:-1]).cumsum())
    figures = np.array(totals)
    worst = np.r_[figures[:-1, [0, -1]].max(axis=1) * (1 + 1e-9), 0]
    calm = (figures <= worst[:, None]).all(axis=0)
    to_do = Counter(model.mast[step.cell] for wave in waves for step in wave)
    half_done, states = set[int](), []
    for number, wave in enumerate([[], *waves]):
        to_do.subtract(masts := [model.mast[step.cell] for step in wave])
        half_done = {mast for mast in (*half_done, *masts) if to_do[mast]}
        shown, modelled = figures[:2, number].tolist()
        conflicts, clashes, overlaps, parked = map(round, figures[2:, number].tolist())
        good, counts = bool(calm[number]) and not half_done, (conflicts, clashes, overlaps, parked)
        states.append(Pause(number, len(wave), shown, modelled, *counts, good, len(half_done)))
    return tuple(states), spans


def _on_spare(way: Transition, waves: Waves) -> Spans:
    since, spans = dict.fromkeys(way.parked, 0), []
    for number, wave in enumerate(waves, 1):
        for cell, _, pci, *_ in wave:
            if pci != way.final[cell]:
                since.setdefault(cell, number)
            elif cell in since:
                spans.append((cell, cell, since.pop(cell), number - 1))
    return np.array(spans, int).reshape(-1, 4)


def _changes(way: Transition, waves: Waves) -> Iterator[dict[int, int]]:
    """The new PCIs of each wave, for every row of its cells."""
    combined = {min(rows): rows for rows in groups_of(way.model.unit)}
    for wave in waves:
        yield {row: step.to_pci for step in wave for row in combined.get(step.cell, [step.cell])}


def _breaches(way: Transition, waves: Waves) -> dict[str, Spans]:
    def listed(cells: list[int] | None) -> set[tuple[str, int, int]]:
        rows = way.demands.listed(pci, cells).tolist()
        return {(kind, a, b) for a, b, _, rule in rows for kind in _KINDS if rule & _KINDS[kind]}

    pci, spans = way.live.copy(), []
    since = dict.fromkeys(listed(None), 0)
    for number, new in enumerate(_changes(way, waves), 1):
        before = listed(list(new))
        pci[list(new)] = list(new.values())
        after = listed(list(new))
        spans += [(*breach, since.pop(breach), number - 1) for breach in before - after]
        since |= dict.fromkeys(after - before, number)
    spans += [(*breach, begun, len(waves)) for breach, begun in since.items()]
    return {
        kind: np.array(sorted(span[1:] for span in spans if span[0] == kind), int).reshape(-1, 4)
        for kind in _KINDS
    }


def _rsi_overlaps(way: Transition, waves: Waves) -> Spans:
    """An RSI changes once, so a pair has three states: before, between and after its two waves."""
    (old, new), when = way.rsis, np.full(len(way.live), len(waves) + 1)
    for number, wave in enumerate(waves, 1):
        when[[step.cell for step in wave if step.from_rsi != step.to_rsi]] = number
    when, pairs = when[way.model.unit], way.rsi_pairs
    pairs = np.take_along_axis(pairs, when[pairs].argsort(axis=1), axis=1)
    bounds = np.c_[np.zeros(len(pairs), int), when[pairs], np.full(len(pairs), len(waves) + 1)]
    spans = []
    for state, plans in enumerate([(old, old), (new, old), (new, new)]):
        start, end = bounds[:, state : state + 2].T
        spans.append(np.c_[pairs, start, end - 1][way.overlap(*plans, pairs) & (start < end)])
    return np.concatenate(spans)


def _totals(way: Transition, waves: Waves, interference: Interference) -> np.ndarray:
    pci: Pcis = way.live.copy()
    totals = [interference.total(pci)]
    for changes in _changes(way, waves):
        totals.append(totals[-1])
        for cell, new in changes.items():
            before, after = interference.of_cell(cell, pci, np.array([pci[cell], new]))
            totals[-1], pci[cell] = totals[-1] + after - before, new
    # What is left of a sum that cancels is rounding.
    return np.where(np.array(totals) > 1e-12 * max(totals), totals, 0)


def nights(way: Transition, waves: Sequence[Waves], states: Sequence[Pause]) -> Iterator[Night]:
    """`waves` has those of each night."""
    ends = np.cumsum([0, *map(len, waves)]).tolist()
    steps = [[step for wave in night for step in wave] for night in waves]
    night_of, count = np.full(len(way.live), len(waves)), len(waves) + 1
    for night, of_night in enumerate(steps):
        night_of[[step.cell for step in of_night]] = night
    fixed = np.bincount(night_of[way.fixed_faults[0]].min(axis=1), minlength=count)
    taken, given_up = night_of[way.rsi_handovers.T]
    begun, ended = (np.bincount(own[taken < given_up], None, count) for own in (taken, given_up))
    overlaps, whole = (begun - ended).cumsum(), states[0].interference - states[-1].interference
    gained = states[0].interference - np.array([states[end].interference for end in ends[1:]])
    # Where new cells and fixes cost about as much as the rest gains, a share would mislead.
    has_shares = whole > 1e-9 * states[0].interference and (abs(gained - whole / 2) < whole).all()
    for night, (start, end) in enumerate(pairwise(ends)):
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
