"""An operator's rules and objective."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from fractions import Fraction
from functools import partial

from pcijax.core.errors import InputError
from pcijax.planner.options import declare, places
from pcijax.planner.options.declare import AMOUNT, EVERY_COMMAND, PCIS, SWITCH, Option, Task

_LAST_PCI = 1007
_SPAN = re.compile(r"(\d{1,9})(?:-(\d{1,9}))?")
_rule, _budget = partial(Option, Task.RULES), partial(Option, Task.BUDGET, commands=("plan",))

Pcis = str | int | Iterable[int | str]


@dataclass(frozen=True, kw_only=True)
class Rules:
    """What a plan must keep to. Sets of PCIs are numbers, or text such as "30-299,400-503".

    Each field is also an option of the commands and of the rules file, with the same meaning.
    `pcijax plan --help` describes them all.
    """

    max_changes: int | str | None = _budget(
        declare.COUNT_OR_SHARE,
        "Change at most this many live PCIs, or this share of all cells.",
        "N|P%",
    ).as_field()
    only_new: bool = _budget(SWITCH, "Fill the empty PCIs and change nothing else.").as_field(False)
    faults_only: bool = _budget(SWITCH, "Make the fewest changes for a valid plan.").as_field(False)
    conflicts_only: bool = _budget(
        SWITCH,
        "Fix only collisions and confusions. Mod-3 clashes and other faults stay as they are.",
    ).as_field(False)
    area: places.Shape | None = _budget(
        places.SHAPE,
        "Change or audit only the cells inside these polygons (GeoJSON, KML or KMZ). All other "
        "cells still count as neighbours.",
        commands=EVERY_COMMAND,
    ).as_field()
    where: places.Filter = _budget(
        places.FILTER,
        "Change or audit only the cells that have one of these values in a column. A cell must "
        "pass each --where, and lie in any --area.",
        "COLUMN=VALUE[,VALUE]",
        commands=EVERY_COMMAND,
    ).as_field({})
    min_gain: float | None = _budget(
        AMOUNT,
        "Make the changes that remove this much modelled interference for each restart, even "
        "where nothing was measured. An ordinary cell has about 0.2.  [default: only gains that "
        "counts or measurements show]",
        "X",
    ).as_field()
    pool: Pcis | None = _rule(
        PCIS, "The PCIs that cells may have.  [default: all]", "30-503"
    ).as_field()
    reserve: Pcis = _rule(PCIS, "PCIs that no cell may have.", "0-29").as_field(())
    class_pools: Mapping[str, Pcis] = _rule(
        declare.table('indoor = "450-503"', PCIS.accepts),
        "The pool of a class of cell, such as indoor=450-503.",
        "CLASS=PCIS",
    ).as_field({})
    zones: Mapping[str, places.Zone] = _rule(
        places.ZONES, "For each zone, its pool and its area or filter."
    ).as_field({})
    exclusive: Sequence[str] = _rule(
        declare.NAMES,
        "Give other cells no new PCI from the pool of this class, or of this zone of the rules "
        "file. They may keep a live one.",
        "CLASS|ZONE",
    ).as_field(())
    site_rule: str = _rule(
        declare.one_of("auto", "mod3", "sss", "keep-sss", "none"),
        "With auto, the cells of a mast differ mod 3 and the network's conventions are kept. With "
        "mod3, they differ mod 3 and no convention is kept. With sss, they must also share an SSS, "
        "and with keep-sss only where they do now. With none, they only need different PCIs.  "
        "[default: auto]",
    ).as_field("auto")
    same_pci_per_sector: bool | None = _rule(
        SWITCH,
        "A sector must have one PCI on all its carriers.  [default: where it is a convention]",
    ).as_field()
    ignore_conventions: Sequence[str] | str = _rule(
        declare.some_of("sss", "azimuth", "sector", "ranges", "rsi-sector", "rsi-mast", "all"),
        "Do not keep this convention of the live plan: one SSS for a mast, residues in order of "
        "azimuth, one PCI for a sector, the range of a class, one RSI for a sector, or "
        "consecutive roots on a mast.",
        commands=("plan", "explain"),
    ).as_field(())
    reuse_distance: float | None = _rule(
        AMOUNT, "No PCI may be reused on a carrier within this distance.", "KM"
    ).as_field()
    moduli: Sequence[int] | None = _rule(
        declare.numbers(int, "3, 6, 30"),
        "The moduli under which equal PCIs interfere.  [default: 3 and 30; NR adds 4; mod 6 is "
        "reported, but counts only for LTE cells with one antenna port]",
        "3,6,30",
    ).as_field()
    weights: Sequence[float] | None = _rule(
        declare.numbers(float, "1, 0.5, 1"), "A weight for each modulus.", "1,0.5,1"
    ).as_field()

    def __post_init__(self) -> None:
        for field in fields(self):
            value, option = _reusable(getattr(self, field.name)), field.metadata[Option]
            if value is not None or not (field.default is None or option.kind is SWITCH):
                option.check(field.name, value)
            self._set(field.name, value)
        self.budget(0)
        self._set("site_rule", self.site_rule.lower())
        ignored = declare.listed(self.ignore_conventions)
        self._set("ignore_conventions", tuple(name.lower() for name in ignored))
        pools = {name: pci_set(f"the pool of {name}", p) for name, p in self.class_pools.items()}
        self._set("class_pools", pools)
        self._set("reserve", pci_set("reserve", self.reserve))
        self._set("pool", None if self.pool is None else pci_set("pool", self.pool))
        self._set("exclusive", tuple(declare.listed(self.exclusive)))
        # A flag replaces the rules file's values for its column, however either spells it.
        self._set("where", dict({c.casefold(): (c, v) for c, v in self.where.items()}.values()))
        zones = {name: places.checked_zone(name, zone) for name, zone in self.zones.items()}
        for name, zone in zones.items():
            zone["pool"] = pci_set(f"the pool of the zone {name}", zone["pool"])
        self._set("zones", zones)

    @property
    def seeks_gains(self) -> bool:
        return not (self.faults_only or self.conflicts_only)

    def keeps(self, convention: str) -> bool:
        """Whether a plan keeps this convention, if the live plan follows it."""
        replaced = {
            "sss": self.site_rule in ("sss", "none"),
            "azimuth": self.site_rule == "none",
            "sector": self.same_pci_per_sector is not None,
        }
        ignored = not {convention, "all"}.isdisjoint(self.ignore_conventions)
        return not (ignored or self.site_rule == "mod3" or replaced.get(convention))

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def budget(self, cells: int) -> int | None:
        """The cap on changes in a network of this size. A percentage rounds down."""
        if self.max_changes is None:
            return None
        written = str(self.max_changes).replace(" ", "").replace(",", ".")
        if re.fullmatch(r"\d{1,18}", written):
            return int(written)
        if re.fullmatch(r"\d*\.?\d+%", written) and Fraction(written[:-1]) <= 100:
            return math.floor(Fraction(written[:-1]) * cells / 100)
        raise InputError(
            f"max_changes must be a count (50) or a share (1%), not {self.max_changes!r}"
        )


def _reusable(value: object) -> object:
    """The value with its iterators as tuples, so that it can be read more than once."""
    if isinstance(value, Mapping):
        return {name: _reusable(entry) for name, entry in value.items()}
    return tuple(value) if isinstance(value, Iterator) else value


def pci_set(name: str, given: Pcis) -> tuple[int, ...]:
    """The PCIs that numbers and ranges stand for, in order."""
    written = re.sub(r"\s*(?:[-–~]|\.\.)\s*", "-", ",".join(map(str, declare.listed(given))))
    chosen: set[int] = set()
    for part in filter(None, re.split(r"[,;\s]+", written)):
        span = _SPAN.fullmatch(part)
        first, last = (int(span[1]), int(span[2] or span[1])) if span else (1, 0)
        if not first <= last <= _LAST_PCI:
            raise InputError(
                f"{name} has {part!r}: give PCIs from 0 to {_LAST_PCI}, and ranges from low to "
                "high, such as 30-299,400-503"
            )
        chosen.update(range(first, last + 1))
    return tuple(sorted(chosen))
