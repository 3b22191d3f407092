"""A plan while it is being made. It is safe to stop at: each pass hands it on no worse."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pcijax.core.arrays import Bool, Int
from pcijax.core.problem import NO_LIMIT, Problem
from pcijax.planner.model.build import Model
from pcijax.planner.model.conventions import Tie, is_broken
from pcijax.planner.model.geometry import connected
from pcijax.planner.model.groups import Group, ordered_groups
from pcijax.planner.model.objective import Interference
from pcijax.planner.options.rules import Rules
from pcijax.planner.passes.costs import Costs
from pcijax.planner.passes.demands import Breach, Demands, Pcis
from pcijax.planner.passes.reuse import Reuse
from pcijax.planner.passes.tuning import Tuning
from pcijax.planner.running import Running

Mask = Bool[np.ndarray, " cells"]


@dataclass
class Draft:
    model: Model
    problem: Problem  # with all the evidence and the rules, but not the conventions
    costs: Costs
    run: Running
    pci: Pcis  # -1 for a cell that has no PCI yet
    in_bulk: Mask  # the new and faulty cells, if they are too many to place one by one
    budget: float  # infinite if there is none
    # The changes that fix every fault which can be fixed, if that is more than the budget.
    needed: int | None = None
    # The changes that would fix the faults if the conventions gave way.
    needed_without_conventions: int | None = None
    fuller: Pcis | None = field(default=None, repr=False)  # a plan that goes on past the knee
    method: str = "descent"  # "anneal" once an annealer has run
    share_kept_back: float = 0.0  # of a time limit, for the curve

    @classmethod
    def of(cls, model: Model, run: Running, tuning: Tuning) -> "Draft":
        problem, rules = model.to_solve(), model.rules
        demands = Demands.of(model, problem)
        if rules.conflicts_only:
            demands = _tolerating_rules(demands)
        weights = Interference(problem.interference, model.interference.objective)
        graph, unit = weights.graph, max(weights.objective.weights)
        load = np.bincount(model.moves_with[graph.rows], graph.values).max(initial=0)
        ceiling = 4 * (1 + sum(weights.objective.weights)) * float(load) + 10 * max(unit, 1)
        price = tuning.least_gain * unit if rules.min_gain is None else rules.min_gain
        reuse = Reuse(model, demands.live, tuning)
        least = np.zeros(problem.size)
        costs = Costs(model, demands, weights, reuse, tuning, ceiling, 0.0, least)
        draft = cls(
            model,
            problem,
            costs.at_price(price if rules.seeks_gains else ceiling),
            run,
            _in_range(demands),
            np.zeros(problem.size, bool),
            np.inf if problem.max_changes == NO_LIMIT else int(problem.max_changes),
        )
        draft.costs = replace(
            draft.costs, least_prices=np.where(draft.open_to_gain, least, ceiling)
        )
        return draft

    @property
    def demands(self) -> Demands:
        return self.costs.demands

    @property
    def tuning(self) -> Tuning:
        return self.costs.tuning

    @property
    def stops_at_knee(self) -> bool:
        return _stops_at_knee(self.model.rules)

    def changes(self, pci: Pcis | None = None) -> int:
        return int(self.demands.changed(self.pci if pci is None else pci).sum())

    @cached_property
    def mast(self) -> Int[np.ndarray, " cells"]:
        """A number for each set of cells that ties connect: mostly a mast, or one carrier of it."""
        ties = self.demands.ties
        return connected(len(self.pci), np.c_[ties.rows, ties.columns])

    def masts(self, chosen: Mask) -> list[list[int]]:
        """The cells that may change, of each mast that has a chosen cell."""
        cells = np.flatnonzero(self.whole_masts(chosen))
        cells = cells[np.argsort(self.mast[cells], kind="stable")]
        starts = np.flatnonzero(np.diff(self.mast[cells])) + 1
        return [mast.tolist() for mast in np.split(cells, starts) if mast.size]

    def whole_masts(self, chosen: Mask) -> Mask:
        return np.isin(self.mast, self.mast[chosen]) & ~self.model.fixed

    def at_fault(self, pci: Pcis | None = None, least: Breach = Breach.RULE) -> Mask:
        """The cells that may change and are part of a breach that is at least this serious."""
        found = self.demands.breaches(self.pci if pci is None else pci)
        faulty = np.zeros(len(self.pci), bool)
        faulty[found[found[:, 2] >= least, :2]] = True
        return faulty & ~self.model.fixed

    @cached_property
    def open_to_gain(self) -> Mask:
        """The cells that may change for a gain. Most of a gain that is only predicted is not real.

        So that needs `min_gain`, or a budget for the neighbours of new cells.
        """
        known = self.counted
        if self.model.rules.min_gain is not None or self.model.network.part:
            known = self.model.in_tables | ~np.isnan(self.model.cells.lat)
        return self.whole_masts(known)

    @cached_property
    def counted(self) -> Mask:
        return _counted(self.model)

    @property
    def suits_joint_search(self) -> bool:
        """Whether most cells are free of their mast's SSS, and more than mod 3 couples them."""
        ties, moduli = self.demands.ties, self.costs.interference.objective.counted
        tied = np.isin(ties.values, (Tie.SAME_SSS, Tie.NEXT_RESIDUE))
        tied &= self.demands.tie_breach > Breach.WISH
        are_few = 2 * len(np.unique(ties.rows[tied])) < len(self.pci)
        return are_few and any(modulus not in (3, 30) for modulus in moduli)

    @property
    def untouched(self) -> Pcis:
        """The live plan, without any PCI that its technology does not have."""
        return _in_range(self.demands)

    def groups(self, pci: Pcis) -> list[Group]:
        """The plan's changes in small groups, with those that fix faults first."""
        live = self.untouched
        left = set(map(tuple, self.demands.breaches(pci).tolist()))
        rows = [row for row in self.demands.breaches(live).tolist() if tuple(row) not in left]
        fixed = np.array([row for row in rows if row[2] > Breach.WISH], int).reshape(-1, 3)
        urgency = self.costs.of_breach[fixed[:, 2]]
        return ordered_groups(self.model, self.costs.interference, live, pci, fixed[:, :2], urgency)

    def with_groups(self, pci: Pcis, groups: list[Group]) -> Pcis:
        """The live plan with only these groups of the plan's changes."""
        kept = self.untouched
        for group in groups:
            kept[group.cells] = pci[group.cells]
        return kept

    def adopt(self, proposal: Pcis, costs: Costs | None = None) -> None:
        """Take over as much of another plan as is safe and within the budget, if that is better."""
        proposal = np.where(self.model.fixed, self.pci, proposal).astype(np.int32)
        plans = [self._without(proposal, least) for least in (Breach.SUSPECTED, Breach.FORBIDDEN)]
        plans = [plans[0]] if np.array_equal(plans[0], plans[1]) else plans
        self.pci = min([self.pci, *map(self._within_budget, plans)], key=(costs or self.costs).rank)

    def _without(self, proposal: Pcis, least: Breach) -> Pcis:
        """The proposal, with masts put back until it has no such breach that the draft lacks."""
        known, pci = set(map(tuple, self.demands.breaches(self.pci).tolist())), proposal.copy()
        while True:
            found = self.demands.breaches(pci)
            rows = [row for row in found[found[:, 2] >= least].tolist() if tuple(row) not in known]
            if not rows:
                return pci
            first, second, _ = np.array(rows).T
            back = np.zeros(len(pci), bool)
            back[np.where(pci[first] != self.pci[first], first, second)] = True
            back |= np.isin(self.mast, self.mast[back & (self.pci >= 0)])
            pci[back] = self.pci[back]

    def _within_budget(self, pci: Pcis) -> Pcis:
        if self.changes(pci) <= self.budget:
            return pci
        groups = self.groups(pci)
        spent = np.cumsum([np.sum(self.demands.live[group.cells] >= 0) for group in groups])
        return self.with_groups(pci, groups[: np.searchsorted(spent, self.budget, side="right")])


def _tolerating_rules(demands: Demands) -> Demands:
    """Of the live plan's faults, only collisions and confusions count."""
    rivals, ties, live = demands.rivals, demands.ties, demands.live
    broken = is_broken(ties.values, live[ties.rows], live[ties.columns])
    return replace(
        demands,
        rivals=rivals.with_values(np.where(rivals.values < Breach.CONFLICT, 0, rivals.values)),
        tie_breach=np.where(
            broken, np.minimum(demands.tie_breach, Breach.WISH), demands.tie_breach
        ),
        staying=np.zeros_like(demands.staying),
    )


def _in_range(demands: Demands) -> Pcis:
    return np.where(demands.live < demands.num_pcis, demands.live, -1).astype(np.int32)


def _stops_at_knee(rules: Rules) -> bool:
    return rules.max_changes is None and rules.min_gain is None and rules.seeks_gains


def _counted(model: Model) -> Mask:
    """The cells of the masts that measurements or handover counts mention."""
    counted = np.zeros(len(model.cells), bool)
    for table in model.evidence.counts:
        counted[np.concatenate(table.weights.nonzero())] = True
    return np.isin(model.moves_with, model.moves_with[counted])
