"""All that a plan is held to, how serious each breach is, and the one list of a plan's breaches."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum, IntFlag, auto
from functools import cached_property

import numpy as np

from pcijax.core import pair_graphs
from pcijax.core.arrays import Bool, Int
from pcijax.core.graph import Graph
from pcijax.core.problem import NO_LIMIT, Problem
from pcijax.planner.model.build import Model
from pcijax.planner.model.conventions import Tie, is_broken, ties, within
from pcijax.planner.model.geometry import groups_of
from pcijax.planner.model.masts import crowded_pair

Pcis = Int[np.ndarray, " cells"]
Mask = Bool[np.ndarray, " cells"]


class Breach(IntEnum):
    """From the least serious to the most."""

    NONE = 0  # no cell restarts for it
    WISH = 1
    CONVENTION = 2
    RULE = 3
    CONFLICT = 4  # a collision or confusion of the live plan
    NO_PCI = 5
    FORBIDDEN = 6  # a conflict that the live plan lacks, or a new PCI outside the pool


class Rule(IntFlag):
    """What a breach breaks. Two cells with one PCI can break several of the first four at once."""

    COLLISION = pair_graphs.COLLISION
    CONFUSION = pair_graphs.CONFUSION
    DISTINCT = pair_graphs.DISTINCT
    UNSCORED = auto()  # a conflict by positions, where a table speaks for the cell
    DIFFER_MOD_3 = auto()  # this and the next four are the ties, in their order
    SAME_SSS = auto()
    SAME_PCI = auto()
    NEXT_RESIDUE = auto()
    PREVIOUS_RESIDUE = auto()
    EVEN_MAST = auto()
    HAS_PCI = auto()
    POOL = auto()
    EXCLUSIVE = auto()
    PENDING = auto()  # another plan has issued the PCI to a rival
    DOMAIN = auto()  # of a convention
    LOCK = auto()
    BUDGET = auto()


@dataclass(frozen=True)
class Demands:
    live: Pcis
    locked: Mask
    rivals: Graph  # pairs that must not share a PCI. The values are breaches.
    rival_rules: Int[np.ndarray, " entries"]
    ties: Graph  # the values are ties, seen from the row's cell
    tie_breach: Int[np.ndarray, " entries"]
    # The rules that each PCI would break for a cell as a new one. The last is for having none.
    given_rules: Int[np.ndarray, "rows pcis+1"]
    row_of: Int[np.ndarray, " cells"]
    staying_rules: Int[np.ndarray, " cells"]  # those that keeping the live PCI breaks
    staying: Int[np.ndarray, " cells"]  # and the breach that this is
    # No search weighs these two directly. It has ties that imply the first, and counts its changes.
    large_towers: Sequence[list[int]] = ()
    budget: int = NO_LIMIT

    @classmethod
    def stated(cls, model: Model) -> "Demands":
        """The hard rules. Each breach of these is a finding of an audit."""
        towers = model.towers.large if model.rules.site_rule != "none" else []
        demands = cls.of(model, model.problem, with_conventions=False)
        return replace(demands, large_towers=towers, budget=int(model.problem.max_changes))

    @classmethod
    def of(cls, model: Model, problem: Problem, with_conventions: bool = True) -> "Demands":
        """For a search, which keeps conventions too, `problem` is `model.to_solve()`."""
        live, (rivals, rival_rules) = np.asarray(problem.live), _rivals(model)
        tied = _ties(model, problem, with_conventions)
        rules, row_of = _given(model, rivals, with_conventions)
        outside = ~model.pools.allowed.allow(live)
        to_be = np.where(model.leaving, model.issued, live).clip(-1, problem.num_pcis)
        staying_rules = outside * Rule.POOL | rules[row_of, to_be] & Rule.PENDING
        staying = np.where(outside & ~model.excused, Breach.RULE, Breach.NONE)
        locked = np.asarray(problem.locked)
        return cls(live, locked, rivals, rival_rules, *tied, rules, row_of, staying_rules, staying)

    @property
    def num_pcis(self) -> int:
        return self.given_rules.shape[1] - 1

    @cached_property
    def given(self) -> Int[np.ndarray, "rows pcis+1"]:
        """The breach that each PCI would be for a cell as a new one."""
        rules = self.given_rules
        kinds = [rules == 0, rules == Rule.DOMAIN, rules == Rule.HAS_PCI]
        return np.select(kinds, [Breach.NONE, Breach.CONVENTION, Breach.NO_PCI], Breach.FORBIDDEN)

    def listed(self, pci: Pcis, cells: Sequence[int] | None = None) -> Int[np.ndarray, "rows 4"]:
        """Every breach, or those of a few cells, as two cells, a `Breach` and a `Rule`.

        A breach of one cell has that cell twice.
        """
        found = np.concatenate(
            [
                self._shared(pci, cells),
                self._untied(pci, cells),
                self._single(pci, np.arange(len(pci)) if cells is None else np.array(cells)),
                self._of_groups(pci, cells),
            ]
        )
        once = found[:, 0] <= found[:, 1]
        if cells is not None:  # a pair with another cell was seen from one end only
            once |= (found[:, 1, None] != np.array(cells)).all(axis=1)
            found[:, :2].sort(axis=1)
        return found[once]

    def breaches(self, pci: Pcis) -> Int[np.ndarray, "breaches 3"]:
        """Those of `listed` that a cell may restart for, without their rules."""
        found = self.listed(pci)
        return found[found[:, 2] > Breach.NONE, :3]

    def _shared(self, pci: Pcis, cells: Sequence[int] | None) -> np.ndarray:
        graph, at = self.rivals, _entries(self.rivals, cells)
        own = pci.take(graph.rows[at])
        hit = _among(at, (own == pci.take(graph.columns[at])) & (own >= 0))
        return _rows(graph.rows[hit], graph.columns[hit], graph.values[hit], self.rival_rules[hit])

    def _untied(self, pci: Pcis, cells: Sequence[int] | None) -> np.ndarray:
        graph, at = self.ties, _entries(self.ties, cells)
        hit = _among(at, is_broken(graph.values[at], pci[graph.rows[at]], pci[graph.columns[at]]))
        rules = int(Rule.DIFFER_MOD_3) << graph.values[hit]
        return _rows(graph.rows[hit], graph.columns[hit], self.tie_breach[hit], rules)

    def _single(self, pci: Pcis, cells: np.ndarray) -> np.ndarray:
        own, row = pci[cells], self.row_of[cells]
        moved, beyond = own != self.live[cells], own >= self.num_pcis
        stays, column = ~moved & (own >= 0), np.clip(own, -1, self.num_pcis)
        rules = np.where(beyond, int(Rule.POOL), self.given_rules[row, column])
        breach = np.where(beyond, int(Breach.FORBIDDEN), self.given[row, column])
        rules = np.where(stays, self.staying_rules[cells], rules)
        breach = np.where(stays, self.staying[cells], breach)
        unlocked = moved & self.locked[cells]
        rules[unlocked] |= Rule.LOCK
        breach[unlocked] = Breach.FORBIDDEN
        return _rows(cells, cells, breach, rules)[rules > 0]

    def _of_groups(self, pci: Pcis, cells: Sequence[int] | None) -> np.ndarray:
        towers = self.large_towers
        if cells is not None:
            towers = [towers[n] for n in {self._tower_of.get(cell, -1) for cell in cells} - {-1}]
        pairs = filter(None, (crowded_pair(tower, pci) for tower in towers))
        rows = [(*sorted(pair), Breach.RULE, Rule.EVEN_MAST) for pair in pairs]
        if self.budget != NO_LIMIT and len(moved := self.changed(pci).nonzero()[0]) > self.budget:
            rows.append((moved[-1], moved[-1], Breach.FORBIDDEN, Rule.BUDGET))
        return np.array(rows, int).reshape(-1, 4)

    @cached_property
    def _tower_of(self) -> dict[int, int]:
        return {cell: number for number, tower in enumerate(self.large_towers) for cell in tower}

    def tower_of(self, cell: int) -> list[int]:
        """The cell's large tower, which is empty if it has none."""
        return self.large_towers[self._tower_of[cell]] if cell in self._tower_of else []

    def with_wishes_kept(self, pci: Pcis) -> "Demands":
        """A mast that has joined a convention in this plan is held to it from now on."""
        first, second = pci[self.ties.rows], pci[self.ties.columns]
        joined = ~is_broken(self.ties.values, first, second) & (np.minimum(first, second) >= 0)
        joined &= (self.tie_breach == Breach.WISH) & self.changed(pci)[
            np.stack([self.ties.rows, self.ties.columns])
        ].any(axis=0)
        return replace(self, tie_breach=np.where(joined, Breach.CONVENTION, self.tie_breach))

    def changed(self, pci: Pcis) -> Mask:
        """The live cells that restart."""
        return (self.live >= 0) & (pci != self.live)


