"""Which unused columns could fill a role, going by their values, so that no gap is silent."""

import re
from collections.abc import Callable
from itertools import pairwise

from pcijax.core.errors import InputError
from pcijax.planner.model.cells import is_indoor
from pcijax.planner.model.notes import Doubt
from pcijax.planner.read import values
from pcijax.planner.read.faults import Question
from pcijax.planner.read.header import Taken
from pcijax.planner.read.tables import Table
from pcijax.planner.read.vocabulary import OTHER, squeezed

_CLASSES = re.compile("macro|micro|pico|outdoor|宏|室外", re.IGNORECASE)
# What it means to go without each role.
_WITHOUT = {
    "cell": "cells are named by their rows",
    "carrier": "all cells are on one carrier",
    "site": "the cells at one position are a site",
    "station": "",
    "lat": "cells have no position",
    "lon": "cells have no position",
    "azimuth": "cells have no direction",
    "class": "no cell is indoors",
    "locked": "any cell may change",
    "tech": "",
    "operator": "",
}
# Words in a header that is not known, which make its column the likelier one for a role.
_HINTS = {
    "cell": "cel|sector|zell|小区|сот",
    "pci": "pci|phy|物理",
    "carrier": "freq|chan|carrier|频",
    "site": "site|node|nb|站",
    "lon": "lon|lng",
    "azimuth": "az|dir|bear",
    "class": "class|type",
    "locked": "lock|fix|keep",
}
_STAND_INS = {
    "class": ("indoor",),
    "locked": ("changeable",),
    "lat": ("y", "position"),
    "lon": ("x", "position"),
    "site": ("station",),
}


def resembling(table: Table, taken: Taken, role: str, widely: bool = False) -> list[int]:
    """The unused columns whose values look like a role's, the most alike first.

    Args:
        widely: also take the columns whose headers seem to mean something else.
    """
    columns = table.unknown(taken)
    if widely:
        unused = (c for c in table.columns if c not in taken.values() and table.sample(c))
        columns = [c for c in unused if c in columns or OTHER in table.header.ranks(c)]

    def likeness(column: int) -> tuple[bool, bool, float]:
        sample = table.sample(column)
        hinted = bool(re.search(_HINTS.get(role, role), squeezed(table.header.title(column))))
        # A number within a site names a cell too, and only its header gives it away.
        fit = _LIKENESS[role](sample) or 0.1 * (hinted and role == "cell" and len(set(sample)) > 1)
        return fit > 0, hinted, fit

    scores = {column: likeness(column) for column in columns}
    return sorted((c for c in columns if scores[c][0]), key=scores.__getitem__, reverse=True)


def missing(table: Table, taken: Taken, role: str, what: str, if_none: str = "") -> InputError:
    """The question to ask when a role that is needed has no column."""
    problem = f"found no column that {what}"
    if alike := resembling(table, taken, role, widely=True):
        taken[role] = alike[0]  # so that it is not offered for another role too
        aside = f" (--column {role}= says that {if_none})" if if_none else ""
        return table.report.question(problem + aside, role, alike[:8])
    listed = table.report.listed(table.columns, 12)
    problem = f"{table.grid.label}: {problem}. Choose one of {listed} with --column {role}=HEADER"
    if if_none:
        return Question(f"{problem}, or if {if_none}, add", f"--column {role}=")
    return InputError(problem)


def for_all_columns(table: Table) -> InputError:
    """The question to ask of a sheet with no header, with a guess at every column."""
    taken: Taken = {}
    for role in ("lat", "lon", "pci", "azimuth", "cell", "carrier", "site", "class"):
        if table.header.chosen(role) is None and (alike := resembling(table, taken, role)):
            taken[role] = alike[0]
    listed = table.report.listed(table.columns, 40)
    problem = f"{table.grid.label} has no header. Its columns are {listed}"
    guesses = [
        f"--column {role}=#{column + 1}" for role, column in taken.items() if column is not None
    ]
    if "pci" not in taken:
        return InputError(f"{problem}. Name them by number, as in --column cell=#1 --column pci=#2")
    return Question(f"{problem}. If this guess at them is right, add", " ".join(guesses))


