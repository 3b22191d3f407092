"""From a network and its rules to a new plan."""

import re
import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from pcijax.core import checks
from pcijax.core.errors import InputError
from pcijax.core.problem import Problem
from pcijax.core.proofs import impossibilities
from pcijax.core.scoring import faults
from pcijax.planner.audit import assess
from pcijax.planner.model.build import Model
from pcijax.planner.model.cells import PCI_COUNTS
from pcijax.planner.model.network import Network
from pcijax.planner.model.rules import Rules
from pcijax.planner.outcome import Audit, BudgetPoint, Plan
from pcijax.planner.solve.budget import conflicts_first
from pcijax.planner.solve.changes import list_changes
from pcijax.planner.solve.reuse import spread
from pcijax.runtime.run import Clock, Plans
from pcijax.search.method import AnnealConfig
from pcijax.solver.result import Result
from pcijax.solver.solve import solve

# Parts of a time limit. The plan itself has the rest.
_CURVE_SHARE, _FOLLOW_UP_SHARE = 0.3, 0.05
# A point of the curve gets about this many trials, within these bounds on the sweeps.
_CURVE_TRIALS, _CURVE_SWEEPS = 2 * 10**6, (80, 2000)
# With more cells than this each point takes long, so the curve has fewer.
_FULL_CURVE_CELLS = 50_000


class Keeper(Protocol):
    """Keeps the main search's best plan between runs. The later steps are short, and run again."""

    plans: Plans | None

    def offer(self, plans: Callable[[], Plans]) -> None: ...

    def save(self, plans: Plans) -> None: ...


def plan(
    network: Network,
    rules: Rules | None = None,
    *,
    seed: int = 0,
    time_limit: float | None = None,
    effort: float = 1.0,
    curve: bool = False,
    progress: Callable[[str, float], None] | None = None,
    stop: threading.Event | None = None,
    warn: Callable[[str], None] = lambda message: None,
    _checkpoint: Callable[[Problem], Keeper] | None = None,
) -> Plan:
    """Plan a network by annealing. The result is never worse than a valid live plan.

    Args:
        time_limit: seconds of search, compilation aside. Without one, a seed gives one plan.
        effort: without a time limit, how long to search, as a multiple of the default.
        curve: also make quick plans under other caps on changes, for `Plan.curve`.
        progress, stop: as in `solve`.
        warn: is told at once of any simple proof that no valid plan exists.
    """
    clock = Clock()
    checks.positive_number("effort", effort)
    if time_limit is not None:
        checks.positive_number("the time limit", time_limit)
    model = Model.of(replace(network, replaced=None), rules or Rules())
    _check_range(model)
    before, problem = assess(model, model.cells.pci), model.to_solve()
    proofs = _proofs(model, problem, before)
    for proof in proofs:
        warn(f"no valid plan exists: {proof}")
    search = _Search(seed, time_limit, progress, stop or threading.Event())
    curve = curve and bool(np.any(~model.fixed & (model.cells.pci >= 0)))
    uncapped = model.rules.max_changes is None
    share = 1 - _CURVE_SHARE * curve - _FOLLOW_UP_SHARE * (uncapped + int(model.strangers.any()))
    config = AnnealConfig(effort=effort)
    pci = search.run("planning", problem, config, share, _checkpoint)
    if uncapped and (faulty := _faulty_sites(model, problem, pci)).any():
        # In a large network each site gets few trials, so those left faulty get their own search.
        alone = problem.with_rules(live=pci, locked=~faulty)
        pci = search.run("faulty sites", alone, config, _FOLLOW_UP_SHARE)
    if model.strangers.any():
        pci = search.run("new cells", model.for_strangers(problem, pci), config, _FOLLOW_UP_SHARE)
    after = assess(model, spread(model.cells, problem, pci))
    return Plan(
        before=before,
        after=after,
        changes=list_changes(model, before, after),
        curve=_curve(model, problem, after, search, effort) if curve else (),
        obstacles=_obstacles(model, after, proofs),
        seconds=clock.seconds,
        compile_seconds=sum(result.compile_seconds for result in search.results),
    )


@dataclass
class _Search:
    seed: int
    time_limit: float | None
    progress: Callable[[str, float], None] | None
    stop: threading.Event
    results: list[Result] = field(default_factory=list)

    def run(
        self,
        stage: str,
        problem: Problem,
        config: AnnealConfig,
        share: float,
        checkpoint: Callable[[Problem], Keeper] | None = None,
    ) -> np.ndarray:
        if np.all(problem.locked):
            return problem.live
        show, problem = self.progress, conflicts_first(problem)
        keeper = checkpoint(problem) if checkpoint else None
        result = solve(
            problem,
            self.seed,
            start=keeper.plans[0] if keeper and keeper.plans else None,
            offer=keeper and keeper.offer,
            method="anneal",
            config=config,
            time_limit=self.time_limit and self.time_limit * share,
            progress=show and (lambda _, done: show(stage, done)),
            stop=self.stop,
            warn=lambda proof: None,  # already told, by cell name
        )
        if keeper:
            keeper.save([result.pci])
        self.results.append(result)
        return result.pci


