"""Which moduli count, and what a plan's interference is under them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from jaxtyping import Bool, Float, Int

from pcijax.core import checks
from pcijax.core.graph import Graph
from pcijax.core.problem import NR_MODULI
from pcijax.planner.model.cells import Cells
from pcijax.planner.options.rules import Rules

_MODULI = {"lte": (3, 6, 30), "nr": NR_MODULI}


@dataclass(frozen=True)
class Objective:
    moduli: tuple[int, ...]
    weights: tuple[float, ...]
    # Mod 6 also counts, with weight 1, for each pair of two such cells.
    one_port: Bool[np.ndarray, " cells"] | None = None

    @classmethod
    def of(cls, rules: Rules, cells: Cells) -> "Objective":
        moduli = _MODULI[cells.tech] if rules.moduli is None else rules.moduli
        return cls(*checks.objective(moduli, rules.weights))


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
        if (one_port := objective.one_port) is not None:
            terms.append((6, graph.values * (one_port[graph.rows] & one_port[graph.columns])))
        return terms

    def pair_costs(self, pci: Int[np.ndarray, " cells"]) -> Float[np.ndarray, " entries"]:
        """For each entry of the graph, what its pair adds to the total, both ways together."""
        first, second = pci[self.graph.rows], pci[self.graph.columns]
        costs = np.zeros(len(first))
        for modulus, weights in self.terms:
            costs += weights * ((first - second) % modulus == 0)
        return 2 * costs * ((first >= 0) & (second >= 0))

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
