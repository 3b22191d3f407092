"""Scores a plan and lists what is wrong with it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pcijax.core.arrays import Int
from pcijax.core.scoring import Faults, Score, faults, faults_at, score
from pcijax.planner import wording
from pcijax.planner.findings import Fact, Finding, Findings, Issue
from pcijax.planner.model import geometry
from pcijax.planner.model.build import Model
from pcijax.planner.model.geometry import Pairs
from pcijax.planner.model.masts import Towers
from pcijax.planner.outcome import Audit

_TOP = 200
_NAMED = 5

Found = tuple[Finding, ...]


def assess(
    model: Model, pci: Int[np.ndarray, " cells"], reuse_of: np.ndarray | None = None
) -> Audit:
    """`reuse_of` is a mask of the cells whose nearest reuses are wanted, if not all."""
    lister = _Lister(model, pci, Scope(None, model.unscored, model.towers))
    findings = replace(
        lister.findings(),
        heaviest_pairs=lister.heaviest(),
        shortest_reuse=lister.shortest_reuse(reuse_of),
    )
    figures = _with_one_port_cells(score(model.problem, pci), model, pci)
    violations = figures.rule_violations + lister.beyond_problem
    measured = model.basis.measured
    modelled = model.modelled_interference.total(pci) if measured else figures.interference
    return Audit(
        model.cells,
        pci,
        replace(figures, rule_violations=violations),
        findings,
        model.remarks,
        model=model,
        modelled_interference=float(modelled),
    )


def _with_one_port_cells(figures: Score, model: Model, pci: Int[np.ndarray, " cells"]) -> Score:
    """A `Problem` weighs a modulus the same for all pairs, but mod 6 may count for only some."""
    objective = model.interference.objective
    if objective.one_port is None:
        return figures
    only_mod_6 = replace(model.interference, objective=replace(objective, moduli=(), weights=()))
    parts = figures.interference_by_modulus | {6: only_mod_6.total(pci)}
    return replace(figures, interference=sum(parts.values()), interference_by_modulus=parts)


class Scope(NamedTuple):
    """The cells whose faults are wanted, which is None for all, and the rules that bind them."""

    cells: list[int] | None
    unscored: Pairs
    towers: Towers


def findings_in(scope: Scope, model: Model, pci: Int[np.ndarray, " cells"]) -> Findings:
    """The faults and the suspected conflicts that an audit has for a few cells and their masts."""
    return _Lister(model, pci, scope).findings()


class _Lister:
    def __init__(self, model: Model, pci: Int[np.ndarray, " cells"], scope: Scope) -> None:
        self.model, self.cells, self.pci, self.scope = model, model.cells, pci, scope
        self.beyond_problem = 0  # the faults by rules that a `Problem` cannot state

    def findings(self) -> Findings:
        problem, pci, cells = self.model.problem, self.pci, self.scope.cells
        broken = faults(problem, pci) if cells is None else faults_at(problem, pci, cells)
        uneven, split, (suspected, created) = self.uneven(), self.split(), self.unscored()
        created += self.in_exclusive_ranges()
        self.beyond_problem = len(uneven + split + created)
        on_one_site, too_near = self.not_distinct(broken.distinct)
        return Findings(
            collisions=self.faults(broken.collisions, Issue.COLLISION),
            confusions=self.confusions(broken.confusions),
            site_clashes=(*on_one_site, *self.site_rule(broken), *uneven),
            other_violations=(*self.single_cells(broken), *too_near, *split, *created),
            suspected=suspected,
            heaviest_pairs=(),
            shortest_reuse=(),
        )

    def faults(self, pairs: Pairs, issue: Issue, *figures: float) -> Found:
        if not len(pairs):
            return ()
        facts = [Fact(issue, tuple(pcis), figures) for pcis in self.pci[pairs].tolist()]
        return self._worst_first(pairs, facts)

    def confusions(self, pairs: Pairs) -> Found:
        if not len(pairs):
            return ()
        lists = self.model.relations.listed_by
        listed_by = {
            cell: set(lists.indices[lists.indptr[cell] : lists.indptr[cell + 1]].tolist())
            for cell in set(pairs.ravel().tolist())
        }
        facts = []
        for (first, second), pcis in zip(pairs.tolist(), self.pci[pairs].tolist(), strict=True):
            victims = sorted(listed_by[first] & listed_by[second])
            issue = Issue.CONFUSION if victims else Issue.LISTED_PAIR
            facts.append(Fact(issue, tuple(pcis), (len(victims),), tuple(victims[:_NAMED])))
        return self._worst_first(pairs, facts, np.array([fact.figures[0] for fact in facts]))

    def not_distinct(self, pairs: Pairs) -> tuple[Found, Found]:
        """The pairs that share equipment, and those that are only too near."""
        if not len(pairs):
            return (), ()

        def share(owner: np.ndarray) -> np.ndarray:
            return (owner[pairs[:, 0]] == owner[pairs[:, 1]]) & (owner[pairs[:, 0]] >= 0)

        cells, mast = self.cells, share(self.model.mast)
        station = share(cells.site) | (cells.station is not None and share(cells.station))
        near = self.faults(
            pairs[~mast & ~station], Issue.TOO_NEAR, self.model.rules.reuse_distance or 0
        )
        return (
            self.faults(pairs[mast], Issue.ONE_MAST)
            + self.faults(pairs[station & ~mast], Issue.ONE_STATION)
        ), near

    def site_rule(self, broken: Faults) -> Found:
        # A pair with one PCI is listed as such already.
        first, second = self.pci[broken.differ_mod.T]
        pairs = broken.differ_mod[first != second]
        sss = self.faults(broken.same_sss, Issue.OTHER_SSS)
        return self.faults(pairs, Issue.EQUAL_MOD_3) + _beside_inherited(sss)

    def uneven(self) -> Found:
        towers = self.scope.towers
        if self.model.rules.site_rule == "none" or not towers.large:
            return ()
        inherited = {tower[0] for tower in towers.uneven(np.where(self.model.fixed, self.pci, -1))}
        findings = []
        for tower in towers.uneven(self.pci):
            residues = [pci % 3 if pci >= 0 else -1 for pci in self.pci[tower].tolist()]
            counts = [residues.count(residue) for residue in range(3)]
            crowded = counts.index(max(counts))
            first, second, *_ = (c for c, r in zip(tower, residues, strict=True) if r == crowded)
            fact = Fact(Issue.UNEVEN_MAST, figures=(len(tower), *counts))
            findings.append(self._finding(fact, first, second, inherited=tower[0] in inherited))
        return tuple(findings)

    def split(self) -> Found:
        """The cells that do not have their sector's PCI, which is that of a fixed cell if any."""
        if not self.model.rules.same_pci_per_sector:
            return ()
        sector, wanted = self.model.sector, self.scope.cells
        known = np.flatnonzero(
            (self.pci >= 0) & (wanted is None or np.isin(sector, sector[wanted]))
        )
        known = known[np.argsort(~self.model.fixed[known], kind="stable")]
        _, first, sector = np.unique(sector[known], True, True)
        pairs = np.sort(np.stack([known[first[sector]], known], axis=1), axis=1)
        return self.faults(pairs[np.diff(self.pci[pairs]).ravel() != 0], Issue.SPLIT_SECTOR)

    def single_cells(self, broken: Faults) -> list[Finding]:
        problem, findings = self.model.problem, []
        for cell, pci in zip(broken.pool.tolist(), self.pci[broken.pool].tolist(), strict=True):
            outside = Issue.OUTSIDE_POOL if pci < problem.num_pcis else Issue.OUTSIDE_RANGE
            fact = Fact(Issue.NO_PCI if pci < 0 else outside, (pci,), (problem.num_pcis - 1,))
            findings.append(self._finding(fact, cell, inherited=bool(self.model.fixed[cell])))
        findings += [self._finding(Fact(Issue.WAS_LOCKED), c) for c in broken.locked.tolist()]
        if broken.excess_changes:
            last = np.flatnonzero((problem.live >= 0) & (problem.live != self.pci))[-1]
            fact = Fact(Issue.OVER_BUDGET, figures=(broken.excess_changes,))
            findings.append(self._finding(fact, int(last)))
        return findings

    def in_exclusive_ranges(self) -> Found:
        """The cells with a new PCI from another's exclusive range. A live one there is no fault."""
        pools, pci, live = self.model.pools, self.pci, self.model.problem.live
        if not any(pool_range.exclusive for pool_range in pools.ranges):
            return ()
        cells = (
            np.flatnonzero(pci != live).tolist() if self.scope.cells is None else self.scope.cells
        )
        return tuple(
            self._finding(Fact(Issue.EXCLUSIVE_RANGE, (int(pci[cell]),)), cell)
            for cell in cells
            if pci[cell] != live[cell] and pools.is_closed(cell, pci[cell])
        )

    def unscored(self) -> tuple[Found, Found]:
        """The conflicts by the other sources: those that the live plan has, and new ones."""

        def equal(pci: np.ndarray, pairs: Pairs) -> np.ndarray:
            return (pci[pairs[:, 0]] == pci[pairs[:, 1]]) & (pci[pairs[:, 0]] >= 0)

        pairs = self.scope.unscored[equal(self.pci, self.scope.unscored)]
        if not len(pairs):
            return (), ()
        (a, b), lists = pairs.T, self.model.lists
        live, direct = equal(np.asarray(self.model.problem.live), pairs), lists[a, b] | lists[b, a]
        suspected = self.faults(pairs[live & direct], Issue.SUSPECTED_COLLISION)
        suspected += self.faults(pairs[live & ~direct], Issue.SUSPECTED_CONFUSION)
        created = self.faults(pairs[~live & direct], Issue.NEW_COLLISION)
        created += self.faults(pairs[~live & ~direct], Issue.NEW_CONFUSION)
        return tuple(replace(finding, inherited=False) for finding in suspected), created

    def heaviest(self) -> Found:
        shared, graph = self.model.interference.objective.shared, self.model.interference.graph
        costs = self.model.interference.pair_costs(self.pci) * (graph.rows < graph.columns)
        top = np.argsort(-costs, kind="stable")[: min(_TOP, np.count_nonzero(costs))]
        pairs = np.stack([graph.rows[top], graph.columns[top]], axis=1)
        facts = [
            Fact(Issue.INTERFERENCE, tuple(self.pci[[a, b]].tolist()), shared(a, b, self.pci))
            for a, b in pairs.tolist()
        ]
        return self._findings(pairs, facts, costs[top], geometry.distances(self.cells, pairs))

    def shortest_reuse(self, chosen: np.ndarray | None) -> Found:
        pairs = geometry.nearest_reuse(self.cells, self.pci)
        pairs = pairs if chosen is None else pairs[chosen[pairs].any(axis=1)]
        km = geometry.distances(self.cells, pairs)
        top = np.argsort(km, kind="stable")[:_TOP]
        facts = [Fact(Issue.REUSE, tuple(pcis)) for pcis in self.pci[pairs[top]].tolist()]
        return self._findings(pairs[top], facts, np.zeros(len(top)), km[top])

    def _worst_first(
        self, pairs: Pairs, facts: Sequence[Fact], victims: np.ndarray | None = None
    ) -> Found:
        """By the cells confused, then by interference, then by nearness."""
        weights = self.model.interference.of_pairs(pairs, self.pci)
        km = geometry.distances(self.cells, pairs)
        findings = self._findings(pairs, facts, weights, km, self.model.fixed[pairs].all(axis=1))
        keys = [pairs[:, 1], pairs[:, 0], km, -weights]
        return tuple(
            findings[i] for i in np.lexsort(keys if victims is None else [*keys, -victims])
        )

    def _findings(
        self,
        pairs: Pairs,
        facts: Sequence[Fact],
        weights: np.ndarray,
        km: np.ndarray,
        inherited: np.ndarray | None = None,
    ) -> Found:
        held = [False] * len(pairs) if inherited is None else inherited.tolist()
        rows = zip(facts, pairs.tolist(), weights.tolist(), km.tolist(), held, strict=True)
        return tuple(
            self._finding(fact, a, b, weight or None, distance if distance >= 0 else None, is_held)
            for fact, (a, b), weight, distance, is_held in rows
        )

    def _finding(
        self,
        fact: Fact,
        first: int,
        second: int | None = None,
        weight: float | None = None,
        km: float | None = None,
        inherited: bool = False,
    ) -> Finding:
        detail = wording.detail(fact, self.model.relations.names)
        return Finding(first, second, detail, weight, km, inherited, fact)


def _beside_inherited(found: Found) -> Found:
    """Beside two fixed cells that disagree, a third cannot agree with both."""
    split = {cell for fault in found if fault.inherited for cell in fault.cells}
    return tuple(replace(fault, inherited=not split.isdisjoint(fault.cells)) for fault in found)
