"""What the passes of one plan share: the model, its costs and the run."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pcijax.core.objective import Interference
from pcijax.core.problem import Problem
from pcijax.planner.model.build import Model
from pcijax.planner.model.conventions import is_broken
from pcijax.planner.model.demands import Breach, Demands, Mask, Pcis
from pcijax.planner.model.geometry import connected
from pcijax.planner.passes.costs import Costs
from pcijax.planner.passes.reuse import Reuse
from pcijax.planner.running import Running


@dataclass
class Draft:
    model: Model
    problem: Problem  # with all the evidence and the rules, but not the conventions
    costs: Costs  # at a price that no gain in interference is worth
    run: Running
    method: str = "descent"  # or "anneal", once an annealer has run

    @classmethod
    def of(cls, model: Model, run: Running) -> "Draft":
        problem = model.to_solve()
        demands = Demands.of(model, problem)
        if model.rules.conflicts_only:
            demands = _tolerating_rules(demands)
        graph, objective = problem.interference, model.interference.objective
        mast = connected(problem.size, np.c_[demands.ties.rows, demands.ties.columns])
        load = float(np.bincount(model.moves_with[graph.rows], graph.values).max(initial=0))
        ceiling = 4 * (1 + sum(objective.weights)) * load + 10 * max(*objective.weights, 1)
        weights, reuse = Interference(graph, objective), Reuse(model, demands.live)
        return cls(model, problem, Costs(demands, weights, reuse, mast, ceiling, ceiling), run)

    @property
    def demands(self) -> Demands:
        return self.costs.demands

    @property
    def untouched(self) -> Pcis:
        """The live plan, without any PCI that its technology does not have."""
        live = self.demands.live
        return np.where(live < self.demands.num_pcis, live, -1).astype(np.int32)

    def changes(self, pci: Pcis) -> int:
        return int(self.demands.changed(pci).sum())

    def whole_masts(self, chosen: Mask) -> Mask:
        """The cells that may change, of each mast that has a chosen cell."""
        return np.isin(self.costs.mast, self.costs.mast[chosen]) & ~self.model.fixed

    def masts(self, cells: Mask, mast: Pcis | None = None) -> list[list[int]]:
        """These cells, in a list for each mast."""
        mast, order = self.costs.mast if mast is None else mast, np.flatnonzero(cells)
        order = order[np.argsort(mast[order], kind="stable")]
        starts = np.flatnonzero(np.diff(mast[order])) + 1
        return [some.tolist() for some in np.split(order, starts) if some.size]

    def at_fault(self, pci: Pcis, least: Breach = Breach.RULE) -> Mask:
        """The cells that may change and are part of a breach that is at least this serious."""
        found, faulty = self.demands.breaches(pci), np.zeros(len(pci), bool)
        faulty[found[found[:, 2] >= least, :2]] = True
        return faulty & ~self.model.fixed

    @property
    def trusts_the_model(self) -> bool:
        """Whether a gain that is only predicted is worth a restart. Most of it is not real."""
        return self.model.rules.min_gain is not None or self.model.network.part is not None

    @cached_property
    def open_to_gain(self) -> Mask:
        """The live cells that may change, and of which enough is known to gain by that."""
        model, known = self.model, np.zeros(len(self.model.cells), bool)
        for table in model.evidence.counts:
            known[np.concatenate(table.weights.nonzero())] = True
        if self.trusts_the_model:
            known = model.in_tables | ~np.isnan(model.cells.lat)
        return self.whole_masts(known) & (self.untouched >= 0) & model.rules.seeks_gains

    def better(
        self, pci: Pcis, proposal: Pcis | None, costs: Costs, free: Mask | None = None
    ) -> Pcis:
        """The plan, or as much of the proposal as is safe if that is better."""
        if proposal is None:
            return pci
        proposal = np.where(~self.model.fixed if free is None else free, proposal, pci).astype(
            np.int32
        )
        safe = (
            self.without(pci, proposal, least) for least in (Breach.CONVENTION, Breach.FORBIDDEN)
        )
        return min([pci, *safe], key=costs.rank)

    def without(self, pci: Pcis, proposal: Pcis, least: Breach) -> Pcis:
        """The proposal, with masts put back until it has no such breach that the plan lacks."""
        known, proposal = set(map(tuple, self.demands.breaches(pci).tolist())), proposal.copy()
        while True:
            found = self.demands.breaches(proposal)
            rows = [row for row in found[found[:, 2] >= least].tolist() if tuple(row) not in known]
            if not rows:
                return proposal
            first, second, _ = np.array(rows).T
            back = np.zeros(len(pci), bool)
            back[np.where(proposal[first] != pci[first], first, second)] = True
            back |= self.whole_masts(back & (pci >= 0))
            proposal[back] = pci[back]


def _tolerating_rules(demands: Demands) -> Demands:
    """Of the live plan's faults, only collisions and confusions count."""
    rivals, ties, live = demands.rivals, demands.ties, demands.live
    broken = is_broken(ties.values, live[ties.rows], live[ties.columns])
    wished = np.minimum(demands.tie_breach, Breach.WISH)
    return replace(
        demands,
        rivals=rivals.with_values(np.where(rivals.values < Breach.CONFLICT, 0, rivals.values)),
        tie_breach=np.where(broken, wished, demands.tie_breach),
        staying=np.zeros_like(demands.staying),
    )
