"""Who lists whom as a neighbour, and the pairs that therefore must not share a PCI."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from pcijax.core.arrays import Int
from pcijax.core.errors import InputError
from pcijax.planner.model.geometry import NO_PAIRS, Pairs
from pcijax.planner.model.network import Network

_MAX_CONFUSION_PAIRS = 300_000_000


@dataclass(frozen=True)
class Lists:
    """Boolean matrices with a row for each cell, then for each outsider, and a column a cell."""

    scored: sp.csr_array  # those of the tables, or `every` where no table has them in full
    every: sp.csr_array  # by any source
    given: Pairs  # pairs that must differ, but are not neighbours
    names: list[str]  # of the rows

    @classmethod
    def of(cls, network: Network, by_geometry: Pairs) -> "Lists":
        names = [*network.cells.names, *(outsider.name for outsider in network.outsiders)]
        shape = len(names), len(network.cells)

        def matrix(pairs: Pairs) -> sp.csr_array:
            return sp.csr_array((np.ones(len(pairs), bool), pairs.T), shape)

        def rows(listing: bool) -> Pairs:
            tables = (t.pairs for t in network.tables if t.kind.lists_neighbours == listing)
            return np.concatenate([NO_PAIRS, *tables])

        listed = rows(listing=True)
        known = np.array([True] * shape[1] + [outsider.known for outsider in network.outsiders])
        every = matrix(np.concatenate([listed, by_geometry]))
        _check_size(every, names)
        tables = (network.part.whole if network.part else network).tables
        in_full = any(table.kind.lists_in_full and len(table.pairs) for table in tables)
        scored = matrix(listed[known[listed[:, 0]]]) if in_full else every
        return cls(scored, every, rows(listing=False), names)

    @property
    def neighbours(self) -> Pairs:
        """The scored lists of the cells themselves, as (listing cell, listed cell)."""
        return pairs_of(self.scored[: self.scored.shape[1]])

    @cached_property
    def listed_by(self) -> sp.csr_array:
        """For each cell, the cells and outsiders whose scored lists have it."""
        return self.scored.T.tocsr()

    @property
    def confusions(self) -> Pairs:
        """The scored confusion pairs that `neighbours` does not imply."""
        outside = self.scored[self.scored.shape[1] :]
        return np.concatenate([self.given, pairs_of(sp.triu(outside.T @ outside, 1))])

    def unscored(self, conflicts: sp.csr_array, carrier: Int[np.ndarray, " cells"]) -> Pairs:
        """The collision and confusion pairs by any source, but for the scored `conflicts`."""
        if self.every.nnz == self.scored.nnz:
            return NO_PAIRS
        inside = self.every[: len(carrier)]
        related = inside + inside.T + self.every.T.tocsr() @ self.every
        pairs = pairs_of(sp.triu(related > conflicts.astype(bool), 1))
        return pairs[carrier[pairs[:, 0]] == carrier[pairs[:, 1]]]


def pairs_of(matrix: sp.csr_array | sp.coo_array) -> Pairs:
    return np.stack(sp.coo_array(matrix).nonzero(), axis=1).astype(np.int32, copy=False)


def _check_size(lists: sp.csr_array, names: list[str]) -> None:
    lengths = np.diff(lists.indptr).astype(np.int64)
    if min(int(lengths @ lengths), lists.shape[1] ** 2) > 2 * _MAX_CONFUSION_PAIRS:
        raise InputError(
            f"the neighbour lists imply over {_MAX_CONFUSION_PAIRS:,} confusion pairs, which is "
            f"the limit ({names[lengths.argmax()]} has {lengths.max():,} rows): keep only "
            "the strongest relations of each cell"
        )
