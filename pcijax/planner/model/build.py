"""A network and its rules as a `Problem`."""

from dataclasses import dataclass, replace

import numpy as np

from pcijax.core.errors import InputError
from pcijax.core.problem import Problem
from pcijax.planner.model import geometry
from pcijax.planner.model.cells import PCI_COUNTS, Cells
from pcijax.planner.model.geometry import Relations
from pcijax.planner.model.masts import Towers
from pcijax.planner.model.network import Kind, Network
from pcijax.planner.model.rules import Rules

_NO_PAIRS = np.empty((0, 2), np.int32)
_MAX_CONFUSION_PAIRS = 300_000_000


@dataclass(frozen=True)
class Model:
    """`problem` is what is scored. Its rules on pairs do not depend on the live plan."""

    cells: Cells
    rules: Rules
    problem: Problem
    relations: Relations
    towers: Towers
    distinct: np.ndarray  # pairs of one tower, or within the reuse distance
    described: np.ndarray  # bool: whether the relations say anything of the cell
    fixed: np.ndarray  # bool: whether a plan must leave the cell alone
    by_geometry: Problem | None  # beside tables, what the positions suggest
    notes: tuple[str, ...]

    @classmethod
    def of(cls, network: Network, rules: Rules) -> "Model":
        cells, tables = network.cells, _combined(network)
        towers, placed = Towers.of(cells), ~np.isnan(cells.lat)
        if tables is None and not placed.any():
            raise InputError("the cells have neither positions nor relations: give one of them")
        pool, cell_pools = rules.pools(cells)
        distinct = towers.pairs()
        if rules.reuse_distance:
            distinct = np.concatenate(
                [distinct, geometry.pairs_within(cells, rules.reuse_distance)]
            )
        derived = geometry.derive_relations(cells) if placed.any() else None
        relations = tables or derived
        assert relations is not None
        mentioned = np.concatenate([relations.neighbours, relations.confusions]).ravel()
        described = np.bincount(mentioned, minlength=len(cells)) > 0 if tables else placed
        live = cells.pci if network.replaced is None else network.replaced
        keepable = (live >= 0) & (live < PCI_COUNTS[cells.tech])
        fixed = keepable & (cells.locked | rules.only_new | (~described & (live == cells.pci)))
        problem = _problem(cells, relations, rules).with_rules(
            live=live,
            locked=fixed,
            pool=pool,
            cell_pools=cell_pools,
            distinct=distinct,
            differ_mod=None if rules.site_rule == "none" else {3: towers.adjacent_pairs()},
            same_sss=towers.small if rules.site_rule == "sss" else None,
            max_changes=rules.budget(len(cells)) if (live >= 0).any() else None,
        )
        by_geometry = _problem(cells, derived, rules) if tables and derived else None
        notes = (*network.notes, *_notes(cells, tables is not None, described, placed))
        return cls(
            cells, rules, problem, relations, towers, distinct, described, fixed, by_geometry, notes
        )

    def to_solve(self) -> Problem:
        """The scored problem, with the rules that are fitted to the live plan.

        A plan that keeps these keeps the scored ones, and a valid live plan keeps both.
        """
        live, rule, fixed = self.problem.live, self.rules.site_rule, self.fixed
        guarded = self.by_geometry.conflicts.pairs()[0] if self.by_geometry else _NO_PAIRS
        first, second = live[guarded.T]
        suspected = (first == second) & (first >= 0)  # listed, but not worth a restart
        wanted = ~suspected & ~self.described[guarded].all(axis=1) & ~fixed[guarded].all(axis=1)
        problem = self.problem
        if wanted.any():
            problem = problem.with_rules(distinct=np.concatenate([self.distinct, guarded[wanted]]))
        if rule != "none":
            apart = [self.towers.adjacent_pairs(), self.towers.evening_pairs(live, fixed)]
            problem = problem.with_rules(differ_mod={3: np.concatenate(apart)})
        if rule == "sss":
            problem = problem.with_rules(same_sss=self.towers.sss_groups(live, fixed))
        return problem

    @property
    def strangers(self) -> np.ndarray:
        """Which cells are new and in no table, but have a position."""
        return ~self.described & (self.cells.pci < 0) & ~np.isnan(self.cells.lat)

    def for_strangers(self, problem: Problem, pci: np.ndarray) -> Problem:
        """The tables are indifferent to the strangers' residues, so the geometry chooses them."""
        assert self.by_geometry is not None
        geometric = replace(problem, interference=self.by_geometry.interference)
        return geometric.with_rules(live=pci, locked=~self.strangers, max_changes=len(pci))


def _combined(network: Network) -> Relations | None:
    if not network.tables:
        return None
    inside = [(t, t.pairs[:, 0] < len(network.cells)) for t in network.tables]

    def pairs(*kinds: Kind) -> np.ndarray:
        return np.concatenate([_NO_PAIRS, *(t.pairs[own] for t, own in inside if t.kind in kinds)])

    best = min((table.kind for table in network.tables), key=list(Kind).index)
    edges = pairs(best) if best.lists_neighbours else _NO_PAIRS
    if best.weighted:
        weights = np.concatenate([t.weights[own] for t, own in inside if t.kind is best])
    else:
        edges = np.unique(edges, axis=0)
        weights = np.ones(len(edges))
    listed = pairs(*(kind for kind in Kind if kind.lists_neighbours))
    return Relations(listed, edges, weights, pairs(Kind.CONFUSIONS, Kind.SECOND_TIER))


def _problem(cells: Cells, relations: Relations, rules: Rules) -> Problem:
    lengths = np.bincount(relations.neighbours[:, 0], minlength=len(cells)).clip(max=len(cells))
    if min(lengths @ lengths, len(cells) ** 2) > 2 * _MAX_CONFUSION_PAIRS:
        raise InputError(
            f"the neighbour lists imply over {_MAX_CONFUSION_PAIRS:,} confusion pairs, which is "
            f"the limit ({cells.names[lengths.argmax()]} has {lengths.max():,} rows): keep only "
            "the strongest relations of each cell"
        )
    moduli, weights = rules.objective(cells.tech)
    return Problem.from_edges(
        len(cells),
        relations.edges,
        relations.weights,
        directed=True,
        neighbours=relations.neighbours,
        confusions=relations.confusions,
        carriers=cells.carrier,
        moduli=moduli,
        modulus_weights=weights,
        num_pcis=PCI_COUNTS[cells.tech],
    )


def _notes(cells: Cells, tables: bool, described: np.ndarray, placed: np.ndarray) -> list[str]:
    notes = [] if tables else ["With no relations, neighbours come from positions and azimuths."]
    if tables and (kept := np.sum(~described & (cells.pci >= 0))):
        notes.append(f"{kept:,} live cells are in no relation: a plan leaves them as they are.")
    if (lost := np.flatnonzero(~described & ~placed)).size:
        notes.append(
            f"{lost.size:,} cells, such as {cells.names[lost[0]]}, have neither relations nor a "
            "position: they keep any live PCI, and only their site's rules protect them."
        )
    return notes
