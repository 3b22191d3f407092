"""The one problem type that every method solves."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import jax
import numpy as np
import scipy.sparse as sp

from pcijax.core import checks, pair_graphs
from pcijax.core.errors import InputError
from pcijax.core.graph import Array, Graph, bucket, pad_to, stacked

NR_PCIS = 1008
NR_MODULI = (3, 4, 6, 30)
NO_PCI = -1
NO_LIMIT = np.iinfo(np.int32).max
LOCKS, POOL, CELL_POOLS, DIFFER_MOD, SAME_SSS, CAP = RULES = (
    "locked cells",
    "a PCI pool",
    "per-cell pools",
    "pairs that must differ mod k",
    "groups that share an SSS",
    "a cap on changes",
)
_GRAPHS = ("interference", "conflicts", "differ_mod", "same_sss")


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Problem:
    """A network, its objective and its hard rules, as a pytree.

    Build one with `from_edges`, `from_matrix`, `from_graphs_tuple` or `pcijax.rgg`, and add rules
    with `with_rules`. The fields are storage, not part of the public interface.

    >>> problem = Problem.from_edges(3, [(0, 1), (1, 2)], [2.0, 0.5])
    >>> problem.with_rules(live=[0, 1, 2], locked=[0]).rules
    ('locked cells',)
    """

    interference: Graph  # W
    conflicts: Graph  # pairs that must differ; values are the flags of `pair_graphs`
    differ_mod: Graph  # pairs that must differ mod their value
    same_sss: Graph  # pairs that must agree in PCI // 3
    pools: Array  # bool [pools, num_pcis]
    pool_of: Array  # int32 [cells]: each cell's row of `pools`
    live: Array  # int32 [cells], NO_PCI where there is none
    locked: Array  # bool [cells]
    max_changes: Array  # int32 [], NO_LIMIT where there is none
    real: Array  # bool [cells]: false for padding, which comes last
    moduli: tuple[int, ...] = field(metadata={"static": True})
    modulus_weights: tuple[float, ...] = field(metadata={"static": True})

    @classmethod
    def from_edges(
        cls,
        cells: int,
        edges: Any,
        weights: Any = None,
        *,
        directed: bool = False,
        neighbours: Any = None,
        confusions: Any = (),
        derive_confusions: bool = True,
        carriers: Any = None,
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

        A pair of a cell with itself is ignored.
        """
        cells = checks.whole_number("the number of cells", cells, 1)
        num_pcis = checks.whole_number("num_pcis", num_pcis, 1, checks.MAX_PCIS)
        moduli, modulus_weights = checks.objective(moduli, modulus_weights)
        edges = checks.cell_pairs("edges", edges, cells)
        weights = np.ones(len(edges)) if weights is None else checks.weights("weights", weights)
        checks.one_each("weights", weights, len(edges), "edge")
        if carriers is not None:
            carriers = checks.one_each("carriers", checks.numbers("carriers", carriers), cells)
        if neighbours is None:
            lists = pair_graphs.adjacency(cells, edges, symmetric=not directed)
        else:
            lists = pair_graphs.adjacency(cells, checks.cell_pairs("neighbours", neighbours, cells))
        confused = checks.cell_pairs("confusions", confusions, cells)
        return cls(
            interference=pair_graphs.interference(cells, edges, weights, directed, carriers),
            conflicts=pair_graphs.conflicts(lists, confused, derive_confusions, carriers),
            differ_mod=Graph.empty(cells),
            same_sss=Graph.empty(cells),
            pools=np.ones((1, num_pcis), bool),
            pool_of=np.zeros(cells, np.int32),
            live=np.full(cells, NO_PCI, np.int32),
            locked=np.zeros(cells, bool),
            max_changes=np.asarray(NO_LIMIT, np.int32),
            real=np.ones(cells, bool),
            moduli=moduli,
            modulus_weights=modulus_weights,
        )

    @classmethod
    def from_matrix(cls, matrix: Any, **options: Any) -> "Problem":
        """A problem from a dense or SciPy matrix D, with `W = (D + D.T) / 2`.

        Cell i lists cell j where `D[i, j]` is not 0. The options are those of `from_edges`.
        """
        if not sp.issparse(matrix):
            matrix = checks.numbers("the matrix", matrix)
        if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
            raise InputError(f"the matrix must be square, not of shape {matrix.shape}")
        table = sp.coo_array(matrix)
        listed = table.data != 0
        edges = np.stack(table.coords, axis=1)[listed]
        return cls.from_edges(matrix.shape[0], edges, table.data[listed], directed=True, **options)

    @classmethod
    def from_graphs_tuple(cls, graph: Any, **options: Any) -> "Problem":
        """A problem from a `jraph.GraphsTuple` whose edge features are the weights.

        Its edges are directed, as in `from_matrix`: list a pair both ways for `W = weight`.
        """
        edges = np.stack([graph.senders, graph.receivers], axis=1)
        weights = None if graph.edges is None else checks.numbers("edges", graph.edges).ravel()
        return cls.from_edges(int(np.sum(graph.n_node)), edges, weights, directed=True, **options)

    def with_moduli(
        self, moduli: Iterable[int], weights: Iterable[float] | None = None
    ) -> "Problem":
        """The same network under another objective."""
        moduli, weights = checks.objective(moduli, weights)
        return replace(self, moduli=moduli, modulus_weights=weights)

    def with_rules(
        self,
        *,
        live: Any = None,
        locked: Any = None,
        pool: Iterable[int] | None = None,
        cell_pools: Mapping[int, Iterable[int]] | None = None,
        distinct: Any = None,
        differ_mod: Mapping[int, Any] | None = None,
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
        cells, changes = self.size, dict[str, Any]()
        if live is not None:
            changes["live"] = _live_plan(live, cells)
        if locked is not None:
            changes["locked"] = _cell_mask("locked", locked, cells)
        if pool is not None or cell_pools is not None:
            changes["pools"], changes["pool_of"] = self._pools(pool, cell_pools or {})
        if distinct is not None:
            pairs = _rule_pairs("distinct", distinct, cells)
            changes["conflicts"] = pair_graphs.with_distinct(self.conflicts, pairs)
        if differ_mod is not None:
            changes["differ_mod"] = _differ_mod_graph(differ_mod, cells)
        if same_sss is not None:
            groups = [checks.indices("same_sss", group, cells).ravel() for group in same_sss]
            changes["same_sss"] = pair_graphs.cliques(cells, groups)
        if max_changes is not None:
            limit = checks.whole_number("max_changes", max_changes, 0)
            changes["max_changes"] = np.asarray(min(limit, NO_LIMIT), np.int32)
        problem = replace(self, **changes)
        problem._check_live_plan()
        return problem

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
    def rules(self) -> tuple[str, ...]:
        """The names of the hard rules in use, besides collisions and confusions."""
        pools = np.asarray(self.pools)[np.unique(np.asarray(self.pool_of)[np.asarray(self.real)])]
        in_use = {
            LOCKS: np.any(self.locked),
            POOL: not pools.all(),
            CELL_POOLS: (pools != pools[0]).any(),
            DIFFER_MOD: np.any(self.differ_mod.values),
            SAME_SSS: np.any(self.same_sss.values),
            CAP: self.max_changes != NO_LIMIT,
        }
        return tuple(name for name, used in in_use.items() if used)

    def _pools(
        self, pool: Iterable[int] | None, cell_pools: Mapping[int, Iterable[int]]
    ) -> tuple[np.ndarray, np.ndarray]:
        def mask(name: str, pcis: Iterable[int]) -> np.ndarray:
            allowed = np.zeros(self.num_pcis, bool)
            allowed[checks.indices(name, pcis, self.num_pcis, "PCI")] = True
            if not allowed.any():
                raise InputError(f"{name} is empty, so no valid plan exists: allow some PCIs")
            return allowed

        shared = np.asarray(self.pools[0]) if pool is None else mask("the pool", pool)
        rows = {shared.tobytes(): 0}
        row_by_identity: dict[int, int] = {}  # a class of cells usually shares one object
        pool_of = np.zeros(self.size, np.int32)
        owners = checks.indices("cell_pools", cell_pools.keys(), self.size)
        for cell, pcis in zip(owners, list(cell_pools.values()), strict=True):
            if id(pcis) not in row_by_identity:
                key = mask(f"the pool of cell {cell}", pcis).tobytes()
                row_by_identity[id(pcis)] = rows.setdefault(key, len(rows))
            pool_of[cell] = row_by_identity[id(pcis)]
        return np.stack([np.frombuffer(row, bool) for row in rows]), pool_of

    def _check_live_plan(self) -> None:
        stranded = np.flatnonzero(self.locked & ((self.live < 0) | (self.live >= self.num_pcis)))
        if stranded.size:
            raise InputError(
                f"cell {stranded[0]} is locked but has no live PCI from 0 to {self.num_pcis - 1}: "
                "give it one in `live`, or unlock it"
            )
        if self.max_changes != NO_LIMIT and np.all(self.live == NO_PCI):
            raise InputError("max_changes needs a live plan to count from: pass `live` too")


def stack(problems: Sequence[Problem]) -> Problem:
    """Pad problems to one shape and stack them, for `jax.vmap`. Padding changes no score."""
    if not problems:
        raise InputError("the batch is empty: give at least one problem")
    if len({(p.moduli, p.modulus_weights, p.num_pcis) for p in problems}) > 1:
        raise InputError(
            "the problems of a batch differ in moduli, weights or num_pcis: solve them apart"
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
        )
        for p in problems
    ]
    return stacked(padded)


