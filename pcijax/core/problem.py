"""The one problem type that every method solves.

Only what handles JAX's own arrays imports JAX, so that the planner's quick jobs never load it.
"""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from enum import IntEnum
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

import numpy as np
import scipy.sparse as sp

from pcijax.core import checks, pair_graphs, rules
from pcijax.core.arrays import Bool, Int, Stored, Values, is_traced, stored
from pcijax.core.errors import InputError
from pcijax.core.graph import Graph, bucket, pad_to, stacked
from pcijax.core.objective import Objective, PartialModulus
from pcijax.core.pytrees import register, with_jax
from pcijax.core.rules import (
    CAP,
    CELL_POOLS,
    DIFFER_MOD,
    LOCKS,
    NO_LIMIT,
    NO_PCI,
    PARTIAL,
    POOL,
    RULES,
    SAME_SSS,
    Outline,
)

if TYPE_CHECKING:
    import jax
    from jraph import GraphsTuple

NR_PCIS = 1008
NR_MODULI = (3, 4, 6, 30)
_GRAPHS = ("interference", "conflicts", "differ_mod", "same_sss")


class Options(TypedDict, total=False):
    """What every constructor takes; see `Problem.from_edges`."""

    neighbours: Values | None
    confusions: Values
    derive_confusions: bool
    carriers: Values | None
    moduli: Iterable[int]
    modulus_weights: Iterable[float] | None
    num_pcis: int


class Flaw(IntEnum):
    """What went wrong in building a problem inside a trace, where nothing can be raised."""

    NONE = 0
    OVERFLOW = 1  # it has more pairs than its capacity
    BAD_WEIGHTS = 2  # one is negative or not finite


