"""The whole problem as a model for OR-Tools CP-SAT."""

import math
import time

import loky
import numpy as np
from ortools.sat.python import cp_model

from pcijax.core.problem import DIFFER_MOD, NO_PCI, POOL, Problem

# CP-SAT brings in its neighbourhood searches only with several threads, even on one core.
_LEAST_THREADS = 3
_LARGEST_COST = 10**6


def solve_with_cp_sat(
    problem: Problem, seed: int, limit: float | None
) -> tuple[np.ndarray, float, float]:
    """The plan (NO_PCI throughout if it found none), and the seconds of solving and modelling."""
    began = time.perf_counter()
    model, pcis = _model(problem)
    built = time.perf_counter()
    solver = cp_model.CpSolver()
    solver.parameters.random_seed = seed
    solver.parameters.num_workers = threads = max(loky.cpu_count(), _LEAST_THREADS)
    solver.parameters.num_full_subsolvers = threads // 2
    solver.parameters.linearization_level = 0  # the LP bound of a partition problem is 0
    solver.parameters.max_time_in_seconds = limit or math.inf
    found = solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    plan = np.array([solver.value(pci) if found else NO_PCI for pci in pcis])
    return plan, time.perf_counter() - built, built - began


def _model(problem: Problem) -> tuple[cp_model.CpModel, list[cp_model.IntVar]]:
    """Residues are one-hot Booleans, so the objective and the mod-k rules are plain clauses."""
    if unmodelled := set(problem.rules) - {POOL, DIFFER_MOD}:
        raise ValueError(f"the CP-SAT model lacks {', '.join(sorted(unmodelled))}")
    model = cp_model.CpModel()
    rule_pairs, ks = problem.differ_mod.pairs()
    moduli = sorted({*problem.moduli, *ks.tolist()})
    pool = np.flatnonzero(problem.pools[problem.pool_of[0]]).tolist()
    cells = [_cell(model, pool, moduli) for _ in range(problem.num_cells)]
    pcis, residues = [pci for pci, _ in cells], [one_hot for _, one_hot in cells]
    for (i, j), k in zip(rule_pairs.tolist(), ks.tolist(), strict=True):
        for first, second in zip(residues[i][k], residues[j][k], strict=True):
            model.add_bool_or(~first, ~second)
    for clique in _clique_cover(problem):
        model.add_all_different(pcis[cell] for cell in clique)
    pairs, weights = problem.interference.pairs()
    scale = _LARGEST_COST / (weights.max(initial=0) * max(problem.modulus_weights) or 1)
    terms = []
    for (i, j), weight in zip(pairs.tolist(), weights, strict=True):
        for modulus, factor in zip(problem.moduli, problem.modulus_weights, strict=True):
            equal = model.new_bool_var("")
            for first, second in zip(residues[i][modulus], residues[j][modulus], strict=True):
                model.add_bool_or(~first, ~second, equal)
            terms.append(round(scale * weight * factor) * equal)
    model.minimize(sum(terms))
    return model, pcis


def _cell(
    model: cp_model.CpModel, pool: list[int], moduli: list[int]
) -> tuple[cp_model.IntVar, dict[int, list[cp_model.IntVar]]]:
    period = math.lcm(*moduli)
    pci = model.new_int_var_from_domain(cp_model.Domain.from_values(pool), "")
    one_hot = {m: [model.new_bool_var("") for _ in range(m)] for m in sorted({*moduli, period})}
    model.add_exactly_one(one_hot[period])
    residue = sum(value * chosen for value, chosen in enumerate(one_hot[period]))
    model.add(pci == period * model.new_int_var(0, pool[-1] // period, "") + residue)
    for modulus in set(moduli) - {period}:
        for value, chosen in enumerate(one_hot[modulus]):
            model.add_exactly_one(~chosen, *one_hot[period][value::modulus])
    return pci, one_hot


def _clique_cover(problem: Problem) -> list[list[int]]:
    """Greedy cliques that cover every conflict: fewer and stronger than a constraint a pair."""
    graph = problem.conflicts.to_scipy()
    neighbours = [set(row.tolist()) for row in np.split(graph.indices, graph.indptr[1:-1])]
    uncovered, cliques = [set(row) for row in neighbours], []
    for cell in range(problem.num_cells):
        while uncovered[cell]:
            clique, candidates = [cell], neighbours[cell]
            while candidates:
                clique.append(min(candidates & uncovered[cell] or candidates))
                candidates = candidates & neighbours[clique[-1]]
            for member in clique:
                uncovered[member].difference_update(clique)
            cliques.append(clique)
    return cliques
