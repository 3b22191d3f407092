"""Quick plans under other budgets, which show what more or fewer changes would buy."""

import numpy as np

from pcijax.planner.audit import assess
from pcijax.planner.outcome import Audit, BudgetPoint
from pcijax.planner.solve.steps import Search, units_of
from pcijax.search.method import AnnealConfig

CURVE_SHARE = 0.3  # of a time limit
# A point gets about this many trials, within these bounds on the sweeps.
_TRIALS, _SWEEPS = 2 * 10**6, (80, 2000)
# With more cells than this each point takes long, so the curve has fewer.
_FULL_CURVE_CELLS = 50_000


def budget_curve(after: Audit, search: Search, effort: float) -> tuple[BudgetPoint, ...]:
    def point(audit: Audit) -> BudgetPoint:
        return BudgetPoint(
            audit.score.changes, audit.score.interference, len(audit.findings.not_inherited)
        )

    model = after.model.under_budget(len(after.cells))
    points, problem = [point(after)], model.to_solve()
    movable = max(int(np.sum(~model.fixed & (model.cells.pci >= 0))), 1)
    budgets = _budgets(model.rules.budget(len(model.cells)), after.score.changes, movable)
    brief = AnnealConfig(sweeps=int(effort * np.clip(_TRIALS / movable, *_SWEEPS)) + 1)
    for budget in sorted(budgets - {after.score.changes}):
        if search.stop.is_set():
            break
        capped, share = model.under_budget(budget), CURVE_SHARE / len(budgets)
        units = units_of(capped, problem.with_rules(max_changes=budget))
        pci = search.within_budget(f"budget {budget}", capped, units, brief, share)
        points.append(point(assess(capped, pci[units.unit])))
    # A larger budget can always repeat a smaller one's plan, so a worse point says nothing.
    kept: list[BudgetPoint] = []
    for new in sorted(points, key=lambda p: (p.changes, p.faults, p.interference)):
        best = min(((p.faults, p.interference) for p in kept), default=(np.inf, np.inf))
        if new is points[0] or (new.faults, new.interference) < best:
            kept.append(new)
    return tuple(kept)


def _budgets(cap: int | None, changes: int, movable: int) -> set[int]:
    if cap is None or cap >= movable:
        others = [int(min(changes, movable) * part) for part in (0.02, 0.05, 0.1, 0.25, 0.5)]
    else:
        others = [cap // 4, cap // 2, *(min(max(cap, 2) * k, movable) for k in (2, 4, 10))]
    return {0, *(others if movable <= _FULL_CURVE_CELLS else others[1::2])}
