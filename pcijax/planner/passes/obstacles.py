"""Why a plan still has faults: the budget, or a rule and the cells that stand in its way."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pcijax.core.graph import Graph
from pcijax.core.proofs import Proof, Reason, impossibilities
from pcijax.core.spelling import option
from pcijax.planner import wording
from pcijax.planner.findings import Blocked
from pcijax.planner.model.conventions import Tie, is_broken
from pcijax.planner.outcome import Audit
from pcijax.planner.passes.costs import row_of
from pcijax.planner.passes.demands import Breach
from pcijax.planner.passes.draft import Draft
from pcijax.planner.passes.moves import best_move, parts_of

_EXPLAINED, _EXAMINED = 3, 200  # masts


def proofs_of(draft: Draft, before: Audit) -> list[Proof]:
    """Why no acceptable plan exists. Inherited faults are no such reason."""
    model, problem, live = draft.model, draft.problem, draft.demands.live.copy()
    if not before.findings.not_inherited:
        return []
    for fault in before.findings.faults:
        if fault.inherited:
            live[list(fault.cells)] = -1
    # A cell may keep any PCI of its pool, but a new one can only be given some of them.
    given, anything = model.new_pcis, np.ones((1, problem.num_pcis), bool)
    row = np.where(live < 0, len(problem.pools) + given.row_of, problem.pool_of)
    relaxed = replace(
        problem,
        pools=np.concatenate([problem.pools, given.table, anything]),
        pool_of=np.where(model.fixed, len(problem.pools) + len(given.table), row),
        live=live,
        locked=model.fixed & (live >= 0),
    )
    return impossibilities(relaxed)


def more_changes_needed(draft: Draft, after: Audit) -> int | None:
    """How far the budget falls short of fixing the faults, if that is known."""
    if draft.needed is None or not after.findings.not_inherited:
        return None
    return draft.needed - int(draft.budget)


def obstacles(draft: Draft, after: Audit, proofs: list[Proof]) -> tuple[str, ...]:
    model, left = draft.model, len(after.findings.not_inherited)
    if not left:
        return ()
    said = [wording.impossible(p, model) for p in proofs if p.reason is not Reason.SMALL_CAP]
    blocked = list(_blocked(draft))
    if draft.needed is not None or (draft.budget < np.inf and None in blocked):
        least = max((p.count for p in proofs if p.reason is Reason.SMALL_CAP), default=0)
        needed = draft.needed or max(least, int(draft.budget) + 1)
        spent = int(draft.budget), after.score.changes, left
        said.append(wording.budget_too_small(*spent, needed, draft.needed is None))
    stuck = [one for one in blocked if one]
    said += [wording.blocked(one, model) for one in stuck[:_EXPLAINED]]
    if len(stuck) > _EXPLAINED:
        said.append(wording.MORE_BLOCKED)
    if model.rules.conflicts_only and not said:
        return (f"Only conflicts were fixed, as {option('conflicts_only', True)} asks.",)
    return tuple(said) or (wording.none_found(left),)


def _blocked(draft: Draft) -> Iterator[Blocked | None]:
    """For each mast that has a fault, what is in the way. None if one more move would fix it."""
    strict, demands, pci = draft.costs.at_price(np.inf), draft.demands, draft.pci.copy()
    alone = replace(strict, demands=replace(demands, rivals=Graph.empty(len(pci))))
    found, fixing = demands.breaches(pci), strict.of_breach[Breach.RULE] / 2
    faults = found[found[:, 2] >= Breach.RULE]
    for mast in draft.masts(draft.at_fault())[:_EXAMINED]:
        parts = parts_of(demands, mast, draft.model.cells.carrier)
        if (move := best_move(strict, pci, parts)) and move.saving > fixing:
            yield None
            continue
        of_mast = faults[np.isin(faults[:, :2], mast).any(axis=1)]
        first, second, _ = of_mast[of_mast[:, 2].argmax()].tolist()
        if (tie := _broken_tie(draft, first, second)) is None:
            cell = first if first in mast else second
            rivals = demands.rivals.columns[row_of(demands.rivals, cell)]
            holders = rivals[draft.model.new_pcis.of(cell).take(pci[rivals]) & (pci[rivals] >= 0)]
            yield Blocked(None, (cell,), tuple((cell, int(holder)) for holder in holders))
            continue
        clashes = []
        if (wanted := best_move(alone, pci, parts)) and wanted.saving > fixing:
            for cell, value in zip(wanted.cells, wanted.pcis, strict=True):
                rivals = demands.rivals.columns[row_of(demands.rivals, cell)]
                holders = np.setdiff1d(rivals[pci[rivals] == value], wanted.cells)
                clashes += [(cell, int(holder)) for holder in holders]
        mates = np.flatnonzero(draft.mast == draft.mast[first])
        yield Blocked(tie, (first, second), tuple(clashes), tuple(mates[draft.model.fixed[mates]]))


def _broken_tie(draft: Draft, first: int, second: int) -> Tie | None:
    ties, row = draft.demands.ties, row_of(draft.demands.ties, first)
    broken = is_broken(ties.values[row], draft.pci[[first]], draft.pci[ties.columns[row]])
    broken &= (ties.columns[row] == second) & (draft.demands.tie_breach[row] == Breach.RULE)
    return Tie(ties.values[row][broken][0]) if broken.any() else None
