"""A network's lists and weights as graphs, in which the rows of a combined cell are one."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from pcijax.core.arrays import Int
from pcijax.core.graph import Graph
from pcijax.core.problem import NR_MODULI, Problem
from pcijax.planner.model import geometry
from pcijax.planner.model.cells import PCI_COUNTS, Cells
from pcijax.planner.model.doubts import Unsure, doubted
from pcijax.planner.model.geometry import NO_PAIRS
from pcijax.planner.model.lists import Lists
from pcijax.planner.model.masts import off_the_air
from pcijax.planner.model.network import Network
from pcijax.planner.options.rules import Rules

_MODULI = {"lte": (3, 6, 30), "nr": NR_MODULI}


def problem_of(
    cells: Cells, rules: Rules, lists: Lists, weights: sp.csr_array, unit: np.ndarray
) -> Problem:
    problem = Problem.from_edges(
        len(cells),
        NO_PAIRS,
        neighbours=lists.neighbours,
        confusions=lists.confusions,
        carriers=cells.carrier,
        num_pcis=PCI_COUNTS[cells.tech],
    )
    problem = _with_objective(problem, rules, cells)
    conflicts = without(problem.conflicts, _inside(problem.conflicts, unit))
    return replace(problem, interference=symmetric(weights, cells, unit), conflicts=conflicts)


def _with_objective(problem: Problem, rules: Rules, cells: Cells) -> Problem:
    """Unless the user chooses moduli or weights, only those with a physical effect count."""
    moduli = _MODULI[cells.tech] if rules.moduli is None else rules.moduli
    if rules.moduli is not None or rules.weights is not None:
        return problem.with_moduli(moduli, rules.weights)
    one_port = cells.one_port if cells.tech == "lte" else None
    if one_port is None or not one_port.any():
        return problem.with_moduli(moduli, [float(modulus != 6) for modulus in moduli])
    return problem.with_moduli(moduli, only_between=None if one_port.all() else {6: one_port})


def symmetric(weights: sp.csr_array, cells: Cells, unit: np.ndarray) -> Graph:
    """A cell does not interfere with itself, nor with anything while it is off the air."""
    graph, silent = Graph.from_scipy((weights + weights.T) / 2), off_the_air(cells)
    if silent.any():
        graph = without(graph, silent[graph.rows] | silent[graph.columns])
    return without(graph, _inside(graph, unit))


def _inside(graph: Graph, unit: np.ndarray) -> np.ndarray:
    """Which entries join two rows of one cell."""
    if np.array_equal(unit, np.arange(len(unit))):
        return np.zeros(graph.num_entries, bool)
    return unit[graph.rows] == unit[graph.columns]


def without(graph: Graph, entries: np.ndarray) -> Graph:
    if not entries.any():
        return graph
    return Graph.from_scipy(graph.with_values(graph.values * ~entries).to_scipy().copy())


def units_of(network: Network) -> Int[np.ndarray, " cells"]:
    """Rows that may be one combined cell are not held against each other either."""
    cells, rows = network.cells, np.arange(len(network.cells))
    unsure = [r for r in network.remarks if getattr(r, "why", None) is Unsure.PERHAPS_COMBINED]
    if cells.combined is None and not unsure:
        return rows
    known = np.full(len(rows), -1) if cells.combined is None else cells.combined
    station = cells.site if cells.station is None else cells.station
    keys = np.c_[np.where(known < 0, -1 - rows, known), np.zeros((len(rows), 3), int)]
    perhaps = doubted(cells.names, unsure) & (known < 0)
    keys[perhaps] = np.c_[np.full(len(rows), len(rows)), station, cells.carrier, cells.pci][perhaps]
    first, same = geometry.distinct_rows(keys)
    return first[same]
