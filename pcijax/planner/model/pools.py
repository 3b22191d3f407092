"""The PCIs that each cell may have, and those that it may be given."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from pcijax.core.arrays import Bool, Int
from pcijax.core.errors import InputError
from pcijax.core.spelling import option
from pcijax.planner.model.area import Area
from pcijax.planner.model.cells import PCI_COUNTS, Cells
from pcijax.planner.model.doubts import Assumption, Remark, Topic
from pcijax.planner.model.network import Network
from pcijax.planner.options.rules import Pcis, Rules, pci_set


@dataclass(frozen=True, eq=False)
class PciSets:
    """A set of PCIs for each cell. Many cells share a row."""

    table: Bool[np.ndarray, "pools pcis"]
    row_of: Int[np.ndarray, " cells"]

    def of(self, cell: int) -> Bool[np.ndarray, " pcis"]:
        return self.table[self.row_of[cell]]

    def allow(self, pci: Int[np.ndarray, " cells"]) -> Bool[np.ndarray, " cells"]:
        """Whether each cell's PCI is in its set."""
        in_range = pci.clip(0, self.table.shape[1] - 1)
        return (pci == in_range) & self.table[self.row_of, in_range]

    def by_cell(self) -> dict[int, list[int]]:
        """The sets as `cell_pools` of `Problem.with_rules`."""
        rows = [np.flatnonzero(row).tolist() for row in self.table]
        return {cell: rows[row] for cell, row in enumerate(self.row_of.tolist())}


@dataclass(frozen=True, eq=False)
class Range:
    """The pool of one class or zone."""

    name: str  # as the user wrote it
    label: str  # such as "the class indoor"
    cells: Bool[np.ndarray, " cells"]
    pcis: Bool[np.ndarray, " pcis"]
    exclusive: bool
    area: Area | None = None  # of a zone


@dataclass(frozen=True, eq=False)
class Pools:
    """A class or a zone replaces the shared pool. A cell in several keeps to all of them."""

    shared: Bool[np.ndarray, " pcis"]
    shared_label: str
    ranges: tuple[Range, ...]
    members: Bool[np.ndarray, "pools ranges"]  # the ranges that the cells of each row are in
    row_of: Int[np.ndarray, " cells"]
    notes: tuple[Remark, ...] = ()

    @classmethod
    def of(cls, network: Network, rules: Rules) -> "Pools":
        cells, count = network.cells, PCI_COUNTS[network.cells.tech]
        ranges = (*_classes(cells, rules), *_zones(network, rules))
        _check_exclusive(rules, ranges)
        shared = _mask("the pool", range(count) if rules.pool is None else rules.pool, cells, rules)
        given = {"pool": rules.pool is not None, "reserve": rules.reserve}
        flags = [option(name) for name in given if given[name]]
        label = " and ".join(flags) or f"the range of {cells.tech.upper()}"
        row_of: np.ndarray
        members, row_of = np.zeros((1, 0), bool), np.zeros(len(cells), np.int32)
        if ranges:
            belongs = np.stack([pool_range.cells for pool_range in ranges], axis=1)
            members, row_of = np.unique(belongs, axis=0, return_inverse=True)
        notes = tuple(_zone_notes(ranges, shared, cells))
        pools = cls(shared, label, ranges, members, row_of.ravel().astype(np.int32), notes)
        pools._check_not_empty(cells.names)
        return pools

    @cached_property
    def allowed(self) -> PciSets:
        """Any other PCI is a fault."""
        pools = ([one.pcis for one in self._ranges_of(row)] for row in range(len(self.members)))
        return PciSets(np.array([np.all(own or [self.shared], 0) for own in pools]), self.row_of)

    @cached_property
    def new(self) -> PciSets:
        """What a cell may be given: its pool, less the exclusive ranges of other cells."""
        claims = np.array([one.pcis & one.exclusive for one in self.ranges], bool)
        claims = claims.reshape(len(self.ranges), len(self.shared))
        closed = claims.any(axis=0) & ~(self.members @ claims)
        return PciSets(self.allowed.table & ~closed, self.row_of)

    def rule_of(self, cell: int) -> str:
        """What sets the cell's pool, such as "--pool" or "the class indoor and the zone border"."""
        ranges = self._ranges_of(self.row_of[cell])
        return " and ".join(one.label for one in ranges) or self.shared_label

    def closed_to(self, cell: int) -> list[Range]:
        """The exclusive ranges that take PCIs from the cell's pool."""
        lost = self.allowed.of(cell) & ~self.new.of(cell)
        return [one for one in self.ranges if one.exclusive and (one.pcis & lost).any()]

    def _ranges_of(self, row: int) -> list[Range]:
        return list(compress(self.ranges, self.members[row]))

    def _check_not_empty(self, names: Sequence[str]) -> None:
        for cell in np.flatnonzero(self.new.table.sum(axis=1)[self.row_of] == 0)[:1].tolist():
            if closed := self.closed_to(cell):
                raise InputError(
                    f"no PCI is left for cells such as {names[cell]}: all that "
                    f"{self.rule_of(cell)} allows is exclusive to "
                    f"{' and '.join(one.label for one in closed)}. Narrow the exclusive range"
                )
            raise InputError(
                f"cells such as {names[cell]} are in {self.rule_of(cell)}, whose pools have no PCI "
                "in common. Widen a pool, or use a zone's filter to leave these cells out of it"
            )


