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
from pcijax.planner.model.demands import Breach, Pcis
from pcijax.planner.outcome import Audit
from pcijax.planner.passes.costs import row_of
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


def obstacles(
    draft: Draft, after: Audit, proofs: list[Proof], missing: int | None
) -> tuple[str, ...]:
    """`missing` is how far the budget falls short of fixing the faults that can be fixed."""
    model, left = draft.model, len(after.findings.not_inherited)
    if not left:
        return ()
    said = [wording.impossible(p, model) for p in proofs if p.reason is not Reason.SMALL_CAP]
    if missing:
        budget = int(model.problem.max_changes)
        spent = budget, after.score.changes, left
        said.append(wording.budget_too_small(*spent, budget + missing))
    stuck = list(_blocked(draft, after.pci.copy()))
    said += [wording.blocked(one, model) for one in stuck[:_EXPLAINED]]
    if len(stuck) > _EXPLAINED:
        said.append(wording.MORE_BLOCKED)
    if model.rules.conflicts_only and not said:
        return (f"Only conflicts were fixed, as {option('conflicts_only', True)} asks.",)
    return tuple(said) or (wording.none_found(left),)


def _blocked(draft: Draft, pci: Pcis) -> Iterator[Blocked]:
    """What is in the way, for each mast that has a fault which no move of it would fix."""
    strict, demands, masts = draft.costs, draft.demands, draft.costs.mast
    alone = replace(strict, demands=replace(demands, rivals=Graph.empty(len(pci))))
    found, fixing = demands.breaches(pci), strict.of_breach[Breach.RULE] / 2
    faults = found[found[:, 2] >= Breach.RULE]
    for mast in draft.masts(draft.whole_masts(draft.at_fault(pci)))[:_EXAMINED]:
        parts = parts_of(demands, mast, draft.model.cells.carrier)
        if (move := best_move(strict, pci, parts)) and move.saving > fixing:
            continue
        of_mast = faults[np.isin(faults[:, :2], mast).any(axis=1)]
        first, second, _ = of_mast[of_mast[:, 2].argmax()].tolist()
        if (tie := _broken_tie(draft, pci, first, second)) is None:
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
        mates = np.flatnonzero(masts == masts[first])
        yield Blocked(tie, (first, second), tuple(clashes), tuple(mates[draft.model.fixed[mates]]))


def _broken_tie(draft: Draft, pci: Pcis, first: int, second: int) -> Tie | None:
    ties, row = draft.demands.ties, row_of(draft.demands.ties, first)
    broken = is_broken(ties.values[row], pci[[first]], pci[ties.columns[row]])
    broken &= (ties.columns[row] == second) & (draft.demands.tie_breach[row] == Breach.RULE)
    return Tie(ties.values[row][broken][0]) if broken.any() else None
