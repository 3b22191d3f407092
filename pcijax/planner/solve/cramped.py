"""Where long lists leave a residue few PCIs, a cell may end up with one that is used nearby.

The lists that we were not given may well relate the two, so such a cell takes other residues.
"""

import numpy as np
from scipy.spatial import KDTree

from pcijax.core.arrays import Float, Int
from pcijax.core.graph import Graph
from pcijax.core.problem import Problem
from pcijax.planner.model import geometry

_CRAMPED = 0.7  # of the mean reuse distance of the cells that it must differ from
_SACRIFICE = 0.1  # of a cell's weights, for a reuse at no distance at all
_MOST_RELIEVED = 2000


def relieve(
    where: Float[np.ndarray, "cells 3"],
    carrier: Int[np.ndarray, " cells"],
    problem: Problem,
    pci: Int[np.ndarray, " cells"],
    allowance: float,
) -> Int[np.ndarray, " cells"]:
    """Each such cell that changes anyway takes a PCI that is reused farther, if that adds little.

    Little is the allowance, or for a busy cell a share of its weights that grows with the need.
    """
    km = geometry.reuse_distances(where, carrier, pci)[0]
    reused, around = np.isfinite(km), problem.conflicts.to_scipy().astype(bool)
    usual = around @ np.where(reused, km, 0) / np.maximum(around @ reused.astype(float), 1)
    cramped = (km < _CRAMPED * usual) & (pci != problem.live) & (problem.same_sss.degrees == 0)
    if not cramped.any():
        return pci
    cells = np.flatnonzero(cramped)
    pci, placed = pci.copy(), np.flatnonzero(~np.isnan(where[:, 0]))
    layered = geometry.in_layers(where, carrier)
    tree, count = KDTree(layered[placed]), min(3 * problem.num_pcis, len(placed))
    for cell in cells[np.argsort(km[cells] / usual[cells], kind="stable")][:_MOST_RELIEVED]:
        distances, nearest = map(np.asarray, tree.query(layered[cell], range(1, count + 1)))
        others, farthest = placed[nearest] != cell, np.full(problem.num_pcis, np.inf)
        np.minimum.at(farthest, pci[placed[nearest[others]]], distances[others])
        # Keeping the residue mod 3 keeps the mast's rules.
        options = np.arange(pci[cell] % 3, problem.num_pcis, 3)
        costs = _costs(problem, pci, cell, options)
        added = costs - costs[pci[cell] // 3]
        need = 1 - km[cell] / (_CRAMPED * usual[cell])
        most = max(allowance, need * _SACRIFICE * _row(problem.interference, cell)[1].sum())
        fits = problem.pools[problem.pool_of[cell], options] & (added <= most)
        fits &= ~np.isin(options, pci[_row(problem.conflicts, cell)[0]])
        # Any distance that is not cramped will do, and then the interference decides.
        reach = np.minimum(farthest[options], _CRAMPED * usual[cell])
        best = np.lexsort((-farthest[options], added, -reach, ~fits))[0]
        if fits[best] and farthest[options[best]] > farthest[pci[cell]]:
            pci[cell] = options[best]
    return pci


def _costs(
    problem: Problem, pci: Int[np.ndarray, " cells"], cell: int, options: Int[np.ndarray, " n"]
) -> Float[np.ndarray, " n"]:
    """The interference in the cell's pairs with each of these PCIs."""
    others, weights = _row(problem.interference, cell)
    terms = zip(problem.moduli, problem.modulus_weights, strict=True)
    parts = [w * np.bincount(pci[others] % m, weights, m)[options % m] for m, w in terms]
    return 2 * np.sum(parts, axis=0)


def _row(graph: Graph, cell: int) -> tuple[np.ndarray, np.ndarray]:
    own = slice(graph.offsets[cell], graph.offsets[cell + 1])
    return graph.columns[own], graph.values[own]
