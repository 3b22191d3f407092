"""Numbering and merging the keys by which rows belong together."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import DTypeLike
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

Key = TypeVar("Key", bound=Hashable)


def group(keys: Iterable[Key]) -> tuple[list[int], list[Key]]:
    """Number the keys in order of appearance: each one's number, and the distinct keys."""
    numbers: dict[Key, int] = {}
    return [numbers.setdefault(key, len(numbers)) for key in keys], list(numbers)


def numbered(keys: Iterable[Hashable]) -> np.ndarray:
    return np.array(group(keys)[0], np.int32)


def first_rows(cell: np.ndarray) -> np.ndarray:
    return np.unique(cell, return_index=True)[1]


def first_known(fact: np.ndarray, cell: np.ndarray) -> np.ndarray:
    """For each cell, the first value among its rows that is not NaN."""
    result = np.full(cell.max() + 1, np.nan)
    known = np.flatnonzero(~np.isnan(fact))
    cells, firsts = np.unique(cell[known], return_index=True)
    result[cells] = fact[known[firsts]]
    return result


def meant(entries: Sequence[Key], meaning: Callable[[Key], object], dtype: DTypeLike) -> np.ndarray:
    """The meaning of each entry, worked out once for all that are equal."""
    meanings = {entry: meaning(entry) for entry in set(entries)}
    return np.array(list(map(meanings.__getitem__, entries)), dtype)


def coalesced(columns: Iterable[list[str]]) -> list[str]:
    """For each row, the first entry that is not empty."""
    return [next(filter(None, row), "") for row in zip(*columns, strict=True)]


def components(first: np.ndarray, second: np.ndarray, size: int) -> np.ndarray:
    """A number for each of `size` things, the same for those that the pairs link."""
    graph = coo_array((np.ones(len(first), bool), (first, second)), shape=(size, size))
    return connected_components(graph, directed=False)[1]