@dataclass(frozen=True)
class Problem:
    """A network, its objective and its hard rules, as a pytree.

    Build one with `from_edges`, `from_matrix`, `from_graphs_tuple`, `from_networkx` or
    `pcijax.rgg`, and add rules with `with_rules`. The fields are storage, not part of the public
    interface.

    >>> problem = Problem.from_edges(3, [(0, 1), (1, 2)], [2.0, 0.5])
    >>> problem.with_rules(live=[0, 1, 2], locked=[0]).rules
    ('locked cells',)
    """

    interference: Graph  # W
    conflicts: Graph  # pairs that must differ; values are the flags of `pair_graphs`
    differ_mod: Graph  # pairs that must differ mod their value
    same_sss: Graph  # pairs that must agree in PCI // 3
    pools: Bool[Stored, "pools num_pcis"]
    pool_of: Int[Stored, " cells"]  # each cell's row of `pools`
    live: Int[Stored, " cells"]  # NO_PCI where there is none
    locked: Bool[Stored, " cells"]
    max_changes: Int[Stored, ""]  # NO_LIMIT where there is none
    real: Bool[Stored, " cells"]  # false for padding, which comes last
    flaw: Int[Stored, ""]  # a `Flaw`. With one, no plan is valid
    moduli: tuple[int, ...]
    modulus_weights: tuple[float, ...]  # arrays if they came from a trace; see `_flatten`
    outline: Outline = field(default=Outline())  # see `outlined`
    partial_moduli: tuple[PartialModulus, ...] = ()  # each is also in `moduli`, with the weight 0

    @classmethod
    def from_edges(
        cls,
        cells: int,
        edges: Values,
        weights: Values | None = None,
        *,
        directed: bool = False,
        neighbours: Values | None = None,
        confusions: Values = (),
        derive_confusions: bool = True,
        carriers: Values | None = None,
        moduli: Iterable[int] = NR_MODULI,
        modulus_weights: Iterable[float] | None = None,
        num_pcis: int = NR_PCIS,
    ) -> "Problem":
        """A problem from pairs of cells and their interference weights (default 1).

        Args:
            directed: False sets `W[i, j] = W[j, i] = weight`. True reads the edges as the rows of
                a table D, adds up repeats, and sets `W = (D + D.T) / 2`.
            neighbours: pairs (listing cell, listed cell). By default these are the edges, listed
                both ways unless `directed`.
            confusions: more pairs that count as a confusion when they share a PCI.
            derive_confusions: whether two cells on one neighbour list are a confusion pair.
            carriers: a number for each cell. Cells on different carriers never interact.
            num_pcis: PCIs run from 0 to `num_pcis - 1`: 1008 for NR, 504 for LTE.

        A pair of a cell with itself is ignored. The weights may be traced, but not the pairs.
        """
        cells = checks.whole_number("the number of cells", cells, 1)
        num_pcis = checks.whole_number("num_pcis", num_pcis, 1, checks.MAX_PCIS)
        later = modulus_weights if is_traced(modulus_weights) else None
        moduli, factors = checks.objective(moduli, modulus_weights if later is None else None)
        if is_traced(edges, neighbours, confusions, carriers):
            raise InputError(
                "only the weights of from_edges may be traced: for traced pairs, use from_matrix"
            )
        edges = checks.cell_pairs("edges", edges, cells)
        if carriers is not None:
            carriers = checks.one_each("carriers", checks.numbers("carriers", carriers), cells)
        if neighbours is None:
            lists = pair_graphs.adjacency(cells, edges, symmetric=not directed)
        else:
            lists = pair_graphs.adjacency(cells, checks.cell_pairs("neighbours", neighbours, cells))
        confused = checks.cell_pairs("confusions", confusions, cells)
        flaw: np.ndarray | jax.Array = np.asarray(Flaw.NONE, np.int32)
        if is_traced(weights):
            import jax.numpy as jnp

            from pcijax.core import traced

            weights = jnp.asarray(weights, float)
            checks.shaped("weights", weights, (len(edges),), "one value for each edge")
            interference = traced.graph_of_edges(cells, edges, weights, directed, carriers)
            flaw = jnp.where(traced.are_weights(weights), flaw, Flaw.BAD_WEIGHTS)
        else:
            weights = np.ones(len(edges)) if weights is None else checks.weights("weights", weights)
            checks.one_each("weights", weights, len(edges), "edge")
            interference = pair_graphs.interference(cells, edges, weights, directed, carriers)
        problem = cls(
            interference=interference,
            conflicts=pair_graphs.conflicts(lists, confused, derive_confusions, carriers),
            differ_mod=Graph.empty(cells),
            same_sss=Graph.empty(cells),
            pools=np.ones((1, num_pcis), bool),
            pool_of=np.zeros(cells, np.int32),
            live=np.full(cells, NO_PCI, np.int32),
            locked=np.zeros(cells, bool),
            max_changes=np.asarray(NO_LIMIT, np.int32),
            real=np.ones(cells, bool),
            flaw=stored(flaw),
            moduli=moduli,
            modulus_weights=factors,
        )
        return problem if later is None else problem.with_moduli(moduli, later)

    @classmethod
    def from_matrix(
        cls,
        matrix: Values | sp.sparray | sp.spmatrix,
        *,
        capacity: tuple[int, int] | None = None,
        **options: Unpack[Options],
    ) -> "Problem":
        """A problem from a dense, SciPy or `BCOO` matrix D, with `W = (D + D.T) / 2`.

        Cell i lists cell j where `D[i, j]` is not 0. The options are those of `from_edges`.

        A JAX matrix may be traced. The problem then has room for `capacity`, which is
        (interfering pairs, conflicting pairs) and by default every pair. If that overflows, or a
        weight is negative or not finite, every plan is not valid and has NaN for its interference.
        """
        from pcijax.core import conversions

        given = conversions.square(matrix)
        if isinstance(given, conversions.Edges):
            return cls.from_edges(*given, directed=True, **options)
        return of_jax_matrix(len(given), given, capacity, options)

    @classmethod
    def from_graphs_tuple(cls, graph: "GraphsTuple", **options: Unpack[Options]) -> "Problem":
        """A problem from a `jraph.GraphsTuple` whose edge features are the weights.

        Its edges are directed, as in `from_matrix`: list a pair both ways for `W = weight`. Padding
        is left out. A `jraph.batch` becomes one network, in which its graphs do not interact.
        """
        from pcijax.core import conversions

        return cls.from_edges(*conversions.of_graphs_tuple(graph), directed=True, **options)

    @classmethod
    def from_networkx(
        cls, graph: object, weight: str | None = "weight", **options: Unpack[Options]
    ) -> "Problem":
        """A problem from a NetworkX graph. Cell i is the node `list(graph)[i]`.

        An edge weighs its attribute `weight`, or 1 if it has none, and parallel edges add up. A
        directed graph is read as the table D of `from_matrix`.
        """
        from pcijax.core import conversions

        return cls.from_edges(*conversions.of_networkx(graph, weight), directed=True, **options)

    def with_moduli(
        self,
        moduli: Iterable[int],
        weights: Iterable[float] | None = None,
        *,
        only_between: Mapping[int, Values] | None = None,
    ) -> "Problem":
        """The same network under another objective. The weights may be traced.

        `only_between` gives some moduli the cells, as indices or a mask, between which they count.
        """
        if only_between and is_traced(self.real, weights):
            raise InputError("only_between cannot be traced: call with_moduli before jit or vmap")
        if not is_traced(weights):
            moduli, weights = checks.objective(moduli, weights)
            weights, partial = rules.partial_moduli(moduli, weights, only_between or {}, self.size)
            problem = replace(self, moduli=moduli, modulus_weights=weights, partial_moduli=partial)
            return outlined(problem) if partial or self.partial_moduli else problem
        import jax.numpy as jnp

        from pcijax.core import traced

        moduli, factors = checks.objective(moduli, None)[0], jnp.asarray(weights, float)
        checks.one_each("the moduli's weights", factors, len(moduli), "modulus")
        flaw = jnp.where(traced.are_weights(factors), self.flaw, Flaw.BAD_WEIGHTS)
        return replace(
            self,
            moduli=moduli,
            modulus_weights=tuple(factors),
            partial_moduli=(),
            flaw=stored(flaw),
        )

    def with_rules(
        self,
        *,
        live: Values | None = None,
        locked: Values | None = None,
        pool: Iterable[int] | None = None,
        cell_pools: Mapping[int, Iterable[int]] | None = None,
        distinct: Values | None = None,
        differ_mod: Mapping[int, Values] | None = None,
        same_sss: Iterable[Iterable[int]] | None = None,
        max_changes: int | None = None,
    ) -> "Problem":
        """The problem with a live plan and hard rules. Each one given replaces its earlier value.

        Args:
            live: each cell's present PCI, or -1 for a new cell.
            locked: the cells that keep their live PCI, as indices or a boolean mask.
            pool: the PCIs that cells may take. It also clears earlier `cell_pools`.
            cell_pools: for single cells, the PCIs that they may take instead.
            distinct: more pairs that must not share a PCI.
            differ_mod: for each k, the pairs that must differ mod k.
            same_sss: groups of cells that must agree in `PCI // 3`.
            max_changes: how many cells may leave their live PCI. New cells do not count.
        """
        if is_traced(self.real, live, locked, pool, distinct, max_changes):
            raise InputError("rules cannot be traced: call with_rules before jit or vmap")
        cells, changes = self.size, dict[str, Any]()
        if live is not None:
            changes["live"] = rules.live_plan(live, cells)
        if locked is not None:
            changes["locked"] = rules.cell_mask("locked", locked, cells)
        if pool is not None or cell_pools is not None:
            table = rules.pool_table(np.asarray(self.pools[0]), cells, pool, cell_pools or {})
            changes["pools"], changes["pool_of"] = table
        if distinct is not None:
            if is_traced(self.conflicts):
                raise InputError("distinct cannot be added to a traced network: use from_edges")
            pairs = rules.rule_pairs("distinct", distinct, cells)
            changes["conflicts"] = pair_graphs.with_distinct(self.conflicts, pairs)
        if differ_mod is not None:
            changes["differ_mod"] = rules.differ_mod_graph(differ_mod, cells)
        if same_sss is not None:
            groups = [checks.indices("same_sss", group, cells).ravel() for group in same_sss]
            changes["same_sss"] = pair_graphs.cliques(cells, groups)
        if max_changes is not None:
            limit = checks.whole_number("max_changes", max_changes, 0)
            changes["max_changes"] = np.asarray(min(limit, NO_LIMIT), np.int32)
        problem = replace(self, **changes)
        problem._check_live_plan()
        return outlined(problem)

    @property
    def size(self) -> int:
        """The length of a plan: the cells, padding included."""
        return self.real.shape[-1]

    @property
    def num_cells(self) -> int:
        return int(np.sum(self.real))

    @property
    def num_pcis(self) -> int:
        return self.pools.shape[-1]

    @property
    def objective(self) -> Objective:
        return Objective(self.moduli, self.modulus_weights, self.partial_moduli)

    @property
    def rules(self) -> tuple[str, ...]:
        """The names of the hard rules in use, besides collisions and confusions."""
        if is_traced(self.real) or self.real.ndim > 1:
            return self.outline.rules
        pools = np.asarray(self.pools)[np.unique(np.asarray(self.pool_of)[np.asarray(self.real)])]
        in_use = {
            LOCKS: np.any(self.locked),
            POOL: not pools.all(),
            CELL_POOLS: (pools != pools[0]).any(),
            DIFFER_MOD: np.any(self.differ_mod.values),
            SAME_SSS: np.any(self.same_sss.values),
            CAP: self.max_changes != NO_LIMIT,
            PARTIAL: self.partial_moduli,
        }
        return tuple(name for name, used in in_use.items() if used)

    def __setstate__(self, state: dict[str, object]) -> None:
        register()  # a pickle may be all that a program has loaded of pcijax
        vars(self).update(state)

    def _check_live_plan(self) -> None:
        stranded = np.flatnonzero(self.locked & ((self.live < 0) | (self.live >= self.num_pcis)))
        if stranded.size:
            raise InputError(
                f"cell {stranded[0]} is locked but has no live PCI from 0 to {self.num_pcis - 1}: "
                "give it one in `live`, or unlock it"
            )
        if self.max_changes != NO_LIMIT and np.all(self.live == NO_PCI):
            raise InputError("max_changes needs a live plan to count from: pass `live` too")


