"""One number that orders plans: breaches first, then interference and the price of changes."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pcijax.core.arrays import Float
from pcijax.core.graph import Graph
from pcijax.planner.model.build import Model
from pcijax.planner.model.conventions import is_broken
from pcijax.planner.model.objective import Interference
from pcijax.planner.passes.demands import Breach, Demands, Pcis
from pcijax.planner.passes.reuse import Reuse
from pcijax.planner.passes.tuning import Tuning

# In units of `Costs.ceiling`. Each outweighs all that one mast's move can save of the lesser ones.
_BREACH_PRICES = {
    Breach.SUSPECTED: 30.0,
    Breach.CONVENTION: 100.0,
    Breach.RULE: 1e4,
    Breach.CONFLICT: 1e7,
    Breach.NO_PCI: 1e9,
    Breach.FORBIDDEN: 1e12,
}
_SMALL_MODULI = 12  # those that divide this
_YIELDING = 0.15  # for a convention that gives way to save a change


@dataclass(frozen=True)
class Costs:
    model: Model
    demands: Demands
    interference: Interference  # by all the evidence
    reuse: Reuse
    tuning: Tuning
    ceiling: float  # more than the interference of any mast
    price: float  # of a change
    least_prices: Float[np.ndarray, " cells"]  # where a change must gain more than that
    conventions_yield: bool = False

    def at_price(self, price: float) -> "Costs":
        return replace(self, price=min(price, self.ceiling))

    @cached_property
    def prices(self) -> Float[np.ndarray, " cells"]:
        """Of changing each cell. A new cell is free."""
        return np.maximum(self.price, self.least_prices) * (self.demands.live >= 0)

    @cached_property
    def of_breach(self) -> Float[np.ndarray, " breaches"]:
        prices = np.array([_BREACH_PRICES.get(breach, 0.0) for breach in Breach]) * self.ceiling
        prices[Breach.WISH] = self.tuning.wish * self.price
        if self.conventions_yield:
            prices[Breach.CONVENTION] = _YIELDING * self.ceiling
        return prices

    @cached_property
    def unit(self) -> float:
        """Gains are stated for a largest weight of 1."""
        return max(self.interference.objective.weights)

    @property
    def least_gain(self) -> float:
        return self.tuning.least_gain * self.unit

    @cached_property
    def period(self) -> int:
        """Of the small moduli, which carry most of the interference and couple a mast's cells."""
        small = (modulus for modulus, _ in self.interference.terms if _SMALL_MODULI % modulus == 0)
        return math.lcm(3, *small)

    def rank(self, pci: Pcis) -> tuple[float, ...]:
        """The lower, the better the plan."""
        counts = np.bincount(self.demands.breaches(pci)[:, 2], minlength=len(Breach))
        changed = self.demands.changed(pci)
        cost = self.interference.total(pci) + self.prices @ changed
        cost += self.of_breach[Breach.WISH] * counts[Breach.WISH]
        return (*counts[: Breach.WISH : -1].tolist(), float(f"{cost:.12g}"), int(changed.sum()))

    def of_cell(self, cell: int, pci: Pcis) -> Float[np.ndarray, " pcis+1"]:
        """What each PCI costs for this cell beside the others. The last entry is for none."""
        demands, prices, count = self.demands, self.of_breach, self.demands.num_pcis
        live, pcis = demands.live[cell], np.arange(count)
        costs = prices[demands.given[demands.row_of[cell]]] + self.prices[cell]
        rivals, row = demands.rivals, row_of(demands.rivals, cell)
        others = rivals.columns[row]
        costs[:count] += self._handed_over(cell, others) + self.unit * self.reuse.risk(cell, pci)
        if 0 <= live < count:
            costs[live] = prices[demands.staying[cell]]
        costs[:count] += np.bincount(pci[others] + 1, prices[rivals.values[row]], count + 1)[1:]
        costs[:count] += self.interference.of_cell(cell, pci, pcis)
        row = row_of(demands.ties, cell)
        for entry in np.flatnonzero(pci[demands.ties.columns[row]] >= 0) + row.start:
            broken = is_broken(demands.ties.values[entry], pcis, pci[demands.ties.columns[entry]])
            costs[:count] += prices[demands.tie_breach[entry]] * broken
        return costs

    def _handed_over(self, cell: int, rivals: np.ndarray) -> Float[np.ndarray, " pcis"]:
        """A PCI that is live on a rival can only be taken after that rival has left it."""
        count, tuning, mast = self.demands.num_pcis, self.tuning, self.model.moves_with
        shares, live = np.zeros(count + 1), self.demands.live[rivals].clip(max=count)
        shares[live] = tuning.from_own_mast
        shares[live[mast[rivals] != mast[cell]]] = tuning.from_other_mast
        # A fault is fixed with the fewest changes, however they have to be ordered.
        return np.minimum(self.price * shares[:count], self.ceiling / 10)


def row_of(graph: Graph, cell: int) -> slice:
    return slice(graph.offsets[cell], graph.offsets[cell + 1])
