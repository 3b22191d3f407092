"""What a cell sheet says of the cells' random-access preambles (PRACH)."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from pcijax.planner.model.deferred import Deferred


class Preamble(IntEnum):
    """The kinds of preamble format, as far as they differ in their roots."""

    LONG = 0
    FORMAT_3 = 1  # long, and in NR sent at 5 kHz
    SHORT = 2


class Restricted(IntEnum):
    """The set of cyclic shifts. High-speed cells use a restricted one."""

    NO = 0
    TYPE_A = 1
    TYPE_B = 2


@dataclass(frozen=True)
class Setting:
    """One number for each cell, and the header under which a note can cite it."""

    values: np.ndarray  # float: NaN where a cell has none
    source: str = ""


@dataclass(frozen=True)
class LiveRsis:
    values: np.ndarray  # int32: -1 where a cell has none
    header: str
    beside_planned: bool  # whether the sheet also has a plan's RSIs, which were not taken


@dataclass(frozen=True)
class Prach:
    """The settings that decide how many roots a cell uses."""

    preamble: np.ndarray  # float: a `Preamble`, or NaN
    shift_index: Setting  # zeroCorrelationZoneConfig
    radius_km: Deferred[Setting]  # only needed for the cells that have no index
    restricted: np.ndarray  # a `Restricted` for each cell
    notes: tuple[str, ...] = ()
