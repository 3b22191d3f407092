"""Which LTE cells send their reference signal on one antenna port, where mod 6 matters."""

import re

import numpy as np

from pcijax.planner.model.doubts import Topic
from pcijax.planner.read import values
from pcijax.planner.read.account import Account
from pcijax.planner.read.tables import Table
from pcijax.planner.read.vocabulary import squeezed

_WORDS = {"one": 1, "single": 1, "siso": 1, "simo": 1, "单": 1, "two": 2, "dual": 2, "双": 2}
_WORDS |= {"four": 4, "mimo": 2, "diversity": 2}


def one_port(table: Table, account: Account) -> np.ndarray | None:
    """For each row, whether it shows one port. An entry that shows nothing is no error."""
    if (column := table.first("ports")) is None:
        return None
    account.taken["ports"], title = column, table.title(column)
    entries = table.decoded(column)
    ports = {entry: _ports(entry) for entry in set(entries) - {""}}
    # No cell has 0 ports, so a column with a 0 numbers the choices 1, 2 and 4 from there.
    coded = squeezed(title) == "cellrsportnum" or 0 in ports.values()
    if coded and (codes := {e: n for e in ports if (n := values.whole(e)) in (0, 1, 2)}):
        ports |= {entry: 1 << int(code or 0) for entry, code in codes.items()}
        account.assume(Topic.COLUMNS, f"{title} is read as a code: 0 is one port, and 1 is two.")
    odd = sorted(repr(entry[:24]) for entry, count in ports.items() if not count)
    account.assume(Topic.COLUMNS, f"These entries of {title} count as several antenna ports", odd)
    return np.array([ports.get(entry) == 1 for entry in entries])


def _ports(entry: str) -> int | None:
    """As in 2, CRS_PORT_2, an2, 2T4R, 2x2 MIMO or SingleTX."""
    if digits := re.search(r"\d{1,3}", entry):
        return int(digits[0])
    return next((count for word, count in _WORDS.items() if word in entry.casefold()), None)
