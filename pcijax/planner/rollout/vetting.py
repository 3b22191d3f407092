"""Which changes of an approved plan can go ahead in today's network."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pcijax.planner.model.conventions import is_broken
from pcijax.planner.model.demands import Demands, Pcis, Rule
from pcijax.planner.rollout.steps import Blocked, Obstacle
from pcijax.planner.rollout.transition import SAME_PCI_RULES, Transition

_FAULTS = {
    Rule.COLLISION: "would be a collision with {other}",
    Rule.CONFUSION: "would be a confusion with {other}",
    Rule.DISTINCT: "is also that of {other}, on the same site or too near",
    Rule.UNSCORED: "may be a collision or a confusion with {other}, by their positions",
    Rule.DIFFER_MOD_3: "would be equal mod 3 to that of {other}, on the same mast",
    Rule.SAME_SSS: "would have another SSS than {other}, on the same mast",
    Rule.SAME_PCI: "would differ from that of {other}, in the same sector or cell",
    Rule.EVEN_MAST: "would spread the cells of its mast unevenly mod 3",
    Rule.POOL: "is outside its pool",
    Rule.EXCLUSIVE: "is in a range that is exclusive to other cells",
    Rule.PENDING: "is issued to a cell nearby by a pending plan",
}

Fault = tuple[int, int, Rule]
Clash = tuple[int, int, Obstacle, str]  # a cell that changes, the other cell, and what is wrong


def vet(wanted: Transition, planned_rsi: Pcis) -> tuple[Transition, list[Blocked]]:
    """What is left when every change that makes a fault, or depends on one that does, is undone.

    Runs of roots that overlap in `planned_rsi` too were approved so.
    """
    names, lead, way = wanted.model.cells.names, wanted.model.unit, wanted
    blocked, found = dict[int, tuple[Obstacle, str]](), list(_untouchable(wanted))
    had = _faults(wanted.demands, wanted.live)
    while found or (found := [*_made(way, wanted.demands, had), *_torn(way, wanted, planned_rsi)]):
        # Between two changes, one may be cleared when the other is blocked for its own sake.
        plain = [c for c in found if lead[c[0]] == lead[c[1]] or not way.restarting[lead[c[1]]]]
        earlier = set(blocked)
        for cell, other, why, text in plain or found:
            if lead[other] in earlier:
                why, text = Obstacle.DEPENDS, "it depends on the blocked change of {other}"
            text = text.format(other=names[other], pci=wanted.final[cell])
            blocked.setdefault(int(lead[cell]), (why, text))
        way, found = without(wanted, list(blocked)), []
    # The best other PCI is one with which the changes that depend on it can go ahead too.
    causes = [cell for cell, (why, _) in blocked.items() if why is not Obstacle.DEPENDS]
    trial = without(wanted, causes).final
    return way, [
        Blocked(
            *wanted.step(cell),
            why,
            text,
            _best_pci(wanted, trial, cell) if why is Obstacle.FAULT else None,
        )
        for cell, (why, text) in blocked.items()
    ]


def without(way: Transition, cells: list[int]) -> Transition:
    """The transition in which these cells stay as they are."""
    stays = np.isin(way.model.unit, cells)
    return replace(
        way,
        final=np.where(stays, way.live, way.final),
        rsi=None if way.rsi is None else np.where(stays, *way.rsis),
        parked=tuple(cell for cell in way.parked if not stays[cell]),
    )


def _untouchable(way: Transition) -> Iterator[Clash]:
    (old, new), model, restarts = way.rsis, way.model, way.restarting[way.model.unit]
    for cell in np.flatnonzero(restarts & model.held).tolist():
        yield cell, cell, Obstacle.HELD, "the cell is locked, pending, off the air or in doubt"
    for cell in np.flatnonzero(restarts & (old < 0) & (new >= 0) & (way.live >= 0)).tolist():
        yield cell, cell, Obstacle.NO_ROLLBACK, "its live RSI is unknown, so it has no rollback"
    for cell in (
        np.flatnonzero((old != new) & (new >= way.runs.circle)).tolist() if way.runs else ()
    ):
        yield cell, cell, Obstacle.FAULT, f"RSI {new[cell]} is beyond the cell's last root"


def _faults(demands: Demands, pci: Pcis) -> set[Fault]:
    """An uneven mast goes by its first cell, since the pair that shows it may vary."""
    listed = demands.listed(pci)
    return {
        (demands.tower_of(a)[0], -1, rule) if rule is Rule.EVEN_MAST else (a, b, rule)
        for rule in _FAULTS
        for a, b in listed[listed[:, 3] & rule > 0, :2].tolist()
    }


def _made(way: Transition, demands: Demands, had: set[Fault]) -> Iterator[Clash]:
    """A fault between two cells may stay, but no cell restarts for a PCI that it cannot have."""
    moved = way.live != way.final
    for a, b, rule in sorted(_faults(demands, way.final)):
        ends = [(a, b), (b, a)]
        if rule is Rule.EVEN_MAST:
            ends = [(cell, cell) for cell in demands.tower_of(a)]
        if (a, b, rule) not in had or rule & (SAME_PCI_RULES | Rule.POOL | Rule.PENDING):
            text = "PCI {pci} " + _FAULTS[rule]
            yield from ((cell, other, Obstacle.FAULT, text) for cell, other in ends if moved[cell])


def _torn(way: Transition, wanted: Transition, planned_rsi: Pcis) -> Iterator[Clash]:
    """The conventions and the runs of roots that only the whole plan kept."""
    for convention in way.model.conventions:
        first, second, tie = convention.ties.T
        now, whole = (is_broken(tie, own.final[first], own.final[second]) for own in (way, wanted))
        for a, b in convention.ties[now & ~whole, :2].tolist():
            for cell, other in (a, b), (b, a):
                if way.final[cell] != way.live[cell]:
                    yield cell, other, Obstacle.DEPENDS, ""
    (old, new), pairs = way.rsis, way.rsi_pairs
    made = way.overlap(new, new, pairs) & ~way.overlap(old, old, pairs)
    for a, b in pairs[made & ~way.overlap(planned_rsi, planned_rsi, pairs)].tolist():
        for cell, other in (a, b), (b, a):
            if old[cell] != new[cell]:
                yield cell, other, Obstacle.RSI_OVERLAP, "its roots would overlap those of {other}"


def _best_pci(way: Transition, trial: Pcis, cell: int) -> int | None:
    """One that makes no fault, keeps most conventions and interferes least. `trial` gets it."""
    model, demands, rows = way.model, way.demands, np.flatnonzero(way.model.unit == cell)
    free = (demands.given_rules[demands.row_of[rows], :-1] == 0).all(axis=0)
    rivals = way.guarded[[cell]].indices
    options = np.setdiff1d(np.flatnonzero(free), [way.live[cell], *trial[rivals]])
    tied = slice(*demands.ties.offsets[cell : cell + 2])
    for other, tie in zip(demands.ties.columns[tied], demands.ties.values[tied], strict=True):
        if other not in rows:
            options = options[~is_broken(tie, options, trial[other])]
    broken = np.zeros(len(options), int)
    for ties in (convention.ties for convention in model.conventions):
        own = ties[np.isin(ties[:, :2], rows).any(axis=1)]
        ends = (np.where(np.isin(end, rows), options[:, None], trial[end]) for end in own.T[:2])
        broken += is_broken(own[:, 2], *ends).sum(axis=1)
    shown, modelled = (
        np.sum([figure.of_cell(row, trial, options) for row in rows.tolist()], axis=0)
        for figure in (model.interference, model.modelled_interference)
    )
    waits = np.isin(options, way.live[rivals])
    for pci in options[np.lexsort((waits, modelled, shown, broken))].tolist():
        trial[rows] = pci
        if not (demands.listed(trial, rows.tolist())[:, 3] & sum(_FAULTS)).any():
            return pci
    trial[rows] = way.live[rows]
    return None
