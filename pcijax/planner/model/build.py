"""A network and its rules as the `Problem` that is scored, and the one that is solved."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from pcijax.core.arrays import Bool, Int
from pcijax.core.graph import Graph
from pcijax.core.pair_graphs import adjacency
from pcijax.core.problem import NO_LIMIT, Problem
from pcijax.planner.model import geometry
from pcijax.planner.model.area import Area, area_notes
from pcijax.planner.model.basis import Basis
from pcijax.planner.model.cells import PCI_COUNTS, Cells
from pcijax.planner.model.conventions import (
    Convention,
    azimuth_order,
    class_ranges,
    one_pci_per_sector,
    one_sss,
)
from pcijax.planner.model.doubts import Remark
from pcijax.planner.model.evidence import Evidence
from pcijax.planner.model.geometry import NO_PAIRS, Pairs
from pcijax.planner.model.lists import Lists
from pcijax.planner.model.masts import MOST_ON_A_MAST, Towers, find_masts, sharing_equipment
from pcijax.planner.model.network import Network, RelationTable
from pcijax.planner.model.notes import Doubt
from pcijax.planner.model.objective import Interference, Objective
from pcijax.planner.model.part import pools_and_area
from pcijax.planner.model.pools import PciSets, Pools
from pcijax.planner.model.prediction import predict
from pcijax.planner.model.sectors import find_sectors
from pcijax.planner.options.rules import Rules


@dataclass(frozen=True)
class Model:
    cells: Cells
    rules: Rules
    problem: Problem  # what is scored. Its weights are a table's own, or else the modelled ones.
    modelled: Problem  # the same, with the modelled weights
    evidence: Evidence
    relations: Lists
    mast: Int[np.ndarray, " cells"]
    towers: Towers
    distinct: Pairs  # of one mast or base station, or within the reuse distance
    unscored: Pairs  # conflicts by other sources: a live one is only suspected, a new one a fault
    in_tables: Bool[np.ndarray, " cells"]
    basis: Basis
    remarks: tuple[Remark, ...]
    network: Network
    pools: Pools
    area: Area | None  # the cells that may change, where only some may

    @classmethod
    def of(cls, network: Network, rules: Rules) -> "Model":
        cells, part = network.cells, network.part
        pools, area = pools_and_area(network, rules)
        mast, crowded = find_masts(cells)
        towers, distinct = Towers.of(cells, mast), sharing_equipment(cells, mast)
        if rules.reuse_distance:
            near = geometry.pairs_within(cells, rules.reuse_distance)
            distinct = np.concatenate([distinct, near])
        predicted = part.predicted if part else predict(cells)
        lists, evidence = (
            Lists.of(network, predicted.neighbours),
            Evidence.of(network, predicted.weights),
        )
        live = cells.pci if network.replaced is None else network.replaced
        sss_groups = {"sss": towers.small, "keep-sss": towers.sharing_sss(live)}
        modelled = _problem(cells, rules, lists, evidence.weights).with_rules(
            live=live,
            pool=np.flatnonzero(pools.shared),
            cell_pools=pools.allowed.by_cell() if pools.ranges else None,
            distinct=distinct,
            differ_mod=None if rules.site_rule == "none" else {3: towers.adjacent_pairs()},
            same_sss=sss_groups.get(rules.site_rule),
        )
        problem = modelled
        if evidence.counts:
            problem = replace(modelled, interference=_symmetric(evidence.counts[0].weights))
        listing = [table for table in network.tables if table.kind.lists_in_full]
        model = cls(
            cells,
            rules,
            problem,
            modelled,
            evidence,
            lists,
            mast,
            towers,
            distinct,
            lists.unscored(problem.conflicts.to_scipy(), cells.carrier),
            _mentioned(network.tables, len(cells)),
            Basis.of(network, evidence, int(_mentioned(listing, len(cells)).sum())),
            (),
            network,
            pools,
            area,
        ).under_budget(rules.budget(len(cells)))
        return replace(model, remarks=(*network.remarks, *_notes(model, crowded)))

    def under_budget(self, budget: int | None) -> "Model":
        """The model with this cap on changes, and with the cells that may not change locked."""
        cells, live, held = self.cells, self.problem.live, self.held
        problem = replace(self.problem, max_changes=np.asarray(NO_LIMIT, np.int32)).with_rules(
            locked=held & (live >= 0) & (live < PCI_COUNTS[cells.tech]),
            max_changes=budget if (live >= 0).any() else None,
        )
        modelled = replace(problem, interference=self.modelled.interference)
        return replace(self, problem=problem, modelled=modelled)

    @cached_property
    def interference(self) -> Interference:
        """The figure that is shown: a table's own weights, or else the modelled ones."""
        return Interference(self.problem.interference, Objective.of(self.rules, self.cells))

    @cached_property
    def modelled_interference(self) -> Interference:
        return replace(self.interference, graph=self.modelled.interference)

    @cached_property
    def conventions(self) -> tuple[Convention, ...]:
        """Those that the live plan follows, and that the rules leave in force."""
        if self.network.part:
            return self.network.part.conventions
        live = np.asarray(self.problem.live)
        return conventions_of(
            self.cells, self.rules, live, self.mast, self.towers, lambda: self.sector
        )

    @cached_property
    def moves_with(self) -> Int[np.ndarray, " cells"]:
        """A number for each mast, shared with any other that a convention ties it to."""
        tied = np.concatenate([NO_PAIRS, *(each.ties[:, :2] for each in self.conventions)])
        return geometry.connected(int(self.mast.max()) + 1, self.mast[tied])[self.mast]

    @property
    def held(self) -> Bool[np.ndarray, " cells"]:
        """The cells that the user has locked or left out."""
        held = self.cells.locked | self.rules.only_new
        if self.network.part:
            held = held | ~self.network.part.nearby
        return held | ~self.area.cells if self.area else held

    @property
    def fixed(self) -> Bool[np.ndarray, " cells"]:
        """The cells that a plan must leave alone."""
        return np.asarray(self.problem.locked)

    @property
    def new_pcis(self) -> PciSets:
        """The PCIs that each cell may be given. It may keep a live one from its whole pool."""
        return self.pools.new

    @property
    def lists(self) -> sp.csr_array:
        """Who lists whom by any source, as [cells and outsiders, cells]."""
        return self.relations.every

    @cached_property
    def guarded(self) -> sp.csr_array:
        """The pairs that must not share a PCI by any source, both ways."""
        scored = self.problem.conflicts.to_scipy().astype(bool)
        return scored + adjacency(len(self.cells), self.unscored, symmetric=True)

    @cached_property
    def sector(self) -> Int[np.ndarray, " cells"]:
        """For each cell, the one that stands for its sector."""
        return find_sectors(self.cells, self.mast)

    def to_solve(self) -> Problem:
        """The problem with all the evidence, and with the rules that are fitted to the live plan.

        A plan that keeps these has no fault, and a valid live plan keeps them.
        """
        live, rule, fixed, towers = self.problem.live, self.rules.site_rule, self.fixed, self.towers
        first, second = live[self.unscored.T]
        suspected = (first == second) & (first >= 0)
        weights = _symmetric(self.evidence.cautious(live, self.mast))
        problem = replace(self.problem, interference=weights)
        if (wanted := ~suspected & ~fixed[self.unscored].all(axis=1)).any():
            distinct = np.concatenate([self.distinct, self.unscored[wanted]])
            problem = problem.with_rules(distinct=distinct)
        if rule != "none":
            sharing = [each.ties[:, :2] for each in self.conventions if each.name == "sss"]
            sss = connected_components(
                adjacency(len(live), np.concatenate([NO_PAIRS, *sharing])), False
            )
            evening = towers.evening_pairs(live, fixed, sss[1])
            indoor = towers.indoor_pairs_apart(live)
            apart = np.concatenate([towers.adjacent_pairs(), evening, indoor])
            problem = problem.with_rules(differ_mod={3: apart})
        if rule == "sss":
            problem = problem.with_rules(same_sss=towers.sss_groups(live, fixed))
        return problem