def _live_plan(live: Any, cells: int) -> np.ndarray:
    plan = checks.one_each("live", checks.integers("live", live), cells)
    wrong = plan[(plan < NO_PCI) | (plan >= NO_LIMIT)]
    if wrong.size:
        raise InputError(f"live has the PCI {wrong[0]}: use -1 for a cell that has none")
    return plan.astype(np.int32)


def _cell_mask(name: str, chosen: Any, cells: int) -> np.ndarray:
    array = checks.numbers(name, chosen)
    if array.dtype == bool:
        return checks.one_each(name, array, cells).copy()
    return np.isin(np.arange(cells), checks.indices(name, array, cells))


def _rule_pairs(name: str, pairs: Any, cells: int) -> np.ndarray:
    pairs = checks.cell_pairs(name, pairs, cells)
    alone = pairs[pairs[:, 0] == pairs[:, 1], 0]
    if alone.size:
        raise InputError(f"{name} asks cell {alone[0]} to differ from itself: remove that pair")
    return pairs


def _differ_mod_graph(pairs_by_modulus: Mapping[int, Any], cells: int) -> Graph:
    triples = [np.empty((0, 3), np.int32)]
    for k, pairs in pairs_by_modulus.items():
        k = checks.whole_number("each modulus of differ_mod", k, 2, checks.MAX_PCIS)
        ordered = np.sort(_rule_pairs("differ_mod", pairs, cells), axis=1)
        triples.append(np.column_stack([ordered, np.full(len(ordered), k, np.int32)]))
    unique = np.unique(np.concatenate(triples), axis=0)
    return Graph.from_pairs(cells, unique[:, :2], unique[:, 2])
