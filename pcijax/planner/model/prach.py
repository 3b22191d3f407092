"""What a cell sheet says of the cells' random-access preambles (PRACH)."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from pcijax.planner.model.deferred import Deferred
from pcijax.planner.model.doubts import Remark

MOST_ROOTS = 1150


class Preamble(IntEnum):
    """The kinds of preamble format, as far as they differ in their roots."""

    LONG = 0
    FORMAT_3 = 1  # long, and in NR sent at 5 kHz
    SHORT = 2
    SHORT_571 = 3  # a short format on a wide band
    SHORT_1151 = 4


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
    unreadable: np.ndarray  # bool: those of them whose entry is not empty
    header: str


@dataclass(frozen=True)
class Prach:
    """The settings that decide how many roots a cell uses."""

    preamble: np.ndarray  # float: a `Preamble`, or NaN
    shift: Setting  # zeroCorrelationZoneConfig, or N_CS itself if any is above 15
    radius_km: Deferred[Setting]  # only needed for the cells that have no shift
    restricted: np.ndarray  # a `Restricted` for each cell
    afresh: bool  # whether the user has said that no column holds live RSIs
    notes: tuple[Remark, ...] = ()
