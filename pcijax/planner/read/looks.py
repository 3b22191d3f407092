"""How much a column's values look like those of a role, whatever its header.

Each test gives 0 for none, `WEAKLY` where it takes a hint in the header too, or more.
"""

import re
from collections.abc import Callable
from itertools import pairwise
from statistics import median, mode
from typing import TypeAlias

from pcijax.planner.model.cells import is_indoor
from pcijax.planner.read import values

Looks: TypeAlias = Callable[[list[str]], float]

WEAKLY = 0.1
_CLASSES = re.compile("macro|micro|pico|outdoor|宏|室外", re.IGNORECASE)
_LAYER = re.compile(r"(l|lte|n|nr)[ _-]?\d{3,4}|[\d.,]+ ?mhz", re.IGNORECASE)
_CHANNELS_APART = 5  # the narrowest carrier is 14 EARFCNs wide, and the usual one 5 MHz


def numbers(sample: list[str]) -> list[float]:
    """The entries as numbers or angles, or none unless nearly all are."""
    if re.fullmatch(r"\D*|[^\W\d][\w -]*|\d+[_-]\d+", sample[0]):  # S1_2 is a name, not 1°2' south
        return []
    found = [value for value in map(values.angle, sample) if value is not None]
    return found if len(found) > 0.9 * len(sample) else []


def _whole(sample: list[str], count: int) -> list[float]:
    """The numbers, if all are whole and below the count. -1 stands for none."""
    found = numbers(sample)
    return found if all(value.is_integer() and -1 <= value < count for value in found) else []


def _variety(sample: list[str]) -> float:
    return len(set(sample)) / len(sample)


def _fractional(sample: list[str]) -> bool:
    return any(not value.is_integer() for value in numbers(sample))


def _name(sample: list[str]) -> float:
    if _variety(sample) > 0.45 and not _fractional(sample):
        return _variety(sample) + (0 if all(map(values.is_number, sample)) else 0.5)
    return WEAKLY if len(set(sample)) > 1 else 0  # a number within a site


def _pci(sample: list[str]) -> float:
    found = set(_whole(sample, 1008))
    # Azimuths are mostly multiples of five, and a cell's number within its site is small.
    return 0.5 + sum(value % 5 > 0 and value > 9 for value in found) if found else 0


def _carrier(sample: list[str]) -> float:
    if len(set(sample)) > max(3, min(len(sample) // 3, 32)):
        return 0
    if all(map(_LAYER.fullmatch, sample)):
        return 1
    found = sorted(set(numbers(sample)))
    if not found or found[0] < 0 or not 100 <= found[-1] < 1e8:
        return 0
    if len(found) > 2 and 180 < found[-1] - found[0] <= found[-1] <= 360:
        return WEAKLY  # azimuths are likelier
    apart = len(found) == 1 or median(b - a for a, b in pairwise(found)) >= _CHANNELS_APART
    return 2 - _variety(sample) if apart else 0


def _site(sample: list[str]) -> float:
    """The cells of a site are a few rows, mostly together."""
    runs = sum(a == b for a, b in pairwise(sample)) / len(sample)
    return runs if 0.08 <= _variety(sample) < 0.9 and runs > 0.2 and not _fractional(sample) else 0


def _coordinate(sample: list[str], most: int) -> float:
    found = numbers(sample)
    return any(round(value, 2) != value for value in found) and max(map(abs, found)) <= most


def _azimuth(sample: list[str]) -> float:
    found = numbers(sample)
    if not found or not (-180 <= min(found) < max(found) - 90 <= 270):
        return 0
    return 1 + sum(value % 5 == 0 for value in found) / len(found)


def _lock(sample: list[str]) -> float:
    """Switches of all kinds are written as 0 and 1, or as on and off."""
    entries = {entry.casefold() for entry in sample}
    if any(values.answer(entry) is None for entry in entries):
        return 0
    return WEAKLY if entries <= {"on", "off"} or any(map(values.is_number, entries)) else 1


def _rsi(sample: list[str]) -> float:
    """They go beyond azimuths and LTE's PCIs, and advance by the length of a run."""
    if len(set(found := _whole(sample, 838))) < 3:
        return 0
    steps = [b - a for a, b in pairwise(found)]
    step = mode(steps)
    regular = 1 < step <= 64 and 2 * steps.count(step) > len(steps)
    return 1 if regular and max(found) > 503 else WEAKLY


LOOKS: dict[str, Looks] = {
    "cell": _name,
    "pci": _pci,
    "carrier": _carrier,
    "site": _site,
    "lat": lambda sample: _coordinate(sample, 90),
    "lon": lambda sample: _coordinate(sample, 360),
    "azimuth": _azimuth,
    "class": lambda sample: (
        len(set(sample)) <= 12 and any(is_indoor(e) or _CLASSES.search(e) for e in set(sample))
    ),
    "locked": _lock,
    "rsi": _rsi,
    "zcz": lambda sample: WEAKLY if 0 < len(set(_whole(sample, 576))) <= 16 else 0,
    "tech": lambda sample: all(map(values.KINDS["technology"], set(sample))),
    "state": lambda sample: any(values.answer(e) is None and values.is_off(e) for e in set(sample)),
}
