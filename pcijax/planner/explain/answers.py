"""The answers about one cell. Each is worked out when it is first asked for."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pcijax.core import checks
from pcijax.core.arrays import Float
from pcijax.planner.explain.alternatives import best_alternatives
from pcijax.planner.explain.mast import best_mast_change
from pcijax.planner.explain.what_if import Bench, WhatIf
from pcijax.planner.findings import Found
from pcijax.planner.model import geometry
from pcijax.planner.model.build import Model
from pcijax.planner.model.cells import known
from pcijax.planner.model.doubts import Remark
from pcijax.planner.model.interferers import strongest_interferers
from pcijax.planner.model.roots import RootCheck
from pcijax.planner.rsi.findings import live_overlaps
from pcijax.planner.verdict import Verdict, verdict_on

_REUSES = 3


class Interferer(NamedTuple):
    cell: str
    pci: int
    moduli: tuple[int, ...]  # those that count, and under which the two PCIs are equal
    weight: float  # what the pair adds to the interference
    km: float | None
    evidence: str  # such as "handovers" or "positions"
    modelled_weight: float


class Reuse(NamedTuple):
    cell: str
    km: float | None


@dataclass(frozen=True, eq=False, repr=False)
class Answers:
    """What is wrong with one cell, who interferes with it, and which PCIs would be better."""

    _bench: Bench
    index: int  # of the cell, in `network.cells`
    what_if: WhatIf | None = None  # for the PCI that was asked about
    _rsi_roots: int | None = None

    @property
    def model(self) -> Model:
        return self._bench.model

    @property
    def cell(self) -> str:
        return self.model.cells.names[self.index]

    @property
    def pci(self) -> int | None:
        return known(self._bench.pci[self.index])

    @property
    def faults(self) -> Found:
        """The faults of an audit that name this cell."""
        return tuple(f for f in self._bench.live(self.index).faults if self.index in f.cells)

    @property
    def suspected(self) -> Found:
        """Its conflicts by a source that is not scored. They are not faults."""
        return self._bench.live(self.index).suspected

    @property
    def off_air(self) -> Found:
        """What would be its faults if it, or the other cell, were on the air."""
        return self._bench.live(self.index).off_air

    @cached_property
    def interferers(self) -> tuple[Interferer, ...]:
        """All of them, the strongest first."""
        names, pci = self.model.cells.names, self._bench.pci
        found = strongest_interferers(self.model, pci, cell=self.index)
        return tuple(
            Interferer(
                names[other],
                int(pci[other]),
                tuple(np.compress(found.equal[row], found.moduli).tolist()),
                float(found.weight[row]),
                known(found.km[row]),
                found.sources[found.evidence[row]],
                float(found.modelled_weight[row]),
            )
            for row, other in enumerate(found.other)
        )

    @cached_property
    def reuses(self) -> tuple[Reuse, ...]:
        """The nearest cells that have this cell's PCI on its carrier."""
        cells = self.model.cells
        others, km = geometry.on_carrier_by_distance(cells, self.index)
        same = np.flatnonzero(cells.pci[others] == self.pci)[:_REUSES]
        return tuple(Reuse(cells.names[others[n]], known(km[n])) for n in same)

    @cached_property
    def reuse_km(self) -> Float[np.ndarray, " pcis"]:
        """How far away each PCI is next used on its carrier. Inf is nowhere that is known."""
        others, km = geometry.on_carrier_by_distance(self.model.cells, self.index)
        used, nearest = self._bench.pci[others], np.full(self.model.problem.num_pcis, np.inf)
        in_range = (used >= 0) & (used < len(nearest))
        np.fmin.at(nearest, used[in_range], km[in_range])
        return nearest

    @cached_property
    def alternatives(self) -> tuple[WhatIf, ...]:
        """At least five other PCIs, with the valid and best ones first."""
        return best_alternatives(self._bench, self.index, self.reuse_km)

    @cached_property
    def mast_change(self) -> WhatIf | None:
        """The best change of the whole mast, where that can do what a single change cannot."""
        return best_mast_change(self._bench, self.index)

    @property
    def roots(self) -> RootCheck | None:
        """The overlaps of its RSI with those of its neighbours, if the sheet has RSIs."""
        return self._roots[0]

    @property
    def remarks(self) -> tuple[Remark, ...]:
        return self.model.remarks + self._roots[1]

    @property
    def notes(self) -> tuple[str, ...]:
        """What was read and assumed, a sentence each."""
        return tuple(map(str, self.remarks))

    @property
    def verdict(self) -> Verdict:
        return verdict_on(self.faults, self.remarks, self.model.cells.names)

    @cached_property
    def _roots(self) -> tuple[RootCheck | None, tuple[Remark, ...]]:
        return live_overlaps(self.model, self._rsi_roots, self.index)

    def try_pci(self, pci: int) -> WhatIf:
        """What would happen if this cell alone took another PCI."""
        last = self.model.problem.num_pcis - 1
        new = checks.whole_number(
            f"the PCI of an {self.model.cells.tech.upper()} cell", pci, 0, last
        )
        return self._bench.trying({self.index: new})
