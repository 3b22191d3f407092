"""The greedy way to spend a budget of changes, which `plan --max-changes` has to beat."""

import numpy as np
import scipy.sparse as sp

from pcijax.core.problem import Problem


def greedy_changes(problem: Problem, budget: int) -> np.ndarray:
    """From the live plan, take the move that gains most per changed cell, again and again.

    A move gives one cell its best PCI, or lets two or three cells of a site pass their residues
    mod 3 around, each taking its best PCI: the site rule would otherwise freeze every residue.
    Faults come before interference, and changing a cell again is free.

    Every cell needs a live PCI, the site rule must hold already, and each modulus must be a
    multiple of 3, so that cells of one site never interfere.
    """
    pci, live = np.array(problem.live), np.asarray(problem.live)
    free = np.flatnonzero(~problem.locked)
    site = problem.differ_mod.to_scipy().astype(bool)
    weights, conflicts = (
        (graph - graph * site)[free]
        for graph in (problem.interference.to_scipy(), problem.conflicts.to_scipy().sign() * 1.0)
    )
    per_fault = 2 * sum(problem.modulus_weights) * weights.sum() + 1
    moves = [np.arange(len(free))[:, None], *_cycles(site[free][:, free])]

    def sharing(graph: sp.csr_array, modulus: int) -> np.ndarray:
        """[free cells, PCIs]: the weight of the neighbours that share the residue of a PCI."""
        owners = (np.arange(len(pci)), pci % modulus)
        residues = sp.csr_array((np.ones(len(pci)), owners), (len(pci), modulus))
        return (graph @ residues).toarray()[:, np.arange(problem.num_pcis) % modulus]

    while True:
        faults = sharing(conflicts, problem.num_pcis) + sharing(site[free], 3)
        cost = per_fault * (faults + ~problem.pools[problem.pool_of[free]])
        for modulus, factor in zip(problem.moduli, problem.modulus_weights, strict=True):
            cost += 2 * factor * sharing(weights, modulus)
        gain = np.take_along_axis(cost, pci[free, None], axis=1) - cost
        by_residue = gain.reshape(len(free), -1, 3)
        best_gain, best_pci = by_residue.max(axis=1), 3 * by_residue.argmax(axis=1) + np.arange(3)
        left, candidates = budget - np.sum(pci != live), []
        for members in filter(len, moves):
            if members.shape[1] == 1:
                residues, vacated = best_gain.argmax(axis=1)[:, None], 0
            else:
                residues, vacated = pci[free[np.roll(members, 1, axis=1)]] % 3, per_fault
            price = (pci == live)[free[members]].sum(axis=1)
            total = (best_gain[members, residues] + vacated).sum(axis=1)
            rate = np.where(
                (price <= left) & (total > 1e-12 * per_fault), total / (price + 1e-6), 0
            )
            top = rate.argmax()
            candidates.append((rate[top], members[top], residues[top]))
        rate, members, residues = max(candidates, key=lambda candidate: candidate[0])
        if rate == 0:
            return pci
        pci[free[members]] = best_pci[members, residues]


def _cycles(site: sp.csr_array) -> list[np.ndarray]:
    """The pairs of cells that must differ mod 3, and the trios in both directions."""
    mates = [set(row) for row in site.tolil().rows]
    pairs = [(i, j) for i, others in enumerate(mates) for j in others if i < j]
    trios = [(i, j, k) for i, j in pairs for k in mates[i] & mates[j] if i < k]
    return [np.array(pairs), np.array(trios)]
