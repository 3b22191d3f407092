"""Small problems with every kind of rule, and a judge that shares no code with the package."""

from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from pcijax import Problem

KINDS = ("none", "locks", "pools", "differ_mod", "same_sss", "cap", "all")


@dataclass
class Case:
    cells: int
    edges: list
    weights: np.ndarray
    moduli: tuple
    num_pcis: int
    rules: dict = field(default_factory=dict)
    only_between: dict = field(default_factory=dict)

    def problem(self):
        plain = Problem.from_edges(
            self.cells, self.edges, self.weights, moduli=self.moduli, num_pcis=self.num_pcis
        )
        return plain.with_moduli(self.moduli, only_between=self.only_between).with_rules(
            **self.rules
        )

    def judge(self, plans):
        """Whether each row is valid, its interference and its changes."""
        pci, rules = np.atleast_2d(plans).T.astype(np.int16), self.rules
        near = [{a + b - cell for a, b in self.edges if cell in (a, b)} for cell in range(len(pci))]
        apart = {*self.edges, *(pair for cells in near for pair in combinations(cells, 2))}
        kept = [pci[a] != pci[b] for a, b in [*apart, *rules.get("distinct", [])]]
        for k, pairs in rules.get("differ_mod", {}).items():
            kept += [pci[a] % k != pci[b] % k for a, b in pairs]
        for first, *others in rules.get("same_sss", []):
            kept += [pci[first] // 3 == pci[other] // 3 for other in others]
        kept += [pci[cell] == rules["live"][cell] for cell in rules.get("locked", [])]
        for cell in range(self.cells):
            pool = rules.get("cell_pools", {}).get(cell, rules.get("pool", range(self.num_pcis)))
            kept.append(np.isin(pci[cell], list(pool)))
        changes = sum((pci[cell] != old) * 1 for cell, old in enumerate(rules["live"]) if old >= 0)
        kept.append(changes <= rules.get("max_changes", self.cells))
        interference = sum(
            2 * weight * (pci[a] % modulus == pci[b] % modulus)
            for (a, b), weight in zip(self.edges, self.weights, strict=True)
            for modulus in self.moduli
            if {a, b} <= set(self.only_between.get(modulus, (a, b)))
        )
        return np.logical_and.reduce(kept), interference, changes

    def optimum(self, price=0):
        """The interference and changes of the cheapest valid plan that changes least, or None."""
        plans = np.indices([self.num_pcis] * self.cells, np.int8).reshape(self.cells, -1).T
        valid, interference, changes = self.judge(plans)
        if not valid.any():
            return None
        interference, changes = interference[valid], changes[valid]
        best = np.lexsort((changes, interference + min(price, 1e6) * changes))[0]
        return interference[best], changes[best]


def random_case(kind, seed, cells=6, num_pcis=9, moduli=(2, 3), density=0.55):
    rng = np.random.default_rng([KINDS.index(kind), seed])
    edges = [pair for pair in combinations(range(cells), 2) if rng.random() < density]
    order = rng.permutation(cells).tolist()
    live = rng.permutation(max(num_pcis, cells))[:cells] % num_pcis
    live[order[1]], live[order[-1]] = live[order[2]], -1
    by_kind = {
        "none": {},
        "locks": {"locked": order[:2]},
        "pools": {
            "pool": sorted({*range(1, num_pcis), int(live[order[0]])}),
            "cell_pools": {order[3]: rng.choice(num_pcis, 3, replace=False).tolist()},
        },
        "differ_mod": {
            "differ_mod": {3: list(combinations(order[:3], 2))},
            "distinct": [(order[0], order[-1])],
        },
        "same_sss": {"same_sss": [order[:3], order[3:5]]},
        "cap": {"max_changes": cells // 3},
    }
    everything = {name: rule for rules in by_kind.values() for name, rule in rules.items()}
    by_kind["all"] = everything | {"locked": order[:1], "max_changes": cells - 2}
    weights = rng.integers(1, 10, len(edges)).astype(float)
    return Case(cells, edges, weights, moduli, num_pcis, {"live": live, **by_kind[kind]})
