"""Seeded properties of reading: nothing is assumed in silence, and nothing ends in a traceback."""

import random
import re
import string
from pathlib import Path

import pytest
from reading_cases import HEADERS, good_sheet, meaning, read, rows_of, said, save

from pcijax import InputError, read_network

CASES = Path(__file__).parents[2] / "cases"


def variety(seed):
    """A good sheet with the role of each header. Some roles have a second best to fall back on."""
    columns = good_sheet(seed)
    roles = {header: role for role, header in HEADERS.items()}
    extras = {
        "Band": ("carrier", ["B3"] * 30),
        "Site Name": ("site", [f"Mast {i // 3}" for i in range(30)]),
        "Site Latitude": ("lat", ["48.1111"] * 30),
        "Site Longitude": ("lon", ["11.5111"] * 30),
        "Operator": ("operator", ["Red"] * 30),
        "Technology": ("tech", ["NR"] * 30),
    }
    for header, (role, entries) in random.Random(seed).sample(sorted(extras.items()), 3):
        columns[header], roles[header] = entries, role
    order = random.Random(seed).sample(list(columns), len(columns))
    return {key: columns[key] for key in order}, roles


@pytest.mark.parametrize("seed", range(8))
def test_an_unknown_header_changes_nothing_or_is_named(tmp_path, seed):
    columns, roles = variety(seed)
    names, rng = columns["cell"], random.Random(seed)
    handovers = [["SCELL", "NCELL", "HOATT", "HOSUCC"]]
    handovers += [
        [*rng.sample(names, 2), rng.randrange(50, 99), rng.randrange(50)] for _ in range(40)
    ]
    roles |= {"SCELL": "source", "NCELL": "target", "HOATT": "weight", "HOSUCC": "weight"}
    tables = [rows_of(columns), handovers]
    clean, noticed = meaning(read(tmp_path, *tables)), 0
    for rows in tables:
        for place, header in enumerate(rows[0]):
            rows[0][place] = unknown = "Q" + "".join(rng.choices(string.ascii_lowercase, k=6))
            try:
                network = read(tmp_path, *tables)
                words = None if meaning(network) == clean else said(network)
            except InputError as error:
                words = str(error)
            if words is not None:
                lines = [line for line in words.splitlines() if repr(unknown) in line]
                assert any(re.search(rf"\b{roles[header]}\b", line) for line in lines), (
                    header,
                    words,
                )
                noticed += 1
            rows[0][place] = header
    assert noticed >= 9


@pytest.mark.parametrize("seed", range(10))
def test_no_row_is_dropped_uncounted(tmp_path, seed):
    rng, columns = random.Random(seed), good_sheet(seed)
    header, *rows = rows_of(columns | {"RAT": rng.choices(["LTE", "LTE", "NR", "GSM"], k=30)})
    rows += [*rng.choices(rows, k=3), header, ["Total"], ["# a remark"]]
    rng.shuffle(rows)
    names = [*columns["cell"], "X1", "X2", ""]
    listed = [[rng.choice(names), rng.choice(names), 1] for _ in range(100)]
    network = read(
        tmp_path,
        [["A title"], header, *rows],
        [["source", "target", "weight"], *listed],
        tech="lte",
    )
    sheet, words = network.sheet.lookup, said(network)

    def counted(what):
        return sum(map(int, re.findall(what, words)))

    places = [*sheet.cell_of_row, *sheet.other_rows, *sheet.table.skipped, *sheet.table.header.rows]
    assert sorted(places) == list(range(len(rows) + 2))
    assert counted(r"passes on (\d+)") == len(sheet.other_rows)
    assert counted(r"without (\d+) repeated") == len(sheet.cell_of_row) - len(sheet.cells)
    assert counted(r"(\d+) rows? of notes") == len(sheet.table.skipped)
    assert len(network.tables[0].pairs) + counted(r"left out \((\d+)") == len(listed)