def remarks(table: Table, taken: Taken) -> list[str]:
    """Notes on the roles that have no column or a doubtful one, and on what could fill them."""
    notes: list[str] = []
    lacking: list[str] = []
    second_best: list[str] = []
    for role, without in _WITHOUT.items():
        column = taken.get(role)
        if table.header.chosen(role) is not None or (
            column is not None and table.header.ranks(column).get(role) == 0
        ):
            continue
        (lacking if column is None else second_best).append(role)
        if column is None and any(
            taken.get(other) is not None for other in _STAND_INS.get(role, ())
        ):
            continue
        if column is None:
            state = f"No {role} column was found" + f", so {without}" * bool(without)
        elif table.header.doubtful(column, role):
            state = f"The {role} is taken from {table.report.listed([column])}"
        else:
            continue
        alike = resembling(table, taken, role) if role in _LIKENESS else []
        if role in ("lat", "lon") and column is None:  # neither is of use without the other
            norths = resembling(table, taken, "lat")[:1] if role == "lat" else []
            easts = [c for c in resembling(table, taken, "lon") if c not in norths][:1]
            if norths and easts:
                both = map(table.report.option, ("lat", "lon"), norths + easts)
                listed = table.report.listed(norths + easts, 2)
                notes.append(Doubt(f"{state}. It could be in {listed}: {' '.join(both)}"))
        elif alike:
            option = table.report.option(role, alike[0])
            notes.append(
                Doubt(f"{state}. It could be {table.report.listed(alike[:4], 4)}: {option}")
            )
        elif column is None and (role == "carrier" or (role == "azimuth" and "lat" not in lacking)):
            notes.append(Doubt(f"{state}. If there is one, add --column {role}=HEADER."))
    if unknown := table.unknown(taken):
        wants = [f"supply the {', '.join(lacking)}"] * bool(lacking)
        wants += [f"replace the {', '.join(second_best)}"] * bool(second_best)
        how = f" With --column ROLE=HEADER, one of them can {', or '.join(wants)}." * bool(wants)
        notes.append(
            "These columns are not used, because their headers are not known: "
            f"{table.report.listed(unknown)}.{how}"
        )
    return notes


def _numbers(sample: list[str]) -> list[float]:
    if re.fullmatch(r"\D*|[^\W\d][\w -]*|\d+[_-]\d+", sample[0]):  # S1_2 is a name, not 1°2' south
        return []
    angles = [values.angle(entry) for entry in sample]
    found = [value for value in angles if value is not None]
    return found if len(found) > 0.9 * len(sample) else []


def _variety(sample: list[str]) -> float:
    return len(set(sample)) / len(sample)


def _fractional(sample: list[str]) -> bool:
    return any(not value.is_integer() for value in _numbers(sample))


def _name(sample: list[str]) -> float:
    worded = not all(map(values.is_number, sample))
    return (_variety(sample) > 0.45 and not _fractional(sample)) * (_variety(sample) + worded / 2)


def _pci(sample: list[str]) -> float:
    numbers = _numbers(sample)
    fits = all(value.is_integer() and -1 <= value < 1008 for value in numbers)
    # Azimuths are mostly multiples of five, and a cell's number within its site is small.
    return (
        fits * len({value for value in numbers if value % 5 and value > 9})
        + fits * bool(numbers) / 2
    )


def _carrier(sample: list[str]) -> float:
    numbers = _numbers(sample)
    few = len(set(sample)) <= max(2, min(len(sample) // 3, 24))
    return bool(few and numbers and min(numbers) >= 0 and max(numbers) >= 100) * (
        2 - _variety(sample)
    )


def _site(sample: list[str]) -> float:
    """The cells of a site are a few rows, mostly together."""
    runs = sum(a == b for a, b in pairwise(sample)) / len(sample)
    return (0.08 <= _variety(sample) < 0.9 and runs > 0.2 and not _fractional(sample)) * runs


def _coordinate(most: int) -> Callable[[list[str]], float]:
    def likeness(sample: list[str]) -> float:
        numbers = _numbers(sample)
        precise = any(round(value, 2) != value for value in numbers)
        return precise and max(map(abs, numbers)) <= most

    return likeness


def _azimuth(sample: list[str]) -> float:
    numbers = _numbers(sample)
    if len(set(numbers)) < 2 or not (-180 <= min(numbers) < max(numbers) - 90 <= 270):
        return 0
    return 1 + sum(value % 5 == 0 for value in numbers) / len(numbers)


_LIKENESS: dict[str, Callable[[list[str]], float]] = {
    "cell": _name,
    "pci": _pci,
    "carrier": _carrier,
    "site": _site,
    "lat": _coordinate(90),
    "lon": _coordinate(360),
    "azimuth": _azimuth,
    "class": lambda sample: (
        len(set(sample)) <= 12
        and any(is_indoor(entry) or bool(_CLASSES.search(entry)) for entry in set(sample))
    ),
    "locked": lambda sample: (
        all(map(values.KINDS["answer"], sample)) and len(set(sample)) > 1 and not _numbers(sample)
    ),
}
