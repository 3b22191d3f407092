"""Who interferes with each cell, and by which evidence."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from pcijax.core.arrays import Bool, Float, Int
from pcijax.core.objective import Interference
from pcijax.planner.model import geometry
from pcijax.planner.model.basis import POSITIONS
from pcijax.planner.model.build import Model
from pcijax.planner.model.geometry import Pairs
from pcijax.planner.model.network import Kind


@dataclass(frozen=True)
class Interferers:
    """A row for each cell and interferer. The cells are in order, each with its strongest first.

    A cell that the weighted table does not mention has the model's interferers, with weight 0.
    """

    cell: Int[np.ndarray, " rows"]
    other: Int[np.ndarray, " rows"]
    weight: Float[np.ndarray, " rows"]  # what the pair adds to the interference, both ways
    modelled_weight: Float[np.ndarray, " rows"]  # the same, for the modelled interference
    equal: Bool[np.ndarray, "rows moduli"]  # under which of the moduli the two PCIs are equal
    km: Float[np.ndarray, " rows"]  # NaN where a position is unknown
    evidence: Int[np.ndarray, " rows"]  # the most telling of the sources that has the pair
    moduli: tuple[int, ...]  # those that count
    sources: tuple[str, ...]  # such as "handovers". The last one is "positions".


def strongest_interferers(
    model: Model, pci: Int[np.ndarray, " cells"], top: int | None = None, cell: int | None = None
) -> Interferers:
    """The `top` interferers, or all of them, of every cell or of one, under these PCIs."""
    shown, modelled = model.interference, model.modelled_interference
    pairs = _interfering(shown, pci, cell)
    if model.basis.measured:
        estimated = _interfering(modelled, pci, cell)
        pairs = np.concatenate([pairs, estimated[shown.graph.degrees[estimated[:, 0]] == 0]])
    weight, modelled_weight = shown.of_pairs(pairs, pci), modelled.of_pairs(pairs, pci)
    order = np.lexsort((-modelled_weight, -weight, pairs[:, 0]))
    if top is not None:
        owner = pairs[order, 0]
        order = order[np.arange(len(order)) - owner.searchsorted(owner) < top]
    pairs, objective = pairs[order], shown.objective
    (first, second), (evidence, sources) = pairs.T, _evidence(model, pairs)
    moduli = np.array(objective.counted, int)
    equal = (pci[first] - pci[second])[:, None] % moduli == 0
    for each in objective.partial:
        equal[:, moduli == each.modulus] &= each.cells[pairs].all(axis=1, keepdims=True)
    return Interferers(
        first,
        second,
        weight[order],
        modelled_weight[order],
        equal,
        geometry.distances(model.cells, pairs),
        evidence,
        objective.counted,
        sources,
    )


def _interfering(interference: Interference, pci: np.ndarray, cell: int | None) -> Pairs:
    graph = interference.graph
    entries = slice(None) if cell is None else slice(*graph.offsets[cell : cell + 2])
    pairs = np.stack([graph.rows[entries], graph.columns[entries]], axis=1)
    return pairs[interference.entry_costs(entries, *pci[pairs.T]) > 0]


def _evidence(model: Model, pairs: Pairs) -> tuple[Int[np.ndarray, " pairs"], tuple[str, ...]]:
    tables: list[tuple[str, sp.csr_array]] = [
        (counts.kind.value, counts.weights) for counts in model.evidence.counts
    ]
    if any(table.kind is Kind.NEIGHBOURS for table in model.network.tables):
        tables.append((Kind.NEIGHBOURS.value, model.relations.scored))
    evidence, (first, second) = np.full(len(pairs), len(tables)), pairs.T
    for number, (_, table) in reversed(list(enumerate(tables))) if len(pairs) else ():
        evidence[table[first, second] + table[second, first] > 0] = number
    return evidence, (*(name for name, _ in tables), POSITIONS)