_STATIC = ("moduli", "modulus_weights", "outline")
_ARRAYS = tuple(each.name for each in fields(Problem) if each.name not in _STATIC)


def has_array_weights(problem: Problem) -> bool:
    """Whether the moduli's weights came from a trace, so that compiled code cannot know them."""
    return not all(isinstance(weight, int | float) for weight in problem.modulus_weights)


def _flatten(problem: Problem) -> tuple[list[tuple[Any, Any]], tuple[Any, ...]]:
    """The moduli's weights are static if they are plain numbers, and leaves if they are arrays."""
    from jax.tree_util import GetAttrKey

    arrays = has_array_weights(problem)
    names = (*_ARRAYS, "modulus_weights") if arrays else _ARRAYS
    children = [(GetAttrKey(name), getattr(problem, name)) for name in names]
    return children, (problem.moduli, None if arrays else problem.modulus_weights, problem.outline)


def _unflatten(static: tuple[Any, ...], children: Iterable[Any]) -> Problem:
    values = dict(zip(_STATIC, static, strict=True))
    return Problem(**values | dict(zip((*_ARRAYS, "modulus_weights"), children, strict=False)))


with_jax(lambda jax: jax.tree_util.register_pytree_with_keys(Problem, _flatten, _unflatten))


def with_plain_weights(problem: Problem) -> Problem:
    """For the host: a problem that has left its trace, with the moduli's weights as numbers."""
    if not has_array_weights(problem):
        return problem
    return replace(problem, modulus_weights=tuple(map(float, problem.modulus_weights)))


