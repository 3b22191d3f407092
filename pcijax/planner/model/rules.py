"""An operator's rules and objective."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from pcijax.core import checks
from pcijax.core.errors import InputError
from pcijax.core.problem import NR_MODULI
from pcijax.planner.model.cells import PCI_COUNTS, Cells
from pcijax.planner.model.evidence import MIN_GAIN

SITE_RULES = ("mod3", "sss", "keep-sss", "none")
_MODULI = {"lte": (3, 6, 30), "nr": NR_MODULI}
_SPAN = re.compile(r"(\d{1,9})(?:-(\d{1,9}))?")

Pcis = str | int | Iterable[int | str]


@dataclass(frozen=True, kw_only=True)
class Rules:
    """What a plan must keep to. Sets of PCIs are numbers, or text such as "30-299,400-503".

    Attributes:
        max_changes: how many live cells may change: a count, or a percentage such as "1%".
        only_new: fill the empty PCIs and change nothing else.
        pool: the PCIs that cells may have. By default, all of the technology's.
        reserve: PCIs taken out of every pool.
        class_pools: the pool of each class of cell that has its own, such as "indoor".
        site_rule: "mod3", "sss" (mod3, and one SSS for a mast), "keep-sss" (mod3, and one SSS for
            a mast that has one now) or "none".
        reuse_distance: the km within which a PCI is not reused on a carrier.
        moduli: by default 3, 6, 30 for LTE and 3, 4, 6, 30 for NR.
        weights: one for each modulus, 1 by default.
        min_gain: how much modelled interference a change must remove, unless it mends a fault.
        same_pci_per_sector: whether a sector has one PCI on all its carriers.
    """

    max_changes: int | str | None = None
    only_new: bool = False
    pool: Pcis | None = None
    reserve: Pcis = ()
    class_pools: Mapping[str, Pcis] = field(default_factory=dict)
    site_rule: str = "mod3"
    reuse_distance: float | None = None
    moduli: Sequence[int] | None = None
    weights: Sequence[float] | None = None
    min_gain: float | None = None
    same_pci_per_sector: bool = False

    def __post_init__(self) -> None:
        if self.site_rule not in SITE_RULES:
            raise InputError(
                f"site_rule must be mod3, sss, keep-sss or none, not {self.site_rule!r}"
            )
        if self.reuse_distance not in (None, 0):
            checks.positive_number("the reuse distance", self.reuse_distance)
        if self.min_gain not in (None, 0):
            checks.positive_number("min_gain", self.min_gain)
        self.budget(0)
        # Kept as tuples, so that an iterator can be read more than once.
        pools = {name: _pcis(f"the pool of {name}", p) for name, p in self.class_pools.items()}
        object.__setattr__(self, "class_pools", pools)
        object.__setattr__(self, "reserve", _pcis("reserve", self.reserve))
        if self.pool is not None:
            object.__setattr__(self, "pool", _pcis("pool", self.pool))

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

    def objective(self, tech: str) -> tuple[tuple[int, ...], tuple[float, ...]]:
        return checks.objective(_MODULI[tech] if self.moduli is None else self.moduli, self.weights)

    def change_price(self, tech: str) -> float:
        default = MIN_GAIN * max(self.objective(tech)[1])
        return default if self.min_gain is None else float(self.min_gain)

    def pools(self, cells: Cells) -> tuple[list[int], dict[int, list[int]]]:
        """The shared pool, and the pools of the cells whose class has its own."""
        count = PCI_COUNTS[cells.tech]

        def allowed(name: str, pcis: Pcis) -> list[int]:
            own = _pcis(name, pcis)
            if own and own[-1] >= count:
                raise InputError(
                    f"{name} reaches {own[-1]}, but {cells.tech.upper()} ends at {count - 1}: "
                    "narrow it, or use --tech nr if the cells are NR"
                )
            if not (left := sorted(set(own) - set(_pcis("reserve", self.reserve)))):
                raise InputError(f"{name} is empty once reserved PCIs are out: allow some PCIs")
            return left

        classes = np.array([name.casefold() for name in cells.classes], object)
        own_pools: dict[int, list[int]] = {}
        for name, pcis in self.class_pools.items():
            members = np.flatnonzero(classes == name.strip().casefold()).tolist()
            if not members:
                present = ", ".join(map(repr, sorted(set(cells.classes) - {""})[:20])) or "none"
                raise InputError(
                    f"no cell has the class {name!r} (the sheet has {present}): correct the name, "
                    "or choose the column with --column class=HEADER"
                )
            own_pools |= dict.fromkeys(members, allowed(f"the pool of {name}", pcis))
        return allowed("the pool", range(count) if self.pool is None else self.pool), own_pools


def _pcis(name: str, given: Pcis) -> tuple[int, ...]:
    parts = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    written = re.sub(r"\s*(?:[-–~]|\.\.)\s*", "-", ",".join(map(str, parts)))
    chosen: set[int] = set()
    for part in filter(None, re.split(r"[,;\s]+", written)):
        span = _SPAN.fullmatch(part)
        first, last = (int(span[1]), int(span[2] or span[1])) if span else (1, 0)
        if not first <= last < PCI_COUNTS["nr"]:
            raise InputError(
                f"{name} has {part!r}: give PCIs from 0 to 1007, and ranges from low to high, "
                "such as 30-299,400-503"
            )
        chosen.update(range(first, last + 1))
    return tuple(sorted(chosen))
