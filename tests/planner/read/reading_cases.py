"""A good sheet, and the means to write it in other shapes."""

import csv
import io
from collections import Counter

import numpy as np
import openpyxl

from pcijax import read_network
from pcijax.planner.model.doubts import CellDoubt
from pcijax.planner.read import formats
from pcijax.planner.read.vendors import mro


def good_sheet(seed=0, sites=5):
    """Columns by role. Each site has three sectors on two carriers, and the last is indoors."""
    rng = np.random.default_rng(seed)
    site, number = np.divmod(np.arange(6 * sites), 6)
    places = rng.uniform(0, 0.03, (sites, 2))[site]
    columns = {
        "cell": [f"S{s}_{n + 1}" for s, n in zip(site, number, strict=True)],
        "station": 7001 + site,
        "local_id": number + 1,
        "carrier": np.where(number < 3, 1300, 6300),
        "pci": 3 * rng.permutation(168)[2 * site + number // 3] + number % 3,
        "lat": (48.1 + places[:, 0]).round(5),
        "lon": (11.5 + places[:, 1]).round(5),
        "azimuth": rng.integers(1, 20, sites)[site] * 5 + 120 * (number % 3),
        "class": np.where(site == sites - 1, "indoor", "macro"),
        "locked": np.where(site == 0, "yes", "no"),
    }
    return {role: [str(entry) for entry in own] for role, own in columns.items()}


HEADERS = {
    "cell": "Cell Name",
    "station": "eNodeB ID",
    "local_id": "Cell ID",
    "carrier": "EARFCN",
    "pci": "PCI",
    "lat": "Latitude",
    "lon": "Longitude",
    "azimuth": "Azimuth",
    "class": "Cell Type",
    "locked": "Locked",
}
GOOD = good_sheet()


def rows_of(columns, *without):
    """A header and rows. A key that is a role stands for its usual header."""
    kept = {HEADERS.get(key, key): own for key, own in columns.items() if key not in without}
    return [list(kept), *map(list, zip(*kept.values(), strict=True))]


def save(path, rows, encoding="utf-8", separator=",", line_end="\n"):
    out = io.StringIO()
    csv.writer(out, delimiter=separator, lineterminator=line_end).writerows(rows)
    path.write_bytes(out.getvalue().encode(encoding))
    return path


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def read(folder, cells, *relations, **how):
    """Read tables that are given as rows."""
    paths = [save(folder / f"r{i}.csv", rows) for i, rows in enumerate(relations)]
    return read_network(save(folder / "c.csv", cells), paths, **how)


def meaning(network):
    """All that planning takes from a network."""
    cells = network.cells
    arrays = (
        cells.pci,
        cells.site,
        cells.carrier,
        cells.locked,
        cells.lat,
        cells.lon,
        cells.azimuth,
    )
    tables = [(t.kind, t.pairs.tolist(), t.weights.tolist()) for t in network.tables]
    numbers = [np.nan_to_num(1.0 * own, nan=-999).round(5).tolist() for own in arrays]
    return cells.names, cells.tech, cells.classes, numbers, tables


def said(network):
    return "\n".join(network.notes)


def in_doubt(network):
    """The cells that each kind of doubt names."""
    doubts = (each for each in network.remarks if isinstance(each, CellDoubt))
    return {each.why: list(each.names) for each in doubts}


def assumed(network):
    return "\n".join(str(remark) for remark in network.remarks if not isinstance(remark, str))


def counts(network):
    """The weight of each pair, by names."""
    names, found = [*network.cells.names, *(one.name for one in network.outsiders)], Counter()
    for table in network.tables:
        for (source, target), weight in zip(table.pairs, table.weights, strict=True):
            found[names[source], names[target]] += weight
    return found


def right_counts(case):
    _, *rows = csv.reader((case / "clean_relations.csv").read_text().splitlines())
    return {(source, target): int(weight) for source, target, weight in rows}


def read_mro(paths, progress=None):
    export = mro.read(paths, "lte", progress)
    return export.relations[0], list(map(str, export.notes))


def read_raml(path):
    """The rows of its cells, its relations and its copies, and its notes."""
    export = formats.read(path, "raml", None, None)
    tables = [grid.rows for grid in filter(None, [export.cells, *export.relations])]
    return [*tables, *filter(None, [export.copies])], list(map(str, export.notes))


def format_of(path):
    return formats.of_file(path, for_cells=False)
