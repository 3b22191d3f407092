"""A network and its rules as the `Problem` that is scored, and the one that is solved."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from pcijax.core.arrays import Bool, Int
from pcijax.core.objective import Interference
from pcijax.core.pair_graphs import adjacency
from pcijax.core.problem import NO_LIMIT, Problem
from pcijax.planner.model import geometry, masts
from pcijax.planner.model.area import Area, area_notes
from pcijax.planner.model.basis import Basis
from pcijax.planner.model.cells import PCI_COUNTS, Cells
from pcijax.planner.model.conventions import Convention, conventions_of
from pcijax.planner.model.doubts import Assumption, Remark, Topic, doubted
from pcijax.planner.model.evidence import Evidence
from pcijax.planner.model.geometry import NO_PAIRS, Pairs
from pcijax.planner.model.graphs import problem_of, symmetric, units_of, without
from pcijax.planner.model.lists import Lists
from pcijax.planner.model.masts import MOST_ON_A_MAST, Towers
from pcijax.planner.model.network import Network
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
    unit: Int[np.ndarray, " cells"]  # the first row of each cell: a combined cell has several
    towers: Towers
    distinct: Pairs  # of one mast or base station, or too near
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
        mast, crowded = masts.find_masts(cells)
        predicted, unit = part.predicted if part else predict(cells), units_of(network)
        towers = Towers.of(replace(cells, combined=unit), mast)
        near = geometry.pairs_within(cells, km) if (km := rules.reuse_distance) else NO_PAIRS
        distinct = np.concatenate([masts.sharing_equipment(cells, mast), predicted.close, near])
        distinct = distinct[np.not_equal(*unit[distinct.T])]
        lists = Lists.of(network, predicted.neighbours, unit)
        evidence = Evidence.of(network, predicted.weights)
        live = cells.pci if network.replaced is None else network.replaced
        sss_groups = {"sss": towers.small, "keep-sss": towers.sharing_sss(live)}
        modelled = problem_of(cells, rules, lists, evidence.weights, unit).with_rules(
            live=live,
            pool=np.flatnonzero(pools.shared),
            cell_pools=pools.allowed.by_cell() if pools.ranges else None,
            distinct=distinct,
            differ_mod=None if rules.site_rule == "none" else {3: towers.adjacent_pairs()},
            same_sss=sss_groups.get(rules.site_rule),
        )
        problem = modelled
        if evidence.counts:
            weights = symmetric(evidence.counts[0].weights, cells, unit)
            problem = replace(modelled, interference=weights)
        unscored = lists.unscored(problem.conflicts.to_scipy(), cells.carrier)
        model = cls(
            cells,
            rules,
            problem,
            modelled,
            evidence,
            lists,
            mast,
            unit,
            towers,
            distinct,
            unscored[np.not_equal(*unit[unscored.T])],
            network.related,
            Basis.of(network, evidence, int(lists.spoken_for[: len(cells)].sum())),
            tuple(dict.fromkeys((*network.remarks, *network.gaps.doubts))),
            network,
            pools,
            area,
        ).under_budget(rules.budget(len(cells)))
        return replace(model, remarks=(*model.remarks, *_notes(model, crowded)))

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
        return Interference(self.problem.interference, self.problem.objective)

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
        """A number for each mast, shared with any other that a convention or a cell joins it to."""
        rows = np.column_stack([self.unit, np.arange(len(self.unit))])
        tied = np.concatenate([rows, *(each.ties[:, :2] for each in self.conventions)])
        return geometry.connected(int(self.mast.max()) + 1, self.mast[tied])[self.mast]

    @property
    def holds(self) -> dict[str, Bool[np.ndarray, " cells"]]:
        """The cells whose live PCI stays, by the reason, which completes "The cell is ..."."""
        everyone, part = np.ones(len(self.cells), bool), self.network.part
        return {
            "locked": self.cells.locked,
            "outside the area": ~(self.area.cells if self.area else everyone),
            "in doubt": self.in_doubt,
            "off the air": self.off_air,
            "in a pending plan": self.issued >= 0,
            # The rules of a mast cannot be kept while two plans change it.
            "on a mast that a pending plan changes": np.isin(self.mast, self.mast[self.leaving]),
            "at the edge, so its figures are partial": ~(part.nearby if part else everyone),
        }

    @property
    def held(self) -> Bool[np.ndarray, " cells"]:
        held = np.any(list(self.holds.values()), axis=0) | self.rules.only_new
        return np.isin(self.unit, self.unit[held])

    @cached_property
    def fixed(self) -> Bool[np.ndarray, " cells"]:
        """The cells that a plan must leave alone. One that is in doubt may have no PCI."""
        return np.asarray(self.problem.locked) | self.in_doubt

    @cached_property
    def in_doubt(self) -> Bool[np.ndarray, " cells"]:
        return doubted(self.cells.names, self.remarks)

    @cached_property
    def off_air(self) -> Bool[np.ndarray, " cells"]:
        return masts.off_the_air(self.cells)

    @cached_property
    def issued(self) -> Int[np.ndarray, " cells"]:
        """The PCI that a pending plan gives each cell, or -1."""
        pending = self.cells.pending_pci
        return np.full(len(self.cells), -1) if pending is None else pending

    @cached_property
    def leaving(self) -> Bool[np.ndarray, " cells"]:
        """The cells that a pending plan moves. Both of their PCIs are taken."""
        return (self.issued >= 0) & (self.issued != self.cells.pci)

    @cached_property
    def excused(self) -> Bool[np.ndarray, " cells"]:
        """No cell restarts for a live fault that one of these is in."""
        return self.off_air | self.leaving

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
        weights = symmetric(self.evidence.cautious(live, self.mast), self.cells, self.unit)
        problem = replace(self.problem, interference=weights)
        if (wanted := ~suspected & ~fixed[self.unscored].all(axis=1)).any():
            distinct = np.concatenate([self.distinct, self.unscored[wanted]])
            problem = problem.with_rules(distinct=distinct)
        if self.excused.any():
            a, b = problem.conflicts.rows, problem.conflicts.columns
            left = (live[a] == live[b]) & (self.excused[a] | self.excused[b])
            problem = replace(problem, conflicts=without(problem.conflicts, left))
        if rule != "none":
            sharing = [each.ties[:, :2] for each in self.conventions if each.name == "sss"]
            sss = geometry.connected(len(live), np.concatenate([NO_PAIRS, *sharing]))
            evening = towers.evening_pairs(live, fixed, sss)
            indoor = towers.indoor_pairs_apart(live)
            apart = np.concatenate([towers.adjacent_pairs(), evening, indoor])
            problem = problem.with_rules(differ_mod={3: apart})
        if rule == "sss":
            problem = problem.with_rules(same_sss=towers.sss_groups(live, fixed))
        return problem


def _notes(model: Model, crowded: Int[np.ndarray, " crowded"]) -> Iterator[Remark]:
    cells = model.cells
    yield from (*area_notes(model.area, cells), *model.pools.notes)
    if np.isnan(cells.lat).all() and model.in_tables.any():
        yield Assumption(
            Topic.POSITIONS,
            "The cells have no positions, so each site is treated as one mast, and only the "
            "tables show which cells are neighbours.",
        )
    if crowded.size:
        yield Assumption(
            Topic.POSITIONS,
            f"{crowded.size:,} cells, such as {cells.names[crowded[0]]}, are at a position where "
            f"one carrier has over {MOST_ON_A_MAST} cells. That is too many for a mast, so each "
            "of their sites is treated as one mast.",
        )
    if model.rules.same_pci_per_sector and np.isnan(cells.azimuth).all():
        yield Assumption(
            Topic.POSITIONS,
            "The cells have no azimuths, so a mast's sectors are found from the live PCIs, and "
            "then from the order of the rows.",
        )
    if len(counts := model.evidence.counts) > 1:
        rest = ", ".join(f"{table.kind} ({table.unit})" for table in counts[1:])
        yield (
            f"Counts in different units are not added, so {rest} count only in the modelled "
            "interference."
        )