def conventions_of(
    cells: Cells,
    rules: Rules,
    live: Int[np.ndarray, " cells"],
    mast: Int[np.ndarray, " cells"],
    towers: Towers,
    sector: Callable[[], Int[np.ndarray, " cells"]],
) -> tuple[Convention, ...]:
    found: list[Convention] = []
    if rules.keeps("sss"):
        found += one_sss(cells, live, mast, towers)
    if rules.keeps("azimuth"):
        found += azimuth_order(cells, live, towers)
    if rules.keeps("sector") and len(cells.carrier_names) > 1:
        found += one_pci_per_sector(cells, live, sector())
    if rules.keeps("ranges"):
        found += class_ranges(cells, live, rules.class_pools)
    return tuple(found)


def _problem(cells: Cells, rules: Rules, lists: Lists, weights: sp.csr_array) -> Problem:
    moduli, modulus_weights = (objective := Objective.of(rules, cells)).moduli, objective.weights
    problem = Problem.from_edges(
        len(cells),
        NO_PAIRS,
        neighbours=lists.neighbours,
        confusions=lists.confusions,
        carriers=cells.carrier,
        moduli=moduli,
        modulus_weights=modulus_weights,
        num_pcis=PCI_COUNTS[cells.tech],
    )
    return replace(problem, interference=_symmetric(weights))


