"""Which moduli count, and what a plan's interference is under them."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pcijax.core.arrays import Bool, Float, Int, Stored
from pcijax.core.graph import Graph
from pcijax.core.pytrees import dataclass_pytree


@dataclass_pytree
@dataclass(frozen=True)
class PartialModulus:
    """A modulus that counts only between two of these cells, as mod 6 does for one-port LTE."""

    modulus: int = field(metadata={"static": True})
    weight: float = field(metadata={"static": True})
    cells: Bool[Stored, " cells"]

    def covers(self, graph: Graph) -> Bool[Stored, " entries"]:
        return self.cells[graph.rows] & self.cells[graph.columns]


@dataclass(frozen=True)
class Objective:
    moduli: tuple[int, ...]
    weights: tuple[float, ...]  # for all pairs, so a partial modulus has 0
    partial: tuple[PartialModulus, ...] = ()

    @property
    def counted(self) -> tuple[int, ...]:
        """The moduli that count for at least some cells."""
        weighted = zip(self.moduli, self.weights, strict=True)
        return tuple(m for m, weight in weighted if weight or self.cells_of(m) is not None)

    def cells_of(self, modulus: int) -> Bool[np.ndarray, " cells"] | None:
        """The cells between which a partial modulus counts. Any other modulus gives None."""
        return next((each.cells for each in self.partial if each.modulus == modulus), None)

    def shared(self, first: int, second: int, pci: Int[np.ndarray, " cells"]) -> tuple[int, ...]:
        """The moduli that count for these two cells, and under which their PCIs are equal."""
        idle = {each.modulus for each in self.partial if not each.cells[[first, second]].all()}
        gap = int(pci[first] - pci[second])
        return tuple(m for m in self.counted if gap % m == 0 and m not in idle)


@dataclass(frozen=True)
class Interference:
    """The weights of pairs under an objective. A cell with no PCI is in no pair."""

    graph: Graph
    objective: Objective

    @cached_property
    def terms(self) -> list[tuple[int, Float[np.ndarray, " entries"]]]:
        """Each modulus that counts, with what each entry of the graph costs under it."""
        graph, objective = self.graph, self.objective
        weighted = zip(objective.moduli, objective.weights, strict=True)
        terms = [(modulus, weight * graph.values) for modulus, weight in weighted if weight]
        for each in objective.partial:
            terms.append((each.modulus, each.weight * graph.values * each.covers(graph)))
        return terms

    def pair_costs(self, pci: Int[np.ndarray, " cells"]) -> Float[np.ndarray, " entries"]:
        """For each entry of the graph, what its pair adds to the total, both ways together."""
        return self.entry_costs(slice(None), pci[self.graph.rows], pci[self.graph.columns])

    def entry_costs(
        self, entries: slice | np.ndarray, first: np.ndarray, second: np.ndarray
    ) -> Float[np.ndarray, "*options entries"]:
        """The same for some entries, with these PCIs at their two ends."""
        gap = first - second
        costs = np.zeros(gap.shape)
        for modulus, weights in self.terms:
            costs += weights[entries] * (gap % modulus == 0)
        return 2 * costs * ((first >= 0) & (second >= 0))

    def by_modulus(self, pci: Int[np.ndarray, " cells"]) -> dict[int, float]:
        """The figure for each modulus with a weight of 1, whether it counts or not."""
        first, second = pci[self.graph.rows], pci[self.graph.columns]
        gap, weights = first - second, self.graph.values * ((first >= 0) & (second >= 0))
        return {
            modulus: float(weights[gap % modulus == 0].sum()) for modulus in self.objective.moduli
        }

    def of_pairs(
        self, pairs: Int[np.ndarray, "pairs 2"], pci: Int[np.ndarray, " cells"]
    ) -> Float[np.ndarray, " pairs"]:
        """What each of these pairs adds to the total, which is 0 if the graph does not have it."""
        if not len(self._keys):
            return np.zeros(len(pairs))
        wanted = pairs[:, 0].astype(np.int64) << 32 | pairs[:, 1]
        entries = np.minimum(self._keys.searchsorted(wanted), len(self._keys) - 1)
        return self.entry_costs(entries, *pci[pairs.T]) * (self._keys[entries] == wanted)

    @cached_property
    def _keys(self) -> Int[np.ndarray, " entries"]:
        return self.graph.rows.astype(np.int64) << 32 | self.graph.columns

    def total(self, pci: Int[np.ndarray, " cells"]) -> float:
        return float(self.pair_costs(pci).sum() / 2)

    def exposure(self, pci: Int[np.ndarray, " cells"]) -> Float[np.ndarray, " cells"]:
        """The interference in the pairs that each cell is part of."""
        return np.bincount(self.graph.rows, self.pair_costs(pci), minlength=len(pci))

    def of_cell(
        self, cell: int, pci: Int[np.ndarray, " cells"], options: Int[np.ndarray, " options"]
    ) -> Float[np.ndarray, " options"]:
        """The cell's exposure with each of these PCIs, while all other cells stay as they are."""
        row = slice(self.graph.offsets[cell], self.graph.offsets[cell + 1])
        others, costs = pci[self.graph.columns[row]], np.zeros(len(options))
        for modulus, weights in self.terms:
            by_residue = np.bincount(others % modulus, weights[row] * (others >= 0), modulus)
            costs += by_residue[options % modulus]
        return 2 * costs * (options >= 0)
