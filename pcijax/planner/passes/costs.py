"""One number that orders plans: breaches first, then interference and the price of restarts."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pcijax.core.arrays import Float
from pcijax.core.graph import Graph
from pcijax.core.objective import Interference
from pcijax.planner.model.conventions import is_broken
from pcijax.planner.model.demands import Breach, Demands, Pcis
from pcijax.planner.passes.reuse import Reuse

# In units of `Costs.ceiling`. Each outweighs all that one mast's move can save of the lesser ones.
_BREACH_PRICES = {
    Breach.CONVENTION: 100.0,
    Breach.RULE: 1e4,
    Breach.CONFLICT: 1e7,
    Breach.NO_PCI: 1e9,
    Breach.FORBIDDEN: 1e12,
}
_YIELDING = 0.15  # for a convention that gives way to save a change
# These are in units of a restart's price, for each cell. Mates that take each other's live PCIs
# need a temporary PCI and two more waves. A PCI that a neighbour has left only sets an order.
_FROM_OWN_MAST, _FROM_OTHER_MAST = 1.2, 0.1
_PERHAPS_FROM_OWN_MAST = 0.4  # while it is not known which PCIs the neighbours will leave
_WISH = 0.1  # for not joining a convention that the mast does not follow yet
_RISK_KEPT_UP_TO = 0.15  # a price. Above it, the risk of a near reuse is priced higher too.
_SMALL_MODULI = 12  # those that divide this


@dataclass(frozen=True)
class Costs:
    demands: Demands
    interference: Interference  # by all the evidence
    reuse: Reuse | None
    mast: Pcis  # a number for each set of cells that ties connect: a mast, or one carrier of it
    ceiling: float  # more than the interference of any mast
    price: float  # of a restart
    conventions_yield: bool = False
    from_own_mast: float = _FROM_OWN_MAST

    def at_price(self, price: float) -> "Costs":
        return replace(self, price=min(price, self.ceiling))

    def rough(self) -> "Costs":
        """For choosing residues: only the small moduli count, and the PCIs are still open."""
        graph, objective = self.interference.graph, self.interference.objective
        weighted = zip(objective.moduli, objective.weights, strict=True)
        weights = tuple(0.0 if _SMALL_MODULI % modulus else weight for modulus, weight in weighted)
        small = Interference(graph, replace(objective, weights=weights))
        return replace(self, interference=small, reuse=None, from_own_mast=_PERHAPS_FROM_OWN_MAST)

    @cached_property
    def of_breach(self) -> Float[np.ndarray, " breaches"]:
        prices = np.array([_BREACH_PRICES.get(breach, 0.0) for breach in Breach]) * self.ceiling
        prices[Breach.WISH] = _WISH * self.price
        if self.conventions_yield:
            prices[Breach.CONVENTION] = _YIELDING * self.ceiling
        return prices

    @cached_property
    def unit(self) -> float:
        """Gains are stated for a largest weight of 1."""
        return max(self.interference.objective.weights)

    @cached_property
    def period(self) -> int:
        """Of the small moduli, which carry most of the interference and couple a mast's cells."""
        small = (modulus for modulus, _ in self.interference.terms if _SMALL_MODULI % modulus == 0)
        return math.lcm(3, *small)

    @cached_property
    def _of_risk(self) -> float:
        return max(self.unit, self.price / _RISK_KEPT_UP_TO if self.price < self.ceiling else 0)

    def rank(self, pci: Pcis) -> tuple[float, ...]:
        """The lower, the better the plan."""
        counts = np.bincount(self.demands.breaches(pci)[:, 2], minlength=len(Breach))
        changes = int(self.demands.changed(pci).sum())
        cost = self.interference.total(pci) + self.price * (changes + _WISH * counts[Breach.WISH])
        return (*counts[: Breach.WISH : -1].tolist(), float(f"{cost:.12g}"), changes)

    def of_cell(self, cell: int, pci: Pcis, held: Pcis) -> Float[np.ndarray, " pcis+1"]:
        """What each PCI costs for this cell beside the others. The last entry is for none.

        `held` is what they have when this cell changes, and `pci` what they have in the end.
        """
        demands, prices, count = self.demands, self.of_breach, self.demands.num_pcis
        live, pcis = demands.live[cell], np.arange(count)
        costs = prices[demands.given[demands.row_of[cell]]] + self.price * (live >= 0)
        rivals, row = demands.rivals, row_of(demands.rivals, cell)
        others = rivals.columns[row]
        costs[:count] += self._handed_over(cell, others)
        if self.reuse:
            costs[:count] += self._of_risk * self.reuse.risk(cell, held, others)
        if 0 <= live < count:
            costs[live] = prices[demands.staying[cell]]
        costs[:count] += np.bincount(held[others] + 1, prices[rivals.values[row]], count + 1)[1:]
        costs[:count] += self.interference.of_cell(cell, pci, pcis)
        row = row_of(demands.ties, cell)
        for entry in np.flatnonzero(pci[demands.ties.columns[row]] >= 0) + row.start:
            broken = is_broken(demands.ties.values[entry], pcis, pci[demands.ties.columns[entry]])
            costs[:count] += prices[demands.tie_breach[entry]] * broken
        return costs

    def _handed_over(self, cell: int, rivals: np.ndarray) -> Float[np.ndarray, " pcis"]:
        """A PCI that is live on a rival can only be taken after that rival has left it."""
        count = self.demands.num_pcis
        shares, live = np.zeros(count + 1), self.demands.live[rivals].clip(max=count)
        shares[live] = self.from_own_mast
        shares[live[self.mast[rivals] != self.mast[cell]]] = _FROM_OTHER_MAST
        # A fault is fixed with the fewest changes, however they have to be ordered.
        return np.minimum(self.price * shares[:count], self.ceiling / 10)


def row_of(graph: Graph, cell: int) -> slice:
    return slice(graph.offsets[cell], graph.offsets[cell + 1])
