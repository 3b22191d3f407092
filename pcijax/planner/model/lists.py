"""Who lists whom as a neighbour, and the pairs that therefore must not share a PCI."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from pcijax.core.arrays import Bool, Int
from pcijax.core.errors import InputError
from pcijax.planner.model.geometry import NO_PAIRS, Pairs
from pcijax.planner.model.masts import off_the_air
from pcijax.planner.model.network import Network

_MAX_CONFUSION_PAIRS = 300_000_000


@dataclass(frozen=True)
class Lists:
    """Boolean matrices with a row for each cell, then for each outsider, and a column a cell."""

    scored: sp.csr_array  # those of the tables, and the geometry's for cells that they do not list
    every: sp.csr_array  # by any source
    given: Pairs  # pairs that must differ, but are not neighbours
    names: list[str]  # of the rows
    spoken_for: Bool[np.ndarray, " rows"]  # those whose list a table gives in full

    @classmethod
    def of(cls, network: Network, by_geometry: Pairs, unit: Int[np.ndarray, " cells"]) -> "Lists":
        """The rows of one `unit` are one cell, which has the lists of them all."""
        names = [*network.cells.names, *(outsider.name for outsider in network.outsiders)]
        shape = len(names), len(network.cells)

        def matrix(pairs: Pairs) -> sp.csr_array:
            lists = sp.csr_array((np.ones(len(pairs), bool), pairs.T), shape)
            if np.array_equal(unit, np.arange(len(unit))):
                return lists
            owner = np.r_[unit, len(unit) : shape[0]]
            members = sp.csr_array((np.ones(shape[0], bool), (np.arange(shape[0]), owner)))
            return members @ (members.T @ lists)

        def rows(listing: bool) -> Pairs:
            tables = (t.pairs for t in network.tables if t.kind.lists_neighbours == listing)
            return np.concatenate([NO_PAIRS, *tables])

        listed, spoken_for = rows(listing=True), np.zeros(shape[0], bool)
        for table in network.tables:
            spoken_for[table.pairs[:, 0]] |= table.kind.lists_in_full
        counts = np.r_[~off_the_air(network.cells), [o.known for o in network.outsiders]] > 0
        every = scored = matrix(np.concatenate([listed, by_geometry]))
        _check_size(every, names)
        if spoken_for.any() or not counts.all():
            pairs = np.concatenate([listed, by_geometry[~spoken_for[by_geometry[:, 0]]]])
            scored = matrix(pairs[counts[pairs[:, 0]]])
        return cls(scored, every, rows(listing=False), names, spoken_for)

    @property
    def neighbours(self) -> Pairs:
        """The scored lists of the cells themselves, as (listing cell, listed cell)."""
        return pairs_of(self.scored[: self.scored.shape[1]])

    @cached_property
    def listed_by(self) -> sp.csr_array:
        """For each cell, the cells and outsiders whose scored lists have it."""
        return self.scored.T.tocsr()

    def listing_both(self, first: int, second: int) -> Int[np.ndarray, " listers"]:
        listers, ends = self.listed_by.indices, self.listed_by.indptr
        own, other = (listers[ends[cell] : ends[cell + 1]] for cell in (first, second))
        return np.intersect1d(own, other)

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
