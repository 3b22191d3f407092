"""The hard rules: their names, and the arrays that a problem holds them in."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from pcijax.core import checks
from pcijax.core.arrays import Values
from pcijax.core.errors import InputError
from pcijax.core.graph import Graph
from pcijax.core.objective import PartialModulus

NO_PCI = -1
NO_LIMIT = np.iinfo(np.int32).max
LOCKS, POOL, CELL_POOLS, DIFFER_MOD, SAME_SSS, CAP, PARTIAL = RULES = (
    "locked cells",
    "a PCI pool",
    "per-cell pools",
    "pairs that must differ mod k",
    "groups that share an SSS",
    "a cap on changes",
    "a modulus for only some pairs",  # no hard rule, but a method must know of it as of one
)


class Outline(NamedTuple):
    """What compiled code must know of the rules while their arrays are being traced."""

    rules: tuple[str, ...] = ()
    differ_moduli: tuple[int, ...] = ()
    widest_pool: int | None = None  # None is the whole range


def pool_table(
    shared: np.ndarray,
    cells: int,
    pool: Iterable[int] | None,
    cell_pools: Mapping[int, Iterable[int]],
) -> tuple[np.ndarray, np.ndarray]:
    """The distinct pools, and each cell's row of them. `pool` replaces `shared` as the first."""

    def mask(name: str, pcis: Iterable[int]) -> np.ndarray:
        allowed = np.zeros(len(shared), bool)
        allowed[checks.indices(name, pcis, len(shared), "PCI")] = True
        if not allowed.any():
            raise InputError(f"{name} is empty, so no valid plan exists: allow some PCIs")
        return allowed

    rows = {(shared if pool is None else mask("the pool", pool)).tobytes(): 0}
    row_by_identity: dict[int, int] = {}  # a class of cells usually shares one object
    pool_of = np.zeros(cells, np.int32)
    owners = checks.indices("cell_pools", cell_pools.keys(), cells)
    for cell, pcis in zip(owners, list(cell_pools.values()), strict=True):
        if id(pcis) not in row_by_identity:
            key = mask(f"the pool of cell {cell}", pcis).tobytes()
            row_by_identity[id(pcis)] = rows.setdefault(key, len(rows))
        pool_of[cell] = row_by_identity[id(pcis)]
    return np.stack([np.frombuffer(row, bool) for row in rows]), pool_of


def live_plan(live: Values, cells: int) -> np.ndarray:
    plan = checks.one_each("live", checks.integers("live", live), cells)
    wrong = plan[(plan < NO_PCI) | (plan >= NO_LIMIT)]
    if wrong.size:
        raise InputError(f"live has the PCI {wrong[0]}: use -1 for a cell that has none")
    return plan.astype(np.int32)


def cell_mask(name: str, chosen: Values, cells: int) -> np.ndarray:
    array = checks.numbers(name, chosen)
    if array.dtype == bool:
        return checks.one_each(name, array, cells).copy()
    return np.isin(np.arange(cells), checks.indices(name, array, cells))


def partial_moduli(
    moduli: tuple[int, ...], weights: tuple[float, ...], between: Mapping[int, Values], cells: int
) -> tuple[tuple[float, ...], tuple[PartialModulus, ...]]:
    """The weights that hold for all pairs, and the moduli that count between only some cells."""
    for modulus in between:
        if moduli.count(modulus) != 1:
            raise InputError(f"only_between names mod {modulus}: list it once among the moduli")
    weighted = list(zip(moduli, weights, strict=True))
    partial = tuple(
        PartialModulus(modulus, weight, cell_mask("only_between", between[modulus], cells))
        for modulus, weight in weighted
        if modulus in between and weight
    )
    return tuple(0.0 if modulus in between else weight for modulus, weight in weighted), partial


def rule_pairs(name: str, pairs: Values, cells: int) -> np.ndarray:
    pairs = checks.cell_pairs(name, pairs, cells)
    alone = pairs[pairs[:, 0] == pairs[:, 1], 0]
    if alone.size:
        raise InputError(f"{name} asks cell {alone[0]} to differ from itself: remove that pair")
    return pairs


def differ_mod_graph(pairs_by_modulus: Mapping[int, Values], cells: int) -> Graph:
    triples = [np.empty((0, 3), np.int32)]
    for k, pairs in pairs_by_modulus.items():
        k = checks.whole_number("each modulus of differ_mod", k, 2, checks.MAX_PCIS)
        ordered = np.sort(rule_pairs("differ_mod", pairs, cells), axis=1)
        triples.append(np.column_stack([ordered, np.full(len(ordered), k, np.int32)]))
    unique = np.unique(np.concatenate(triples), axis=0)
    return Graph.from_pairs(cells, unique[:, :2], unique[:, 2])