def _symmetric(weights: sp.csr_array) -> Graph:
    return Graph.from_scipy((weights + weights.T) / 2)


def _mentioned(tables: Iterable[RelationTable], cells: int) -> Bool[np.ndarray, " cells"]:
    ends = np.concatenate([NO_PAIRS, *(table.pairs for table in tables)]).ravel()
    return np.bincount(ends, minlength=cells)[:cells] > 0


def _notes(model: Model, crowded: Int[np.ndarray, " crowded"]) -> Iterator[str]:
    cells, in_tables = model.cells, model.in_tables
    yield from (*area_notes(model.area, cells), *model.pools.notes)
    placed = ~np.isnan(cells.lat)
    if placed.any() and not model.basis.listed_cells:
        lacking = "neighbour lists" if in_tables.any() else "relations"
        yield f"No {lacking} were given, so neighbours come from positions and azimuths."
    if not placed.any():
        yield Doubt(
            "The cells have no positions, so each site is treated as one mast. Reuse distances "
            "and "
            + (
                "conflicts that the tables do not show"
                if in_tables.any()
                else "conflicts between sites"
            )
            + " could not be checked."
        )
    if model.basis.listed_cells and (others := np.sum(~in_tables & placed & (cells.pci >= 0))):
        fate = "a plan uses their positions"
        if model.rules.max_changes is not None:
            fate = "under a budget, a plan changes them only to fix a fault"
        yield f"{others:,} live cells are in no relation, so {fate}."
    if 0 < (lost := np.flatnonzero(~in_tables & ~placed)).size < len(cells):
        yield Doubt(
            f"{lost.size:,} cells, such as {cells.names[lost[0]]}, have neither relations nor a "
            "position. They are checked only against the cells of their site, and a plan changes "
            "them only to fix a fault."
        )
    if crowded.size:
        yield Doubt(
            f"{crowded.size:,} cells, such as {cells.names[crowded[0]]}, are at a position where "
            f"one carrier has over {MOST_ON_A_MAST} cells. That is too many for a mast, so each "
            "of their sites is treated as one mast."
        )
    if model.rules.same_pci_per_sector and np.isnan(cells.azimuth).all():
        yield (
            "The cells have no azimuths, so a mast's sectors are found from the live PCIs, and "
            "then from the order of the rows."
        )
    if len(counts := model.evidence.counts) > 1:
        rest = ", ".join(f"{table.kind} ({table.unit})" for table in counts[1:])
        yield (
            f"Counts in different units are not added, so {rest} count only in the modelled "
            "interference."
        )
