"""The host's view of what one annealing run may change: residues, or whole PCIs."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from operator import add
from typing import NamedTuple, Self

import numpy as np
import scipy.sparse as sp
from jaxtyping import Bool, Int
from scipy.sparse.csgraph import connected_components, reverse_cuthill_mckee

from pcijax.core.graph import Graph
from pcijax.core.objective import PartialModulus
from pcijax.core.problem import Problem
from pcijax.search.digits import full_period, has_groups, heavy_period, objective, rule_moduli
from pcijax.search.kernel.instance import TABLE, Shape, Term

Plan = Int[np.ndarray, " cells"]  # PCIs or residues, in the problem's numbering or the model's
Mask = Bool[np.ndarray, " cells"]
# Beyond this many cells the counters leave the cache, so neighbours are put side by side.
_REORDER_ABOVE = 10_000
_WEIGHT_STEPS = 240  # the kernel knows the weights of the moduli to one part in this


def is_capped(problem: Problem) -> bool:
    return bool(int(problem.max_changes) < np.sum((problem.live >= 0) & ~problem.locked))


def shape_of(problem: Problem, whole: bool) -> Shape:
    """The kernel's shape for whole PCIs, or for residues, which leave the conflicts aside."""
    period = full_period(problem)
    if period > problem.num_pcis:  # moves then keep to the digits that fit
        period = 1
        for modulus in (*rule_moduli(problem), *sorted(problem.moduli)):
            if math.lcm(period, modulus) <= problem.num_pcis:
                period = math.lcm(period, modulus)
    values = problem.num_pcis if whole else period
    rules = [(min(k, values), 1) for k in rule_moduli(problem)]
    if has_groups(problem):
        rules.append((-(-values // 3), 3))
    if whole:
        rules.append((_span(problem), 1))
    hard = [Term(graph, n, ((n, 1),), divisor) for graph, (n, divisor) in enumerate(rules, 1)]
    return Shape(
        terms=(*_interference_terms(problem, values), *hard),
        values=values,
        period=period,
        whole=whole,
        has_pools=not _allowed(problem, values).all(),
        has_live=bool(np.any(problem.live >= 0)),
        capped=whole and is_capped(problem),
    )


class PairCost(NamedTuple):
    """What the pairs of one graph cost."""

    graph: sp.csr_array
    by_gap: np.ndarray  # for a unit of weight, by the gap between the values after the divisor
    divisor: int = 1
    is_rule: bool = False


@dataclass(frozen=True)
class SearchSpace:
    """Cells are renumbered here, the movers first. `cells` maps the numbers back."""

    shape: Shape
    cells: Int[np.ndarray, " cells"]
    movers: int
    graphs: tuple[sp.csr_array, ...]  # [movers, cells], as the terms number them
    objective: dict[int, float]  # the weight of each modulus
    partial_moduli: tuple[PartialModulus, ...]
    heavy_period: int
    live: Int[np.ndarray, " movers"]  # the value that is no change, or `shape.values`
    allowed: Bool[np.ndarray, "pools values"]
    pool_of: Int[np.ndarray, " movers"]
    cap: int  # how many movers may be away from their live value
    price: float  # of each of them, with each pair's interference counted once

    @classmethod
    def of(cls, problem: Problem, whole: bool, movable: Mask, plan: Plan, price: float = 0) -> Self:
        """The model in which the movable cells move and the others stay as in the plan."""
        shape = shape_of(problem, whole)
        graphs = [problem.interference.to_scipy()]
        rules = problem.differ_mod
        graphs += [_counts(rules, rules.values == k) for k in rule_moduli(problem)]
        # A pair in one SSS is a breach less.
        graphs += [-problem.same_sss.to_scipy()] if has_groups(problem) else []
        if whole:
            graphs.append(_counts(problem.conflicts, np.bitwise_count(problem.conflicts.values)))
        cells: np.ndarray = np.arange(problem.size)
        if problem.size > _REORDER_ABOVE:
            cells = reverse_cuthill_mckee(sp.csr_matrix(graphs[0]), symmetric_mode=True)
        cells = cells[np.argsort(~movable[cells], kind="stable")]
        movers = cells[: movable.sum()]
        if len(movers) < problem.size or problem.size > _REORDER_ABOVE:
            graphs = [graph[movers][:, cells].sorted_indices() for graph in graphs]

        live, pool_of = problem.live[movers], problem.pool_of[movers]
        in_range = (live >= 0) & (live < problem.num_pcis)
        # Among whole PCIs, a live one outside the pool may have to stay, under a cap.
        keepable = in_range & (whole | problem.pools[pool_of, np.where(in_range, live, 0)])
        spent = np.sum((problem.live >= 0) & (plan != problem.live) & ~movable)
        return cls(
            shape=shape,
            cells=cells,
            movers=len(movers),
            graphs=tuple(graphs),
            objective=objective(problem),
            partial_moduli=tuple(replace(m, cells=m.cells[cells]) for m in problem.partial_moduli),
            heavy_period=heavy_period(problem, shape.period),
            live=np.where(keepable, live % shape.values, shape.values),
            allowed=_allowed(problem, shape.values),
            pool_of=pool_of,
            cap=int(problem.max_changes) - int(spent + np.sum(live >= problem.num_pcis)),
            price=price / 2,
        )

    def values(self, plan: Plan) -> Plan:
        return (plan[self.cells] % self.shape.values).astype(np.int32)

    def plan(self, values: Plan) -> Plan:
        """The values in the problem's own numbering."""
        plan = np.empty(len(values), np.int32)
        plan[self.cells] = values
        return plan

    def partial_graphs(self, graph: sp.csr_array) -> list[sp.csr_array]:
        """For each partial modulus, these interference weights with 0 where it does not count."""
        graphs = []
        for each in self.partial_moduli:
            counts = each.cells[: self.movers].repeat(np.diff(graph.indptr))
            weights = graph.data * (counts & each.cells[graph.indices])
            graphs.append(sp.csr_array((weights, graph.indices, graph.indptr), graph.shape))
        return graphs

    @cached_property
    def pair_costs(self) -> list[PairCost]:
        def by_gap(charges: Iterable[tuple[int, float]]) -> np.ndarray:
            gaps = np.arange(self.shape.values)
            return np.sum([weight * (gaps % modulus == 0) for modulus, weight in charges], axis=0)

        costs = [PairCost(self.graphs[0], by_gap(self.objective.items()))]
        for each, graph in zip(
            self.partial_moduli, self.partial_graphs(self.graphs[0]), strict=True
        ):
            costs.append(PairCost(graph, by_gap([(each.modulus, each.weight)])))
        for term in self.shape.terms:
            if term.graph:
                costs.append(
                    PairCost(self.graphs[term.graph], by_gap(term.charges), term.divisor, True)
                )
        return costs

    @cached_property
    def components(self) -> Int[np.ndarray, " movers"]:
        """The connected part of every mover."""
        return self.parts(np.arange(self.movers))

    def parts(self, chosen: Int[np.ndarray, " n"], ignored: float = 0.0) -> Int[np.ndarray, " n"]:
        """The connected part of each of these movers, under every graph together.

        If a part of the interference links is `ignored`, it is the weakest, and so are conflicts.
        """
        graphs = [graph[chosen][:, chosen] for graph in self.graphs[: -1 if ignored else None]]
        if ignored and graphs[0].nnz:
            graphs[0] = graphs[0] > np.quantile(graphs[0].data, ignored)
        return connected_components(reduce(add, [g.astype(bool) for g in graphs]), False)[1]

    def changed(self, values: Plan) -> Int[np.ndarray, " n"]:
        """The movers that are away from their live value."""
        known = self.live < self.shape.values
        return np.flatnonzero(known & (values[: self.movers] != self.live))


def merged(shapes: Sequence[Shape]) -> Shape:
    """One shape for models that have the same terms."""
    pools, live = any(s.has_pools for s in shapes), any(s.has_live for s in shapes)
    return replace(shapes[0], has_pools=pools, has_live=live)


def _interference_terms(problem: Problem, values: int) -> list[Term]:
    """The table, with the costliest moduli that fit it, and a term for each of the others."""
    weights = {modulus: weight for modulus, weight in objective(problem).items() if weight}
    every = [*weights.values(), *(each.weight for each in problem.partial_moduli)]
    steps = [math.ceil(weight / max(every) * _WEIGHT_STEPS - 0.01) or 1 for weight in every]
    steps = [step // math.gcd(*steps) for step in steps]
    slots, table, others = 1, [], []
    for modulus, step in zip(weights, steps, strict=False):
        charge = min(modulus, values), step
        if math.lcm(slots, charge[0]) <= TABLE:
            slots = math.lcm(slots, charge[0])
            table.append(charge)
        else:
            others.append(Term(0, charge[0], (charge,)))
    for index, each in enumerate(problem.partial_moduli):
        charge = min(each.modulus, values), steps[len(weights) + index]
        others.append(Term(0, charge[0], (charge,), partial=index))
    return [Term(0, slots, tuple(table) or ((1, 0),)), *others]


def _span(problem: Problem) -> int:
    """A modulus under which the PCIs in play stay distinct, so a narrow pool needs few counters."""
    staying = problem.live[problem.locked | is_capped(problem)]
    pcis = np.append(np.flatnonzero(problem.pools.any(axis=0)), staying[staying >= 0])
    return min(1 << max(int(np.ptp(pcis)).bit_length(), 6), problem.num_pcis)


def _counts(graph: Graph, counts: Int[np.ndarray, " entries"]) -> sp.csr_array:
    matrix = graph.with_values(counts.astype(np.int8)).to_scipy().copy()
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


def _allowed(problem: Problem, values: int) -> Bool[np.ndarray, "pools values"]:
    pools = np.pad(problem.pools, ((0, 0), (0, -problem.num_pcis % values)))
    return np.logical_or.reduce(pools.reshape(len(pools), -1, values), axis=1)
