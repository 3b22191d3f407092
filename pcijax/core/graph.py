"""The sparse symmetric graph that holds every relation between cells."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import scipy.sparse as sp

from pcijax.core.arrays import Int, Shaped, Stored, stored
from pcijax.core.pytrees import Tree, dataclass_pytree, register

if TYPE_CHECKING:
    from pcijax.core.types import AnyArray


@dataclass_pytree
@dataclass(frozen=True)
class Graph:
    """Compressed sparse rows, with every pair stored in both directions.

    Node i owns the entries `offsets[i]:offsets[i + 1]`. Entries past `offsets[-1]` are padding:
    they join node 0 to itself with the value 0.
    """

    offsets: Int[Stored, " nodes+1"]
    rows: Int[Stored, " entries"]
    columns: Int[Stored, " entries"]
    values: Shaped[Stored, " entries"]

    @classmethod
    def from_scipy(cls, matrix: sp.sparray | sp.spmatrix | np.ndarray) -> "Graph":
        """The graph of a symmetric SciPy matrix that has nothing on its diagonal."""
        csr = sp.csr_array(matrix)  # type: ignore[arg-type]
        csr.eliminate_zeros()
        csr.sort_indices()
        rows = np.repeat(np.arange(csr.shape[0], dtype=np.int32), np.diff(csr.indptr))
        offsets, columns = (a.astype(np.int32, copy=False) for a in (csr.indptr, csr.indices))
        return cls(offsets, rows, columns, csr.data)

    @classmethod
    def from_pairs(cls, nodes: int, pairs: np.ndarray, values: np.ndarray) -> "Graph":
        """The graph of unordered pairs. A repeated pair stays repeated."""
        rows, columns = np.concatenate([pairs, pairs[:, ::-1]]).astype(np.int32).T
        order = np.lexsort((columns, rows))
        offsets = np.searchsorted(rows[order], np.arange(nodes + 1)).astype(np.int32)
        return cls(offsets, rows[order], columns[order], np.tile(values, 2)[order])

    @classmethod
    def empty(cls, nodes: int) -> "Graph":
        return cls.from_pairs(nodes, np.empty((0, 2), np.int32), np.empty(0, np.int32))

    @property
    def num_nodes(self) -> int:
        return self.offsets.shape[-1] - 1

    @property
    def num_entries(self) -> int:
        """Stored entries, padding included."""
        return self.columns.shape[-1]

    @property
    def degrees(self) -> Int[Stored, " nodes"]:
        return self.offsets[..., 1:] - self.offsets[..., :-1]

    def with_values(self, values: Shaped["AnyArray", " entries"]) -> "Graph":
        return replace(self, values=stored(values))

    def to_scipy(self) -> sp.csr_array:
        """A SciPy view of the graph's own arrays, without the padding entries."""
        offsets = np.asarray(self.offsets)
        values, columns = (np.asarray(a)[: offsets[-1]] for a in (self.values, self.columns))
        return sp.csr_array((values, columns, offsets), shape=(self.num_nodes,) * 2)

    def pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """Each unordered pair once, as [pairs, 2], and its value."""
        rows, columns = np.asarray(self.rows), np.asarray(self.columns)
        upper = rows < columns
        return np.stack([rows[upper], columns[upper]], axis=1), np.asarray(self.values)[upper]

    def padded(self, nodes: int, entries: int) -> "Graph":
        """The same graph with isolated nodes and padding entries added."""
        return Graph(
            np.pad(self.offsets, (0, nodes - self.num_nodes), mode="edge"),
            *(pad_to(a, entries) for a in (self.rows, self.columns, self.values)),
        )


def pad_to(array: "AnyArray", length: int, fill: float = 0) -> np.ndarray:
    """Lengthen the first axis."""
    array = np.asarray(array)
    if len(array) == length:
        return array
    widths = [(0, length - len(array))] + [(0, 0)] * (array.ndim - 1)
    return np.pad(array, widths, constant_values=fill)


def stacked(trees: Iterable[Tree]) -> Tree:
    """One pytree with a row for each of these. Shorter leaves are padded with zeros."""

    def stack(*leaves: np.ndarray) -> np.ndarray:
        if len(leaves) == 1:
            return np.asarray(leaves[0])[None]  # a large network is slow to copy
        if np.ndim(leaves[0]) == 0:
            return np.stack(leaves)
        longest = max(map(len, leaves))
        return np.stack([pad_to(leaf, longest) for leaf in leaves])

    return register().tree.map(stack, *trees)


def bucket(size: int) -> int:
    """Round a size up by at most a quarter, so that similar problems share compiled code."""
    step = 1 << max(size.bit_length() - 3, 4)
    return max(-(-size // step), 1) * step


def roomy(size: int) -> int:
    """Round up generously, where unused entries cost no time: fewer sizes mean less compiling."""
    return bucket(size) if size > 1 << 20 else 1 << max(size.bit_length(), 12)