def _entries(graph: Graph, cells: Sequence[int] | None) -> slice | np.ndarray:
    if cells is None:
        return slice(None)
    return np.concatenate([np.arange(*graph.offsets[cell : cell + 2]) for cell in cells])


def _among(entries: slice | np.ndarray, chosen: np.ndarray) -> np.ndarray:
    return np.flatnonzero(chosen) if isinstance(entries, slice) else entries[chosen]


def _rows(*columns: np.ndarray) -> np.ndarray:
    return np.array(columns, int).T


def _rivals(model: Model) -> tuple[Graph, Int[np.ndarray, " entries"]]:
    graph, live = model.problem.conflicts, np.asarray(model.problem.live)
    if len(model.unscored):
        unscored = pair_graphs.adjacency(len(live), model.unscored, symmetric=True)
        graph = Graph.from_scipy(graph.to_scipy() + unscored * np.uint8(Rule.UNSCORED))
    breach, own = np.full(graph.num_entries, Breach.FORBIDDEN, np.int8), live.take(graph.rows)
    now = np.flatnonzero((own == live.take(graph.columns)) & (own >= 0))
    rules, excused = graph.values[now], model.excused[[graph.rows[now], graph.columns[now]]]
    breach[now] = np.select(
        [excused.any(axis=0) | (rules == Rule.UNSCORED), rules == Rule.DISTINCT],
        [Breach.NONE, Breach.RULE],
        Breach.CONFLICT,
    )
    return graph.with_values(breach), graph.values


