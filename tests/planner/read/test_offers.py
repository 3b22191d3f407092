"""Every `--column` that a message ends with works when it is pasted, and loses no data."""

import csv
import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from reading_cases import save

from pcijax import InputError, read_network

pytestmark = pytest.mark.usefixtures("flags")
CASES = Path(__file__).parents[2] / "cases"
OFFER = re.compile(r"( --column ('[^']*'|[^\s']+))+$")
NEEDED = ("cell", "pci", "carrier", "lat", "lon", "azimuth", "locked")


def inputs(case):
    """The cell sheet and the relations of a case's first command."""
    command = case["command"] if isinstance(case["command"], str) else case["command"][0]
    _, cells, *rest = shlex.split(command)
    relations = [rest[place + 1] for place, word in enumerate(rest) if word == "--relations"]
    return CASES / case["name"] / cells, [CASES / case["name"] / name for name in relations]


def pasting(cells, relations):
    """The network after every offer has been pasted, and those offers."""
    columns = {}
    while True:
        try:
            network = read_network(cells, relations, columns=columns)
            messages = [str(remark) for remark in network.remarks]
        except InputError as error:
            network, messages = None, [str(error).splitlines()[-1]]
        words = [w for m in messages if (found := OFFER.search(m)) for w in shlex.split(found[0])]
        # An empty header switches a role off, which only the user can know to be right.
        pairs = [word.split("=", 1) for word in words[1::2] if not word.endswith(("=", "=HEADER"))]
        offered = {role: [h for r, h in pairs if r == role] for role, _ in pairs}
        if offered.keys() <= columns.keys():
            return network, columns
        columns |= offered


def content(network):
    cells = network.cells
    numbers = np.c_[cells.pci, cells.carrier, cells.lat, cells.lon, cells.azimuth, cells.locked]
    pairs = [(table.pairs.tolist(), table.weights.tolist()) for table in network.tables]
    return np.nan_to_num(numbers, nan=-999).round(5).tolist(), pairs


def test_offers_for_each_unknown_header_of_every_case(tmp_path):
    listed = [c for n in ("files", "cases") for c in json.loads((CASES / f"{n}.json").read_text())]
    layouts, offers, wrong = set(), 0, []
    for cells, relations in map(inputs, listed):
        try:
            clean = read_network(cells, relations)
        except InputError:
            continue
        pasted, columns = pasting(cells, relations)
        assert pasted and content(pasted) == content(clean), (cells, columns)
        if cells.suffix != ".csv" or not clean.sheet.grid.format or len(clean.cells) > 200:
            continue
        header, *rows = csv.reader(cells.read_text("utf-8-sig").splitlines())
        if len(header) < 3 or tuple(header) in layouts:
            continue
        layouts.add(tuple(header))
        for role in NEEDED:
            if (column := clean.sheet.lookup.columns.get(role)) is None:
                continue
            renamed = [*header[:column], "Qz 'x' $1", *header[column + 1 :]]
            pasted, columns = pasting(save(tmp_path / "c.csv", [renamed, *rows]), relations)
            offers += bool(columns)
            if columns and not (pasted and content(pasted) == content(clean)):
                wrong.append((cells.parent.name, header[column], columns))
    assert not wrong, "\n".join(map(str, wrong))
    assert offers > 100
