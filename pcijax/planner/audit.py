"""Scores a plan and lists what is wrong with it, by cell name."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pcijax.core.pair_graphs import adjacency
from pcijax.core.scoring import Faults, faults, pair_costs, score
from pcijax.planner.model import geometry
from pcijax.planner.model.build import Model
from pcijax.planner.model.cells import PCI_COUNTS
from pcijax.planner.model.network import Network
from pcijax.planner.model.rules import Rules
from pcijax.planner.outcome import Audit, Finding, Findings

_TOP = 200
_NAMED = 5


def audit(network: Network, rules: Rules | None = None) -> Audit:
    """Score the live plan, and list its faults, its heaviest pairs and its nearest reuses."""
    return assess(Model.of(network, rules or Rules()), network.cells.pci)


def assess(model: Model, pci: np.ndarray) -> Audit:
    broken, lister = faults(model.problem, pci), _Lister(model, pci)
    uneven = lister.uneven_sites()
    figures = score(model.problem, pci)
    figures = replace(figures, rule_violations=figures.rule_violations + len(uneven))
    site = model.cells.site
    one_site = site[broken.distinct[:, 0]] == site[broken.distinct[:, 1]]
    too_near = f"within {model.rules.reuse_distance or 0:g} km"
    findings = Findings(
        collisions=lister.sharing(broken.collisions),
        confusions=lister.confusions(broken.confusions),
        site_clashes=(
            *lister.sharing(broken.distinct[one_site], "on one site"),
            *lister.site_rule(broken),
            *uneven,
        ),
        other_violations=(
            *lister.single_cells(broken),
            *lister.sharing(broken.distinct[~one_site], too_near),
        ),
        suspected=lister.suspected(broken),
        heaviest_pairs=lister.heaviest(),
        shortest_reuse=lister.shortest_reuse(),
    )
    return Audit(model.cells, pci, figures, findings, model.notes, model=model)


class _Lister:
    def __init__(self, model: Model, pci: np.ndarray) -> None:
        self.model, self.cells, self.pci = model, model.cells, pci
        self.costs = model.problem.interference.with_values(pair_costs(model.problem, pci))

    def sharing(self, pairs: np.ndarray, remark: str = "") -> tuple[Finding, ...]:
        details = [f"PCI {pci} {remark}".strip() for pci in self.pci[pairs[:, 0]].tolist()]
        return self._faults(pairs, details)

    def confusions(self, pairs: np.ndarray) -> tuple[Finding, ...]:
        listed_by = adjacency(len(self.cells), self.model.relations.neighbours[:, ::-1])
        both = listed_by[pairs[:, 0]].multiply(listed_by[pairs[:, 1]]).tocsr()
        details = []
        for cell, start, end in zip(pairs[:, 0], both.indptr, both.indptr[1:], strict=False):
            names = [self.cells.names[i] for i in both.indices[start:end][:_NAMED]]
            more = f" and {end - start - _NAMED} more" if end - start > _NAMED else ""
            whom = f"confuses {', '.join(names)}{more}" if names else "on a listed confusion pair"
            details.append(f"PCI {self.pci[cell]} {whom}")
        return self._faults(pairs, details, np.diff(both.indptr))

    def site_rule(self, broken: Faults) -> tuple[Finding, ...]:
        def described(pairs: np.ndarray, fault: str) -> list[str]:
            return [f"PCIs {a} and {b} {fault}" for a, b in self.pci[pairs].tolist()]

        # A pair with one PCI is listed as such already.
        pairs = broken.differ_mod[np.diff(self.pci[broken.differ_mod]).ravel() != 0]
        mod3 = self._faults(pairs, described(pairs, "are equal mod 3"))
        sss = self._faults(broken.same_sss, described(broken.same_sss, "differ in SSS"))
        # Beside two fixed cells that disagree, a third cannot agree with both.
        split = {cell for fault in sss if fault.inherited for cell in fault.cells}
        return mod3 + tuple(replace(f, inherited=bool(split & set(f.cells))) for f in sss)

    def uneven_sites(self) -> tuple[Finding, ...]:
        towers = self.model.towers
        if self.model.rules.site_rule == "none":
            return ()
        inherited = {tower[0] for tower in towers.uneven(np.where(self.model.fixed, self.pci, -1))}
        findings = []
        for tower in towers.uneven(self.pci):
            residues = [pci % 3 for pci in self.pci[tower].tolist() if pci >= 0]
            crowded = max(residues, key=residues.count)
            first, second, *_ = (
                c for c in tower if self.pci[c] >= 0 and self.pci[c] % 3 == crowded
            )
            counts = "/".join(str(residues.count(residue)) for residue in range(3))
            detail = f"the site's {len(tower)} cells are spread {counts} mod 3"
            findings.append(Finding(first, second, detail, inherited=tower[0] in inherited))
        return tuple(findings)

    def single_cells(self, broken: Faults) -> list[Finding]:
        findings = []
        for cell in broken.pool.tolist():
            pci, tech = self.pci[cell], self.cells.tech
            bound = "its pool" if pci < PCI_COUNTS[tech] else f"the range of {tech.upper()}"
            detail = "has no PCI" if pci < 0 else f"PCI {pci} is outside {bound}"
            findings.append(Finding(cell, None, detail, inherited=bool(self.model.fixed[cell])))
        findings += [Finding(cell, None, "was to keep its PCI") for cell in broken.locked.tolist()]
        if broken.excess_changes:
            live = self.model.problem.live
            last = np.flatnonzero((live >= 0) & (live != self.pci))[-1]
            findings.append(Finding(int(last), None, f"{broken.excess_changes} changes too many"))
        return findings

    def suspected(self, broken: Faults) -> tuple[Finding, ...]:
        if self.model.by_geometry is None:
            return ()
        geometric = faults(self.model.by_geometry, self.pci)
        known = [broken.collisions, broken.confusions, broken.distinct]
        findings: list[Finding] = []
        for kind, pairs in ("collision", geometric.collisions), ("confusion", geometric.confusions):
            fresh = pairs[~np.isin(self._codes(pairs), self._codes(np.concatenate(known)))]
            findings += self.sharing(fresh, f"may be a {kind}")
            known.append(pairs)
        return tuple(replace(finding, inherited=False) for finding in findings)

    def heaviest(self) -> tuple[Finding, ...]:
        problem, graph = self.model.problem, self.costs
        costs = graph.values * (graph.rows < graph.columns)
        top = np.argsort(-costs, kind="stable")[: min(_TOP, np.count_nonzero(costs))]
        pairs, details = np.stack([graph.rows[top], graph.columns[top]], axis=1), []
        for a, b in self.pci[pairs].tolist():
            moduli = ", ".join(str(m) for m in problem.moduli if (a - b) % m == 0)
            details.append(f"PCIs {a} and {b} are equal mod {moduli}")
        return self._findings(pairs, details, costs[top])

    def shortest_reuse(self) -> tuple[Finding, ...]:
        pairs = geometry.nearest_reuse(self.cells, self.pci)
        pairs = pairs[np.argsort(geometry.distances(self.cells, pairs), kind="stable")[:_TOP]]
        details = [f"PCI {pci}" for pci in self.pci[pairs[:, 0]]]
        return self._findings(pairs, details, np.zeros(len(pairs)))

    def _codes(self, pairs: np.ndarray) -> np.ndarray:
        return pairs[:, 0].astype(np.int64) * len(self.cells) + pairs[:, 1]

    def _faults(
        self, pairs: np.ndarray, details: Sequence[str], victims: np.ndarray | None = None
    ) -> tuple[Finding, ...]:
        """Worst first: by the cells confused, then by interference, then by nearness."""
        if not len(pairs):
            return ()
        weights = self.costs.to_scipy()[pairs[:, 0], pairs[:, 1]]
        keys = [geometry.distances(self.cells, pairs), -weights]
        order = np.lexsort(keys if victims is None else [*keys, -victims])
        findings = self._findings(pairs[order], [details[i] for i in order], weights[order])
        inherited = self.model.fixed[pairs[order]].all(axis=1)
        return tuple(
            replace(finding, inherited=True) if held else finding
            for finding, held in zip(findings, inherited, strict=True)
        )

    def _findings(
        self, pairs: np.ndarray, details: Sequence[str], weights: np.ndarray
    ) -> tuple[Finding, ...]:
        km = geometry.distances(self.cells, pairs).tolist()
        return tuple(
            Finding(a, b, detail, weight or None, distance if distance >= 0 else None)
            for (a, b), detail, weight, distance in zip(
                pairs.tolist(), details, weights.tolist(), km, strict=True
            )
        )
