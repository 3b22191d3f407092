"""The host's view of what one annealing run may change: residues, or whole PCIs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from operator import add

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components, reverse_cuthill_mckee

from pcijax.core.graph import Graph
from pcijax.core.problem import Problem
from pcijax.search.kernel.instance import Shape, Term

# Beyond this many cells the counters leave the cache, so neighbours are put side by side.
_REORDER_ABOVE = 20_000


def objective(problem: Problem) -> dict[int, float]:
    """Each modulus once, with its weight relative to the largest."""
    weights = dict.fromkeys(problem.moduli, 0.0)
    for modulus, weight in zip(problem.moduli, problem.modulus_weights, strict=True):
        weights[modulus] += weight
    top = max(weights.values()) or 1.0
    return {modulus: weight / top for modulus, weight in weights.items()}


def rule_moduli(problem: Problem) -> list[int]:
    return [int(k) for k in np.unique(problem.differ_mod.values) if k]


def has_groups(problem: Problem) -> bool:
    return bool(np.any(problem.same_sss.values))


def full_period(problem: Problem) -> int:
    """Interference, and every rule but the conflicts, depend only on the PCI modulo this."""
    return math.lcm(*problem.moduli, *rule_moduli(problem), 3 if has_groups(problem) else 1)


def is_capped(problem: Problem) -> bool:
    return int(problem.max_changes) < np.sum((problem.live >= 0) & ~problem.locked)


def shape_of(problem: Problem, whole: bool) -> Shape:
    """The kernel's shape for whole PCIs, or for residues, which leave the conflicts aside."""
    period = full_period(problem)
    if period > problem.num_pcis:  # moves then keep to the digits that fit
        period = 1
        for modulus in (*rule_moduli(problem), *sorted(problem.moduli)):
            if math.lcm(period, modulus) <= problem.num_pcis:
                period = math.lcm(period, modulus)
    values = problem.num_pcis if whole else period
    slots = [(min(k, values), 1) for k in rule_moduli(problem)]
    slots += [(-(-values // 3), 3)] * has_groups(problem) + [(_span(problem), 1)] * whole
    terms = [Term(0, min(modulus, values)) for modulus in objective(problem)]
    terms += [Term(graph, *slot) for graph, slot in enumerate(slots, 1)]
    return Shape(
        terms=tuple(terms),
        values=values,
        period=period,
        whole=whole,
        has_pools=not _allowed(problem, values).all(),
        has_live=bool(np.any(problem.live >= 0)),
        capped=whole and is_capped(problem),
    )


@dataclass(frozen=True)
class Model:
    """Cells are renumbered here, the movers first. `cells` maps the numbers back."""

    shape: Shape
    cells: np.ndarray
    movers: int
    graphs: tuple[sp.csr_array, ...]  # [cells, movers], as the terms number them
    factors: np.ndarray  # [terms]
    live: np.ndarray  # [movers]: the value that is no change, or `shape.values`
    allowed: np.ndarray  # bool [pools, values]
    pool_of: np.ndarray  # [movers]
    cap: int  # how many movers may be away from their live value
    price: float  # of a change, in the units of the first graph and the factors

    @classmethod
    def of(
        cls,
        problem: Problem,
        whole: bool,
        movable: np.ndarray,
        plan: np.ndarray,
        price: float = 0.0,
    ) -> "Model":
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
            graphs = [graph[movers][:, cells].T.tocsr() for graph in graphs]

        live, pool_of = problem.live[movers], problem.pool_of[movers]
        in_range = (live >= 0) & (live < problem.num_pcis)
        # Among whole PCIs, a live one outside the pool may have to stay, under a cap.
        keepable = in_range & (whole | problem.pools[pool_of, np.where(in_range, live, 0)])
        spent = np.sum((problem.live >= 0) & (plan != problem.live) & ~movable)
        hard = len(shape.terms) - len(objective(problem))
        return cls(
            shape=shape,
            cells=cells,
            movers=len(movers),
            graphs=tuple(graphs),
            factors=np.array([*objective(problem).values(), *[1.0] * hard], np.float32),
            live=np.where(keepable, live % shape.values, shape.values),
            allowed=_allowed(problem, shape.values),
            pool_of=pool_of,
            cap=int(problem.max_changes) - int(spent + np.sum(live >= problem.num_pcis)),
            price=price
            / 2
            * sum(objective(problem).values())
            / (sum(problem.modulus_weights) or 1),
        )

    def values(self, plan: np.ndarray) -> np.ndarray:
        return (plan[self.cells] % self.shape.values).astype(np.int32)

    def plan(self, values: np.ndarray) -> np.ndarray:
        """The values in the problem's own numbering."""
        plan = np.empty(len(values), np.int32)
        plan[self.cells] = values
        return plan

    @cached_property
    def rows_of_movers(self) -> list[sp.csr_array]:
        """The graphs as [movers, cells]. With no fixed cells they are symmetric already."""
        return [g if self.movers == len(self.cells) else g.T.tocsr() for g in self.graphs]

    @cached_property
    def components(self) -> np.ndarray:
        """The connected part of every mover."""
        return self.parts(np.arange(self.movers))

    def parts(self, chosen: np.ndarray, ignored: float = 0.0) -> np.ndarray:
        """The connected part of each of these movers, under every graph together.

        If a part of the interference links is `ignored`, it is the weakest, and so are conflicts.
        """
        graphs = [graph[chosen][:, chosen] for graph in self.graphs[: -1 if ignored else None]]
        if ignored and graphs[0].nnz:
            graphs[0] = graphs[0] > np.quantile(graphs[0].data, ignored)
        return connected_components(reduce(add, [g.astype(bool) for g in graphs]), False)[1]

    def changed(self, values: np.ndarray) -> np.ndarray:
        """The movers that are away from their live value."""
        return np.flatnonzero(
            (self.live < self.shape.values) & (values[: self.movers] != self.live)
        )


def merged(shapes: Sequence[Shape]) -> Shape:
    """One shape for models that have the same terms."""
    pools, live = any(s.has_pools for s in shapes), any(s.has_live for s in shapes)
    return replace(shapes[0], has_pools=pools, has_live=live)


def _span(problem: Problem) -> int:
    """A modulus under which the PCIs in play stay distinct, so a narrow pool needs few counters."""
    staying = problem.live[problem.locked | is_capped(problem)]
    pcis = np.append(np.flatnonzero(problem.pools.any(axis=0)), staying[staying >= 0])
    return min(1 << max(int(np.ptp(pcis)).bit_length(), 6), problem.num_pcis)


def _counts(graph: Graph, counts: np.ndarray) -> sp.csr_array:
    matrix = graph.with_values(counts.astype(np.int8)).to_scipy().copy()
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


def _allowed(problem: Problem, values: int) -> np.ndarray:
    pools = np.pad(problem.pools, ((0, 0), (0, -problem.num_pcis % values)))
    return np.logical_or.reduce(pools.reshape(len(pools), -1, values), axis=1)