def _mask(name: str, pcis: Pcis, cells: Cells, rules: Rules) -> np.ndarray:
    count, chosen = PCI_COUNTS[cells.tech], pci_set(name, pcis)
    if chosen and chosen[-1] >= count:
        raise InputError(
            f"{name} reaches {chosen[-1]}, but {cells.tech.upper()} ends at {count - 1}: "
            f"narrow it, or use {option('tech', 'nr')} if the cells are NR"
        )
    mask = np.isin(np.arange(count), np.setdiff1d(chosen, np.array(rules.reserve)))
    if not mask.any():
        raise InputError(f"{name} is empty once the reserved PCIs are removed: allow some PCIs")
    return mask


def _key(name: str) -> str:
    return name.strip().casefold()


def _is_exclusive(name: str, rules: Rules) -> bool:
    return _key(name) in map(_key, rules.exclusive)


def _classes(cells: Cells, rules: Rules) -> Iterable[Range]:
    classes = np.array([name.casefold() for name in cells.classes], object)
    found = {}  # a flag replaces the rules file's pool, however either spells the class
    for name, pcis in rules.class_pools.items():
        if not (members := classes == _key(name)).any():
            present = ", ".join(map(repr, sorted(set(cells.classes) - {""})[:20])) or "none"
            raise InputError(
                f"no cell has the class {name!r} (the sheet has {present}): correct the name, "
                f"or choose the column with {option('columns', like='class=HEADER')}"
            )
        mask = _mask(f"the pool of {name}", pcis, cells, rules)
        exclusive = _is_exclusive(name, rules)
        found[_key(name)] = Range(name, f"the class {name}", members, mask, exclusive)
    return found.values()


def _zones(network: Network, rules: Rules) -> Iterator[Range]:
    for name, zone in rules.zones.items():
        label = f"the zone {name}"
        try:
            area = Area.of(network, zone.get("area"), zone.get("where", {}))
        except InputError as error:
            raise InputError(f"{label}: {error}") from None
        mask = _mask(f"the pool of {label}", zone["pool"], network.cells, rules)
        exclusive = bool(zone.get("exclusive")) or _is_exclusive(name, rules)
        yield Range(name, label, area.cells, mask, exclusive, area)


def _check_exclusive(rules: Rules, ranges: Sequence[Range]) -> None:
    for name in rules.exclusive:
        if _key(name) not in (_key(pool_range.name) for pool_range in ranges):
            known = ", ".join(pool_range.name for pool_range in ranges)
            raise InputError(
                f"exclusive names {name!r}, but no class or zone of that name has a pool. "
                + (f"Choose among {known}, or give" if known else "Give")
                + f" it one, such as {option('class_pools', {name: '450-503'})}"
            )


def _zone_notes(ranges: Sequence[Range], shared: np.ndarray, cells: Cells) -> Iterator[Remark]:
    for zone in ranges:
        if zone.area is None:
            continue
        yield from zone.area.notes
        # One rules file can serve several regions, so an empty zone is no error.
        if not zone.cells.any():
            yield Assumption(
                Topic.AREAS, f"The zone {zone.name} has no cells. {zone.area.why_empty(cells)}."
            )
            continue
        yield f"The zone {zone.name} has the {zone.cells.sum():,} cells {zone.area.label}."
        if (zone.pcis & ~shared).any():
            yield Assumption(
                Topic.AREAS,
                f"The pool of {zone.label} replaces {option('pool')}, so its cells may have PCIs "
                f"that this leaves out. Use {option('reserve')} for PCIs that no cell may have.",
            )