def _faulty_sites(model: Model, problem: Problem, pci: np.ndarray) -> np.ndarray:
    """The changeable cells of the sites where a changeable cell has a fault."""
    site, cells = model.cells.site, faults(problem, pci).cells
    return np.isin(site, site[cells[~model.fixed[cells]]]) & ~model.fixed


def _proofs(model: Model, problem: Problem, before: Audit) -> tuple[str, ...]:
    """Why no acceptable plan exists, by cell name. Inherited faults are no such reason."""
    live, names = problem.live.copy(), model.cells.names
    for fault in before.findings.faults:
        if fault.inherited:
            live[list(fault.cells)] = -1
    anything = range(problem.num_pcis)
    relaxed = problem.with_rules(
        cell_pools=model.rules.pools(model.cells)[1]
        | dict.fromkeys(np.flatnonzero(model.fixed).tolist(), anything)
    )
    relaxed = replace(relaxed, live=live, locked=model.fixed & (live >= 0))

    def named(numbers: re.Match[str]) -> str:
        return ", ".join(names[int(cell)] for cell in numbers[0].split(", "))

    return tuple(re.sub(r"(?<=\(cells )\d+(, \d+)*", named, p) for p in impossibilities(relaxed))


def _check_range(model: Model) -> None:
    cells, count = model.cells, PCI_COUNTS[model.cells.tech]
    stuck = np.flatnonzero((cells.pci >= count) & (cells.locked | model.rules.only_new))
    if stuck.size:
        raise InputError(
            f"{cells.names[stuck[0]]} may not change, but its PCI {cells.pci[stuck[0]]} is beyond "
            f"{cells.tech.upper()}'s {count - 1}: correct it, empty it, or use --tech nr"
        )


def _curve(
    model: Model, problem: Problem, after: Audit, search: _Search, effort: float
) -> tuple[BudgetPoint, ...]:
    def point(audit: Audit) -> BudgetPoint:
        return BudgetPoint(audit.score.changes, audit.score.interference, len(audit.findings.own))

    movable = int(np.sum(~model.fixed & (model.cells.pci >= 0)))
    budgets = _curve_budgets(model.rules.budget(len(model.cells)), after.score.changes, movable)
    uncapped = replace(model, problem=model.problem.with_rules(max_changes=len(model.cells)))
    points = [point(after)]
    brief = AnnealConfig(sweeps=int(effort * np.clip(_CURVE_TRIALS / movable, *_CURVE_SWEEPS)) + 1)
    for budget in sorted(budgets - {after.score.changes}):
        if search.stop.is_set():
            break
        capped, share = problem.with_rules(max_changes=budget), _CURVE_SHARE / len(budgets)
        pci = search.run(f"budget {budget}", capped, brief, share)
        points.append(point(assess(uncapped, pci)))
    # A larger budget can always repeat a smaller one's plan, so a worse point says nothing.
    kept: list[BudgetPoint] = []
    for new in sorted(points, key=lambda p: (p.changes, p.faults, p.interference)):
        best = min(((p.faults, p.interference) for p in kept), default=(np.inf, np.inf))
        if new is points[0] or (new.faults, new.interference) < best:
            kept.append(new)
    return tuple(kept)


def _curve_budgets(cap: int | None, changes: int, movable: int) -> set[int]:
    if cap is None or cap >= movable:
        others = [int(changes * part) for part in (0.02, 0.05, 0.1, 0.25, 0.5)]
    else:
        others = [cap // 4, cap // 2, *(min(max(cap, 2) * k, movable) for k in (2, 4, 10))]
    return {0, *(others if movable <= _FULL_CURVE_CELLS else others[1::2])}


def _obstacles(model: Model, after: Audit, proofs: tuple[str, ...]) -> tuple[str, ...]:
    left, cap = len(after.findings.own), model.rules.budget(len(model.cells))
    if not left:
        return ()
    if proofs:
        return tuple(f"No valid plan exists: {proof}." for proof in proofs)
    if cap is not None and after.score.changes >= cap:
        return (
            f"The budget of {cap:,} changes is spent and {left:,} faults are left. Raise "
            "--max-changes, or roll this plan out and plan again.",
        )
    return (
        f"The search found no valid plan: {left:,} faults are left. Widen the pool, unlock cells, "
        "raise any budget, loosen the site rule or reuse distance, or raise --time-limit.",
    )
