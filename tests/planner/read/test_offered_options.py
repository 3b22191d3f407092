"""The options that a message offers for a table of relations or a log work, and lose nothing."""

import json
import re
import shlex
from pathlib import Path

import pytest
from planner.read.reading_cases import counts

from pcijax import InputError, read_network
from pcijax.planner.model.doubts import Question

CASES = Path(__file__).parents[2] / "cases"
LISTED = [
    c for name in ("files", "cases") for c in json.loads((CASES / f"{name}.json").read_text())
]
COMMANDS = (
    (case["name"], re.search(r"audit (\S+) --relations (\S+\.csv)$", "".join(case["command"])))
    for case in LISTED
)
TABLES = {name: found.groups() for name, found in COMMANDS if found} | {
    "huawei-ho-counter": ("clean.csv", "ho.csv"),
    "relations-by-eci": ("cells.csv", "ho.csv"),
    "relations-by-pci": ("cells.csv", "mr.csv"),
}
# Only their headers tell whose a neighbour is, that 1.911 is a count, or that 91 is a PCI.
UNDECIDABLE = ("secondary-carrier-log", "thousands", "mhz-")


def pasted(message):
    """The last run of options in a message, as a shell reads them."""
    runs = re.findall(r"""(?: --column (?:'[^']*'|[^\s']+))+""", message)
    options = [word.split("=", 1) for word in shlex.split("".join(runs[-1:]))[1::2]]
    return [(role, header) for role, header in options if header != "HEADER"]


def following_offers(cells, path):
    """The pairs after every offer has been taken, or None if none was made."""
    columns = {}
    for _ in range(4):
        try:
            network = read_network(cells, path, columns=columns)
            asked = [str(one) for one in network.remarks if isinstance(one, Question)]
            if not (offered := pasted("".join(asked))):
                return counts(network) if columns else None
        except InputError as error:
            if not (offered := pasted(str(error))):
                assert not columns, error
                return None
        columns |= {role: [h for r, h in offered if r == role] for role, _ in offered}
    raise AssertionError(f"the offers do not end: {columns}")


@pytest.mark.usefixtures("flags")
@pytest.mark.parametrize("case", [name for name in TABLES if not name.startswith(UNDECIDABLE)])
def test_with_some_headers_unknown(case, tmp_path):
    cells, table = (CASES / case / name for name in TABLES[case])
    right = counts(read_network(cells, table))
    header, _, body = table.read_text().partition("\n")
    headers, followed = header.split(","), 0
    for word in ("", "PCI|identity|ECI|[Cc]ell name|Sector", "RSRP|Att|Count", "(?i)lat|lon"):
        unknown = [
            f"Q {'abcdefghijklmnopqrstuvwxyz'[place]}" if re.search(word, own) else own
            for place, own in enumerate(headers)
        ]
        (tmp_path / table.name).write_text(",".join(unknown) + "\n" + body)
        if (found := following_offers(cells, tmp_path / table.name)) is not None:
            assert found == right, unknown
            followed += 1
    assert followed