def of_jax_matrix(
    cells: int,
    matrix: "jax.Array | jax.tree_util.Partial",
    capacity: tuple[int, int] | None,
    options: Options,
) -> Problem:
    """`Problem.from_matrix` in JAX, with shapes that do not depend on the values.

    Given a function that makes the matrix, `vmap` holds only one member's matrix at a time.
    """
    import jax.numpy as jnp

    from pcijax.core import traced

    rest = options.copy()
    for name in ("neighbours", "confusions"):
        if name in options:
            raise InputError(f"{name} cannot be used with a traced matrix: use from_edges")
    carriers = rest.pop("carriers", None)
    if carriers is not None:
        if not is_traced(carriers):  # frequencies can be too close for float32
            carriers = np.unique(checks.numbers("carriers", carriers), return_inverse=True)[1]
        carriers = jnp.asarray(carriers)
        checks.shaped("carriers", carriers, (cells,), f"one value for each cell ({cells})")
    blank = Problem.from_edges(cells, [], **rest)
    interference, conflicts, overflow, usable = traced.graphs_of_matrix(
        matrix,
        traced.checked_capacity(capacity, cells),
        rest.get("derive_confusions", True),
        carriers,
    )
    flaw = jnp.where(usable, overflow * Flaw.OVERFLOW, Flaw.BAD_WEIGHTS)
    flaw = jnp.maximum(flaw, blank.flaw)
    return replace(
        blank, interference=interference, conflicts=conflicts, flaw=stored(flaw.astype(jnp.int32))
    )