def _ties(
    model: Model, problem: Problem, with_conventions: bool
) -> tuple[Graph, Int[np.ndarray, " entries"]]:
    sectors = groups_of(model.sector) if model.rules.same_pci_per_sector else []
    conventions = model.conventions if with_conventions else ()
    kinds = [
        (Breach.FORBIDDEN, ties(Tie.SAME_PCI, within(groups_of(model.unit)))),
        (Breach.RULE, ties(Tie.DIFFER_MOD_3, problem.differ_mod.pairs()[0])),
        (Breach.RULE, ties(Tie.SAME_SSS, problem.same_sss.pairs()[0])),
        (Breach.RULE, ties(Tie.SAME_PCI, within(sectors))),
        *((Breach.CONVENTION, convention.ties) for convention in conventions),
        *((Breach.WISH, convention.wishes) for convention in conventions),
    ]
    forward = np.concatenate([np.c_[rows, np.full(len(rows), breach)] for breach, rows in kinds])
    ends = forward[:, :2].T
    was_broken = is_broken(forward[:, 2], *np.asarray(problem.live)[ends])
    forward[was_broken & model.excused[ends].any(axis=0), 3] = Breach.NONE
    backward = forward[:, [1, 0, 2, 3]]
    backward[backward[:, 2] == Tie.NEXT_RESIDUE, 2] = Tie.PREVIOUS_RESIDUE
    both = np.concatenate([forward, backward])
    rows, columns, tie, breach = both[np.argsort(both[:, 0], kind="stable")].T
    return Graph(np.searchsorted(rows, np.arange(problem.size + 1)), rows, columns, tie), breach


def _given(
    model: Model, rivals: Graph, with_conventions: bool
) -> tuple[Int[np.ndarray, "rows pcis+1"], Int[np.ndarray, " cells"]]:
    pools, row_of = model.pools, np.array(model.pools.row_of)
    table = np.select([~pools.allowed.table, ~pools.new.table], [Rule.POOL, Rule.EXCLUSIVE])
    table = np.c_[table, np.full(len(table), Rule.HAS_PCI)].astype(np.int32)
    for convention in model.conventions if with_conventions else ():
        for domain in convention.domains:
            rows, row = np.unique(row_of[domain.cells], return_inverse=True)
            row_of[domain.cells] = len(table) + row
            table = np.concatenate([table, table[rows] | np.r_[~domain.pcis, 0] * Rule.DOMAIN])
    if model.leaving.any():
        near = np.flatnonzero(model.leaving[rivals.columns])
        cells, row = np.unique(rivals.rows[near], return_inverse=True)
        own = table[row_of[cells]]
        own[row, model.issued[rivals.columns[near]]] |= Rule.PENDING
        row_of[cells] = len(table) + np.arange(len(cells))
        table = np.concatenate([table, own])
    # A cell in doubt that has no PCI is to get none.
    row_of[model.in_doubt & (model.problem.live < 0)] = len(table)
    return np.concatenate([table, [np.r_[np.full(table.shape[1] - 1, Rule.LOCK), 0]]]), row_of
