"""A plan's breaches as findings, worst first."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from pcijax.planner import wording
from pcijax.planner.findings import Fact, Finding, Findings, Found, Issue
from pcijax.planner.model import geometry
from pcijax.planner.model.build import Model
from pcijax.planner.model.demands import Breach, Demands, Mask, Pcis, Rule
from pcijax.planner.model.geometry import Pairs
from pcijax.planner.model.masts import is_uneven

_TOP = 200
_NAMED = 5
# The list of `Findings` for each issue. Any other issue is one of the other violations.
_LISTS = {
    Issue.COLLISION: "collisions",
    Issue.CONFUSION: "confusions",
    Issue.LISTED_PAIR: "confusions",
    Issue.ONE_MAST: "site_clashes",
    Issue.ONE_STATION: "site_clashes",
    Issue.EQUAL_MOD_3: "site_clashes",
    Issue.OTHER_SSS: "site_clashes",
    Issue.UNEVEN_MAST: "site_clashes",
    Issue.SUSPECTED_COLLISION: "suspected",
    Issue.SUSPECTED_CONFUSION: "suspected",
    Issue.SOON_TAKEN: "suspected",
}
_PLAIN = {
    Rule.COLLISION: Issue.COLLISION,
    Rule.DIFFER_MOD_3: Issue.EQUAL_MOD_3,
    Rule.SAME_SSS: Issue.OTHER_SSS,
    Rule.HAS_PCI: Issue.NO_PCI,
    Rule.EXCLUSIVE: Issue.EXCLUSIVE_RANGE,
    Rule.LOCK: Issue.WAS_LOCKED,
}
_OWN_DOING = (Issue.WAS_LOCKED, Issue.OVER_BUDGET, Issue.EXCLUSIVE_RANGE, Issue.TAKEN)
_OF_GROUPS = (Issue.OTHER_SSS, Issue.SPLIT_SECTOR)
_CONFLICTS = (Issue.COLLISION, Issue.CONFUSION, Issue.LISTED_PAIR)
_ORDER = {issue: number for number, issue in enumerate(Issue)}
_ORDER[Issue.LISTED_PAIR] = _ORDER[Issue.CONFUSION]  # they share a list


def findings_of(
    model: Model, demands: Demands, pci: Pcis, cells: Sequence[int] | None = None
) -> Findings:
    """The faults and the suspected conflicts of a plan, or only those of a few cells."""
    breaches = demands.listed(pci, cells)
    if not len(breaches):
        return Findings()
    pairs, checker = breaches[:, :2], _Checker(model, demands, pci)
    weights, km = model.interference.of_pairs(pairs, pci), geometry.distances(model.cells, pairs)
    found: dict[tuple[Issue, int, int], Finding] = {}
    apart, lists = set[tuple[int, int]](), defaultdict[str, list[Finding]](list)
    for row, weight, distance in zip(breaches.tolist(), weights.tolist(), km.tolist(), strict=True):
        first, second, breach, rules = row
        if breach == Breach.NONE and model.off_air[[first, second]].any():
            apart.add((first, second))
        for fact in checker.facts(first, second, breach, Rule(rules)):
            inherited = checker.is_inherited(fact, first, second, breach)
            finding = _finding(model, fact, row[:2], weight, distance, inherited)
            found[fact.issue, first, second] = finding
    for finding in sorted(_listed_once(found), key=_worst_first):
        off_air = (finding.first, finding.cells[-1]) in apart
        name = _LISTS.get(finding.fact.issue, "other_violations")
        lists["off_air" if off_air else name].append(finding)
    return Findings(**{name: tuple(listed) for name, listed in lists.items()})


class _Checker:
    """Says in a planner's terms what a broken rule is."""

    def __init__(self, model: Model, demands: Demands, pci: Pcis) -> None:
        self.model, self.demands, self.pci = model, demands, pci

    def facts(self, first: int, second: int, breach: int, rules: Rule) -> Iterator[Fact]:
        pcis = int(self.pci[first]), int(self.pci[second])
        for rule in rules:
            fact = Fact(_PLAIN[rule]) if rule in _PLAIN else self._fact(first, second, breach, rule)
            yield replace(fact, pcis=pcis[: 1 + (first != second)])

    def _fact(self, first: int, second: int, breach: int, rule: Rule) -> Fact:
        model, pci, is_live = self.model, self.pci, breach == Breach.NONE
        match rule:
            case Rule.CONFUSION:
                victims = model.relations.listing_both(first, second).tolist()
                issue = Issue.CONFUSION if victims else Issue.LISTED_PAIR
                return Fact(issue, figures=(len(victims),), others=tuple(victims[:_NAMED]))
            case Rule.DISTINCT:
                return self._not_distinct(first, second)
            case Rule.UNSCORED if model.lists[first, second] or model.lists[second, first]:
                return Fact(Issue.SUSPECTED_COLLISION if is_live else Issue.NEW_COLLISION)
            case Rule.UNSCORED:
                return Fact(Issue.SUSPECTED_CONFUSION if is_live else Issue.NEW_CONFUSION)
            case Rule.SAME_PCI:
                is_one = model.unit[first] == model.unit[second]
                return Fact(Issue.SPLIT_CELL if is_one else Issue.SPLIT_SECTOR)
            case Rule.EVEN_MAST:
                tower = pci[self.demands.tower_of(first)]
                counts = np.bincount(tower[tower >= 0] % 3, minlength=3).tolist()
                return Fact(Issue.UNEVEN_MAST, figures=(len(tower), *counts))
            case Rule.POOL:
                last = self.demands.num_pcis - 1
                issue = Issue.OUTSIDE_POOL if pci[first] <= last else Issue.OUTSIDE_RANGE
                return Fact(issue, figures=(last,))
            case Rule.PENDING:
                rivals = model.guarded[[first]].indices
                wanted = model.issued[first] if model.leaving[first] else pci[first]
                holders = rivals[model.leaving[rivals] & (model.issued[rivals] == wanted)].tolist()
                issue = Issue.SOON_TAKEN if pci[first] == self.demands.live[first] else Issue.TAKEN
                return Fact(issue, figures=(len(holders), int(wanted)), others=tuple(holders))
        excess = int(self.demands.changed(pci).sum()) - self.demands.budget
        return Fact(Issue.OVER_BUDGET, figures=(excess,))

    def _not_distinct(self, first: int, second: int) -> Fact:
        def share(owner: np.ndarray | None) -> bool:
            return owner is not None and owner[first] == owner[second] >= 0

        model, asked = self.model, self.model.rules.reuse_distance or 0
        if share(model.mast):
            return Fact(Issue.ONE_MAST)
        if share(model.cells.site) or share(model.cells.station):
            return Fact(Issue.ONE_STATION)
        km = geometry.distances(model.cells, np.array([[first, second]])).item()
        return Fact(Issue.TOO_NEAR, figures=(asked,)) if km <= asked else Fact(Issue.CLOSE_REUSE)

    def is_inherited(self, fact: Fact, first: int, second: int, breach: int) -> bool:
        fixed = self.model.fixed
        if _LISTS.get(fact.issue) == "suspected" or fact.issue in _OWN_DOING:
            return False
        if fact.issue is Issue.UNEVEN_MAST:
            return is_uneven(np.where(fixed, self.pci, -1)[self.demands.tower_of(first)])
        if fact.issue is Issue.CONFUSION and self._confuses_only_new_cells(first, second):
            return False
        return breach == Breach.NONE or bool(fixed[first] and fixed[second])

    def _confuses_only_new_cells(self, first: int, second: int) -> bool:
        """It does no harm until the plan puts them on the air."""
        listers, live = self.model.relations.listing_both(first, second), self.demands.live
        return all(cell < len(live) and live[cell] < 0 <= self.pci[cell] for cell in listers)