def outlined(problem: Problem) -> Problem:
    """The problem with its outline up to date. Once traced or stacked, it keeps what it has."""
    if is_traced(problem.real) or problem.real.ndim > 1:
        return problem
    widest = int(np.asarray(problem.pools).sum(axis=1).max())
    moduli = tuple(int(k) for k in np.unique(np.asarray(problem.differ_mod.values)) if k)
    outline = Outline(problem.rules, moduli, widest if widest < problem.num_pcis else None)
    return replace(problem, outline=outline)


def refuse_flawed(problem: Problem) -> None:
    """Say on the host what a trace could only record."""
    if problem.flaw == Flaw.OVERFLOW:
        raise InputError(
            "this problem has more pairs than its capacity: build it with a larger capacity"
        )
    if problem.flaw == Flaw.BAD_WEIGHTS:
        raise InputError("this problem has a weight that is negative or not finite: correct it")


def batch_kind(problem: Problem) -> Hashable:
    """What the problems of one stack must have in common."""
    partial = tuple((each.modulus, each.weight) for each in problem.partial_moduli)
    return problem.moduli, problem.modulus_weights, partial, problem.num_pcis


def stack(problems: Sequence[Problem]) -> Problem:
    """Pad problems to one shape and stack them, for `jax.vmap`. Padding changes no score."""
    if not problems:
        raise InputError("the batch is empty: give at least one problem")
    if is_traced(problems):
        raise InputError("stack runs on the host: inside a trace, build the problems under vmap")
    problems = [with_plain_weights(problem) for problem in problems]
    if len(set(map(batch_kind, problems))) > 1:
        raise InputError(
            "the problems of a batch differ in moduli, weights or num_pcis: solve them separately"
        )
    outlines = [outlined(p).outline for p in problems]
    widths = [outline.widest_pool for outline in outlines]
    outline = Outline(
        tuple(rule for rule in RULES if any(rule in outline.rules for outline in outlines)),
        tuple(sorted({k for outline in outlines for k in outline.differ_moduli})),
        None if None in widths else max(filter(None, widths)),
    )
    cells = max(p.size for p in problems)
    pools = max(len(p.pools) for p in problems)
    entries = {g: bucket(max(getattr(p, g).num_entries for p in problems)) for g in _GRAPHS}
    padded = [
        replace(
            p,
            **{g: getattr(p, g).padded(cells, entries[g]) for g in _GRAPHS},
            pools=pad_to(p.pools, pools, True),
            pool_of=pad_to(p.pool_of, cells),
            live=pad_to(p.live, cells, NO_PCI),
            locked=pad_to(p.locked, cells),
            real=pad_to(p.real, cells),
            outline=outline,
            partial_moduli=tuple(
                replace(m, cells=pad_to(m.cells, cells)) for m in p.partial_moduli
            ),
        )
        for p in problems
    ]
    return stacked(padded)