SAMPLES = [
    ("relations-by-pci/cells.csv", "relations-by-pci/mr.csv"),
    ("relations-by-eci/cells.csv", "relations-by-eci/ho.csv"),
    ("huawei-ho-counter/clean.csv", "huawei-ho-counter/ho.csv"),
    ("endc-confusion/cells.csv", "endc-confusion/relations.csv"),
    ("netmonster-headerless/cells.ntm", "relations-by-eci/ho.csv"),
    ("opencellid-operators/cells.csv", "relations-by-eci/ho.csv"),
    ("ericsson-split-pci/cells.csv", "relations-by-pci/mr.csv"),
    ("projected-xy/cells.csv", "nokia-raml/clean_relations.csv"),
    ("dms-spaces/cells.csv", "row-like-a-header/relations.csv"),
    ("no-positions/cells.csv", "relations-by-pci/mr.csv"),
]
ODD = [
    *(
        "",
        "0",
        "-1",
        "1e999",
        "1e300",
        "9" * 30,
        "9" * 5000,
        "nan",
        "²",
        "٣",
        "=A1",
        "#REF!",
        "#N/A",
        "1,5",
    ),
    *(
        "a=1,b=2",
        "7001-1",
        "0x",
        "NR",
        "GSM",
        "636666",
        "48°",
        "1.5 2.5",
        "\n",
        '"',
        "小区",
        "Total",
        "@",
        "-" * 9,
    ),
    *(
        "PCI",
        "cell",
        "source",
        "target",
        "X",
        "Y",
        "MNC",
        "ECI",
        "SSB",
        "Band",
        "RAT",
        "Tier",
        "weight",
        "Site",
    ),
    *(
        "Cell ID",
        "LocalCellId",
        "N_PCI",
        "Target eNodeB ID",
        "gNodeB ID",
        "GPS",
        "SSS",
        "PSS",
        "Lat min",
        "FDN",
    ),
]


def damaged(path, rng, out):
    separator = ";" if path.suffix == ".ntm" else ","
    rows = [
        line.split(separator) for line in path.read_text().splitlines()[: rng.choice([2, 8, 30])]
    ]
    for _ in range(rng.choice([0, 1, 1, 2, 5])):
        row, odd = rng.choice(rows), rng.choice(ODD)
        column = rng.randrange(len(rows[0]) + 1)
        match rng.randrange(6):
            case 0 | 1:
                rng.choice([rows[0], row])[column : column + 1] = [odd]
            case 2:
                for own in rows[1:]:
                    own[column : column + 1] = [odd]
            case 3:
                rows = [own[:column] + own[column + 1 :] for own in rows]
            case 4:
                rows.insert(rng.randrange(len(rows) + 1), row[: rng.choice([1, 99])])
            case _:
                rows = rows[1:] or rows
    data = bytearray(save(out, rows, separator=rng.choice(",;\t")).read_bytes())
    if rng.random() < 0.1:
        data[rng.randrange(len(data))] = rng.randrange(256)
    out.write_bytes(data[: rng.randrange(len(data))] if rng.random() < 0.05 else data)
    return out


def fuzz(folder, seed):
    rng = random.Random(seed)
    cells, relations = rng.choice(SAMPLES)
    how = {
        "tech": rng.choice([None, None, "lte", "nr"]),
        "operator": rng.choice([None] * 9 + ["1"]),
    }
    if rng.random() < 0.25:
        how["join"] = damaged(CASES / rng.choice(SAMPLES)[0], rng, folder / "j.csv")
    if rng.random() < 0.5:
        how["relations"] = damaged(CASES / relations, rng, folder / "r.csv")
    if rng.random() < 0.2:
        role = rng.choice([*HEADERS, "site", "x", "tech", "eci", "source", "target", "weight"])
        how["columns"] = {role: rng.choice(["", "#1", "#2", "#4"])}
    try:
        network = read_network(damaged(CASES / cells, rng, folder / "c.csv"), **how)
    except InputError:
        return False
    count = len(network.cells)
    assert len(set(network.cells.names)) == count == len(network.cells.pci) > 0
    for table in network.tables:
        assert ((table.pairs >= 0) & (table.pairs < [count + len(network.outsiders), count])).all()
    return True


@pytest.mark.filterwarnings("error")
def test_damaged_files_give_a_result_or_a_message(tmp_path):
    assert 40 < sum(fuzz(tmp_path, seed) for seed in range(400)) < 360