def _listed_once(found: dict[tuple[Issue, int, int], Finding]) -> Iterator[Finding]:
    """A finding that follows from another one is left out, or is inherited with it."""
    unkept = (f for f in found.values() if f.inherited and f.fact.issue in _OF_GROUPS)
    split = {(finding.fact.issue, cell) for finding in unkept for cell in finding.cells}
    for (issue, *pair), finding in found.items():
        if issue is Issue.EQUAL_MOD_3 and (Issue.ONE_MAST, *pair) in found:
            continue
        if issue is Issue.CLOSE_REUSE and any((other, *pair) in found for other in _CONFLICTS):
            continue
        if issue is Issue.ONE_MAST and (Issue.EQUAL_MOD_3, *pair) in found:
            finding = replace(finding, fact=replace(finding.fact, rules=2))
        # Beside two fixed cells that disagree, a third cannot agree with both.
        beside = any((issue, cell) in split for cell in pair)
        yield replace(finding, inherited=True) if beside else finding


def _worst_first(finding: Finding) -> tuple[float, ...]:
    """By issue, then by the cells confused, then by interference, then by nearness."""
    fact, km = finding.fact, finding.distance_km
    victims = fact.figures[0] if fact.issue is Issue.CONFUSION else 0
    nearness = np.inf if km is None else km
    return _ORDER[fact.issue], -victims, -(finding.weight or 0), nearness, *finding.cells


def heaviest_pairs(model: Model, pci: Pcis) -> Found:
    shared, graph = model.interference.objective.shared, model.interference.graph
    costs = model.interference.pair_costs(pci) * (graph.rows < graph.columns)
    heavy = np.flatnonzero(costs)
    top = heavy[np.argsort(-costs[heavy], kind="stable")[:_TOP]]
    pairs = np.stack([graph.rows[top], graph.columns[top]], axis=1)
    facts = [Fact(Issue.INTERFERENCE, figures=shared(a, b, pci)) for a, b in pairs.tolist()]
    return _of_pairs(model, pci, pairs, facts, costs[top])


def shortest_reuse(model: Model, pci: Pcis, chosen: Mask) -> Found:
    is_first = model.unit == np.arange(len(pci))  # of the rows of a combined cell
    pairs = geometry.nearest_reuse(model.cells, np.where(is_first, pci, -1))
    pairs = pairs[chosen[pairs].any(axis=1)]
    pairs = pairs[np.argsort(geometry.distances(model.cells, pairs), kind="stable")[:_TOP]]
    return _of_pairs(model, pci, pairs, [Fact(Issue.REUSE) for _ in pairs], np.zeros(len(pairs)))


def _of_pairs(model: Model, pci: Pcis, pairs: Pairs, facts: list[Fact], costs: np.ndarray) -> Found:
    km = geometry.distances(model.cells, pairs)
    rows = zip(facts, pairs.tolist(), pci[pairs].tolist(), costs.tolist(), km.tolist(), strict=True)
    return tuple(
        _finding(model, replace(fact, pcis=tuple(pcis)), pair, cost, distance)
        for fact, pair, pcis, cost, distance in rows
    )


def _finding(
    model: Model, fact: Fact, pair: list[int], weight: float, km: float, inherited: bool = False
) -> Finding:
    (first, second), detail = pair, wording.detail(fact, model.relations.names)
    if first == second:
        return Finding(first, None, detail, inherited=inherited, fact=fact)
    distance = km if km >= 0 else None
    return Finding(first, second, detail, weight or None, distance, inherited, fact=fact)
