"""What a change of a few cells does, as two audits would show it, from those cells' pairs alone."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pcijax.core.objective import Interference
from pcijax.planner.check import findings_of
from pcijax.planner.findings import Finding, Findings, Found
from pcijax.planner.model.build import Model
from pcijax.planner.model.cells import Cells
from pcijax.planner.model.conventions import Convention
from pcijax.planner.model.demands import Demands
from pcijax.planner.options.rules import Rules


class Bench:
    """A model, with the indexes that make the questions about a few of its cells quick.

    A network keeps its bench, since building the model is nearly all of an audit's time.
    """

    def __init__(self, model: Model, given: Rules | None) -> None:
        self.model, self.pci, self._given = model, model.cells.pci, given
        self._arrays = _contents(model.cells)
        self.cell_named = {name: cell for cell, name in enumerate(model.cells.names)}
        self.demands, self._live = Demands.stated(model), dict[tuple[int, ...], Findings]()

    def fits(self, cells: Cells, rules: Rules | None) -> bool:
        """A user may edit the cells' arrays in place, and a `repr` does not show polygons."""
        has_polygons = rules is not None and (rules.area is not None or rules.zones)
        alike = rules is self._given or (not has_polygons and repr(rules) == repr(self._given))
        return alike and self._arrays == _contents(cells)

    def live(self, *cells: int) -> Findings:
        if cells not in self._live:
            self._live[cells] = findings_of(self.model, self.demands, self.pci, cells)
        return self._live[cells]

    def trying(self, pcis: Mapping[int, int]) -> "WhatIf":
        model, pci = self.model, self.pci.copy()
        pci[list(pcis)] = list(pcis.values())
        before, after = (
            self.live(*pcis).faults,
            findings_of(model, self.demands, pci, [*pcis]).faults,
        )
        had, has = set(map(_identity, before)), set(map(_identity, after))
        makes = tuple(fault for fault in after if _identity(fault) not in had)
        stays = [fault for fault in after if not pcis.keys().isdisjoint(fault.cells)]
        return WhatIf(
            dict(pcis),
            _change(model.interference, self.pci, pcis),
            not (makes or stays),
            makes,
            tuple(fault for fault in before if _identity(fault) not in has),
            tuple(fault for fault in stays if _identity(fault) in had),
            model,
        )


@dataclass(frozen=True, eq=False)
class WhatIf:
    """A change of one cell, or of the cells of one mast. All other cells stay as they are."""

    pcis: Mapping[int, int]  # the new PCI of each cell that changes
    interference_change: float  # of the whole network; below 0 is better
    valid: bool  # no fault names these cells afterwards, and the change makes none elsewhere
    makes: Found
    fixes: Found
    leaves: Found  # the faults of these cells that remain
    model: Model = field(repr=False)

    @property
    def pci(self) -> int:
        """The new PCI of the first cell."""
        return next(iter(self.pcis.values()))

    @cached_property
    def modelled_change(self) -> float:
        return _change(self.model.modelled_interference, self.model.cells.pci, self.pcis)

    @cached_property
    def breaks(self) -> tuple[Convention, ...]:
        """The conventions of the network that the new PCIs do not follow."""
        live, pci = self.model.cells.pci, self.model.cells.pci.copy()
        pci[list(self.pcis)] = list(self.pcis.values())
        return tuple(each for each in self.model.conventions if each.broken(live, pci).size)


def _contents(cells: Cells) -> list[bytes]:
    return [own.tobytes() for own in vars(cells).values() if isinstance(own, np.ndarray)]


def _identity(fault: Finding) -> tuple[object, ...]:
    return fault.fact.issue, fault.cells


def _change(interference: Interference, live: np.ndarray, pcis: Mapping[int, int]) -> float:
    """The cells change one after another, so that a pair of two of them counts once."""
    pci, change = live.copy(), 0.0
    for cell, new in pcis.items():
        before, after = interference.of_cell(cell, pci, np.array([pci[cell], new])).tolist()
        pci[cell], change = new, change + (after - before)
    return change
