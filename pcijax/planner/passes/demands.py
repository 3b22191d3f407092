"""All that a plan is held to, and how serious each breach is."""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np
import scipy.sparse as sp

from pcijax.core.arrays import Bool, Int
from pcijax.core.graph import Graph
from pcijax.core.pair_graphs import DISTINCT
from pcijax.core.problem import Problem
from pcijax.planner.model.build import Model
from pcijax.planner.model.conventions import Tie, is_broken, ties, within
from pcijax.planner.model.geometry import groups_of

Pcis = Int[np.ndarray, " cells"]


class Breach(IntEnum):
    """From the least serious to the most."""

    NONE = 0
    WISH = 1
    SUSPECTED = 2  # a live conflict by geometry, where no table knows better
    CONVENTION = 3
    RULE = 4
    CONFLICT = 5  # a collision or confusion of the live plan
    NO_PCI = 6
    FORBIDDEN = 7  # a conflict that the live plan lacks, or a new PCI outside the pool


@dataclass(frozen=True)
class Demands:
    live: Pcis
    rivals: Graph  # pairs that must not share a PCI. The values are breaches.
    ties: Graph  # the values are ties, seen from the row's cell
    tie_breach: Int[np.ndarray, " entries"]
    # What each PCI would be for a cell as a new one. The last column is for having none.
    given: Int[np.ndarray, "rows pcis+1"]
    row_of: Int[np.ndarray, " cells"]
    staying: Int[np.ndarray, " cells"]  # the breach of keeping the live PCI

    @classmethod
    def of(cls, model: Model, problem: Problem) -> "Demands":
        """`problem` is `model.to_solve()`."""
        live = np.asarray(problem.live)
        inside = live.clip(0, problem.num_pcis - 1)
        allowed = (live == inside) & problem.pools[problem.pool_of, inside]
        return cls(
            live,
            _rivals(model, live),
            *_ties(model, problem),
            *_given(model),
            np.where(allowed, Breach.NONE, Breach.RULE),
        )

    @property
    def num_pcis(self) -> int:
        return self.given.shape[1] - 1

    def breaches(self, pci: Pcis) -> Int[np.ndarray, "breaches 3"]:
        """Rows of two cells and their breach. A breach of one cell has that cell twice."""
        rivals, tied = self.rivals, self.ties
        equal = (pci[rivals.rows] == pci[rivals.columns]) & (pci[rivals.rows] >= 0)
        broken = is_broken(tied.values, pci[tied.rows], pci[tied.columns])
        stays, cells = (pci == self.live) & (pci >= 0), np.arange(len(pci))
        found = np.concatenate(
            [
                np.c_[rivals.rows[equal], rivals.columns[equal], rivals.values[equal]],
                np.c_[tied.rows[broken], tied.columns[broken], self.tie_breach[broken]],
                np.c_[cells, cells, np.where(stays, self.staying, self.given[self.row_of, pci])],
            ]
        )
        return found[(found[:, 0] <= found[:, 1]) & (found[:, 2] > Breach.NONE)]

    def with_wishes_kept(self, pci: Pcis) -> "Demands":
        """A mast that has joined a convention in this plan is held to it from now on."""
        first, second = pci[self.ties.rows], pci[self.ties.columns]
        joined = ~is_broken(self.ties.values, first, second) & (np.minimum(first, second) >= 0)
        joined &= (self.tie_breach == Breach.WISH) & self.changed(pci)[
            np.stack([self.ties.rows, self.ties.columns])
        ].any(axis=0)
        return replace(self, tie_breach=np.where(joined, Breach.CONVENTION, self.tie_breach))

    def changed(self, pci: Pcis) -> Bool[np.ndarray, " cells"]:
        """The live cells that restart."""
        return (self.live >= 0) & (pci != self.live)


def _rivals(model: Model, live: Pcis) -> Graph:
    graph = Graph.from_scipy(model.guarded)
    breach = np.full(graph.num_entries, Breach.FORBIDDEN, np.int8)
    now = np.flatnonzero((live[graph.rows] == live[graph.columns]) & (live[graph.rows] >= 0))
    if now.size:
        first, second = graph.rows[now], graph.columns[now]
        flags = sp.csr_array(model.problem.conflicts.to_scipy())[first, second]
        likely = ~(model.in_tables[first] & model.in_tables[second] | model.rules.faults_only)
        breach[now] = np.select(
            [(flags > 0) & (flags != DISTINCT), flags > 0, likely],
            [Breach.CONFLICT, Breach.RULE, Breach.SUSPECTED],
        )
    return graph.with_values(breach)


def _ties(model: Model, problem: Problem) -> tuple[Graph, Int[np.ndarray, " entries"]]:
    sectors = groups_of(model.sector) if model.rules.same_pci_per_sector else []
    kinds = [
        (Breach.RULE, ties(Tie.DIFFER_MOD_3, problem.differ_mod.pairs()[0])),
        (Breach.RULE, ties(Tie.SAME_SSS, problem.same_sss.pairs()[0])),
        (Breach.RULE, ties(Tie.SAME_PCI, within(sectors))),
        *((Breach.CONVENTION, convention.ties) for convention in model.conventions),
        *((Breach.WISH, convention.wishes) for convention in model.conventions),
    ]
    forward = np.concatenate([np.c_[rows, np.full(len(rows), breach)] for breach, rows in kinds])
    backward = forward[:, [1, 0, 2, 3]]
    backward[backward[:, 2] == Tie.NEXT_RESIDUE, 2] = Tie.PREVIOUS_RESIDUE
    both = np.concatenate([forward, backward])
    rows, columns, tie, breach = both[np.argsort(both[:, 0], kind="stable")].T
    return Graph(np.searchsorted(rows, np.arange(problem.size + 1)), rows, columns, tie), breach


def _given(model: Model) -> tuple[Int[np.ndarray, "rows pcis+1"], Int[np.ndarray, " cells"]]:
    table = np.where(model.new_pcis.table, Breach.NONE, Breach.FORBIDDEN)
    row_of = np.array(model.new_pcis.row_of)
    for domain in (domain for convention in model.conventions for domain in convention.domains):
        rows, row = np.unique(row_of[domain.cells], return_inverse=True)
        row_of[domain.cells] = len(table) + row
        narrowed = np.maximum(table[rows], np.where(domain.pcis, Breach.NONE, Breach.CONVENTION))
        table = np.concatenate([table, narrowed])
    return np.c_[table, np.full(len(table), Breach.NO_PCI)], row_of
