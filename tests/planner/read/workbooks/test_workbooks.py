"""Errors, unsaved formulas and odd formats, in each kind of workbook.

The libreoffice.* files are one made-up sheet, computed and saved by LibreOffice 7.4.
xlwt.xls is the row 1, "", =A1+1 as xlwt 1.3 saves it.
"""

import datetime
import io
import random
import re
import struct
from pathlib import Path
from zipfile import ZipFile

import openpyxl
import pytest
import xlsxwriter

from pcijax import InputError, read_network
from pcijax.planner.read.workbooks import Unsaved
from pcijax.planner.read.workbooks.sheets import read_sheets

HERE = Path(__file__).parent
CASES = HERE.parents[2] / "cases"
SAVED = [
    HERE / "libreoffice.xls",
    HERE / "libreoffice.ods",
    HERE.parents[1] / "write/libreoffice.xlsx",
]


def rows_of(data):
    return next(read_sheets(Path("book"), data, None))[1]


def packed(parts):
    data = io.BytesIO()
    with ZipFile(data, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return data.getvalue()


def parts_of(path):
    with ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


@pytest.mark.parametrize(
    ("name", "row"), [("plain.xlsx", 4), ("shared.xlsx", 2), ("ref_error.xls", 4)]
)
def test_a_pci_that_was_not_computed_is_no_new_cell(cli, tmp_path, name, row):
    done = cli(
        "plan", CASES / "uncomputed-formula" / name, "--only-new", "--out", tmp_path / "p.csv"
    )
    assert done.exit_code == 2 and re.search(rf"rows? {row}\b", done.stderr)


def test_a_number_too_long_for_its_duration_format():
    path = CASES / "duration-format/dur.xlsx"
    assert rows_of(path.read_bytes())[2][8] == 460000000000000
    assert (read_network(path).cells.pci >= 0).all()


@pytest.mark.parametrize("form", ["[h]:mm", "[h]:mm:ss", "[mm]:ss"])
def test_such_a_number_costs_its_sheet_no_date(form):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row, number in ((3, 1.5), (4, -1e15), (5, 3e9)):
        book.active.cell(row, 2, datetime.datetime(2024, 1, row, 6, row))
        book.active.cell(row, 3, number).number_format = form
        book.active.cell(row, 4, abs(number) * 1e7).number_format = "yyyy-mm-dd"
    book.save(data)
    assert [row[1:] for row in rows_of(data.getvalue())[2:]] == [
        [datetime.datetime(2024, 1, row, 6, row), number, abs(number) * 1e7]
        for row, number in ((3, 1.5), (4, -1e15), (5, 3e9))
    ]


def test_an_xls_with_excels_own_duration_format():
    data = SAVED[0].read_bytes()
    number = re.search(rb"(?s)\x1e\x04..(..)..[\0\1]\[", data)[1]  # of LibreOffice's own
    usual, count = re.subn(rb"(?s)(\xe0\0\x14\0..)" + re.escape(number), rb"\1.\0", data)
    assert count and rows_of(usual) == rows_of(data)


@pytest.mark.parametrize("path", SAVED, ids=lambda path: path.suffix)
def test_errors_are_their_text(path):
    rows = rows_of(path.read_bytes())[2:]
    assert [row[8] for row in rows] == ["#DIV/0!", "#N/A", "", "#REF!", "ok", 1]
    assert [row[3] for row in rows] == [30, 31, 32, 33, 31, 35]
    assert [row[6].day for row in rows] == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize("prefix", ["", "x:"])
@pytest.mark.parametrize(
    ("cell", "entry"),
    [
        ('<c r="B2"><f t="shared" si="0"/></c>', "=(shared formula)"),
        ('<c s="0" r="B2" t="n">\n <f>A1&lt;2</f>\n <v/>\n</c>', "=A1<2"),
        ('<c t="str"><f ca="1">A1</f></c>', "=A1"),
        ("<c t='e' r='B2'><v>#REF!</v></c>", "#REF!"),
        ('<c r="B2" t="str"><f>""</f><v></v></c>', ""),
        ('<c r="B2">\n<f>A1</f>\n<v>7</v></c>', 7),
    ],
)
def test_formulas_as_programs_write_them(prefix, cell, entry):
    rows = f"<row><c><v>1</v></c><c><v>2</v></c></row><row><c><v>3</v></c>{cell}</row>"
    sheet = re.sub(
        "<(/?)", rf"<\1{prefix}", f"<worksheet><sheetData>{rows}</sheetData></worksheet>"
    )
    parts = parts_of(CASES / "uncomputed-formula/plain.xlsx") | {"xl/worksheets/sheet1.xml": sheet}
    found = rows_of(packed(parts))
    assert found == [[1, 2], [3, entry]]
    assert isinstance(found[1][1], Unsaved) == str(entry).startswith("=")


@pytest.mark.parametrize(("values", "read"), [((0, 0), ["=1-1", "=3+4"]), ((0, 7), [0, 7])])
def test_the_zeros_that_stand_in_for_values(values, read):
    data = io.BytesIO()
    with xlsxwriter.Workbook(data) as book:
        sheet = book.add_worksheet()
        for column, (formula, value) in enumerate(zip(("=1-1", "=3+4"), values, strict=True)):
            sheet.write_formula(0, column, formula, None, value)
    assert rows_of(data.getvalue()) == [read]


def test_an_xls_formula_with_no_value():
    assert rows_of((HERE / "xlwt.xls").read_bytes()) == [[1, "", "=(formula)"]]


def test_an_ods_formula_with_no_value():
    parts = parts_of(HERE / "libreoffice.ods")
    computed = rb'(formula="of:=3\*\[.B4\][^"]*")[^>]*>.*?</table:table-cell>'
    parts["content.xml"] = re.sub(computed, rb"\1/>", parts["content.xml"])
    assert [row[3] for row in rows_of(packed(parts))[2:5]] == [30, "=3*[.B4]+[.C4]", 32]


def test_an_error_and_a_merge_in_an_xlsb():
    def record(kind, body=b""):
        head = [kind] if kind < 128 else [kind & 127 | 128, kind >> 7]
        return bytes([*head, len(body)]) + body

    def wide(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    def link(kind, target):
        own = f'<Relationship Id="r" Type="{office}/{kind}" Target="{target}"/>'
        return f"<Relationships>{own}</Relationships>"

    office = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    cells = record(5, struct.pack("<IId", 0, 0, 30)) + record(3, struct.pack("<IIB", 1, 0, 23))
    below = record(5, struct.pack("<IId", 1, 0, 31))
    rows = b"".join(
        record(0, struct.pack("<I", row) + bytes(21)) + body
        for row, body in ((1, cells), (2, below))
    )
    extent = record(148, struct.pack("<4I", 1, 2, 0, 1))
    merge = record(177, struct.pack("<I", 1)) + record(176, struct.pack("<4I", 1, 2, 0, 0))
    ending = record(146) + merge + record(178) + record(130)
    sheets = record(156, bytes(8) + wide("r") + wide("Cells"))
    parts = {
        "_rels/.rels": link("officeDocument", "xl/workbook.bin"),
        "xl/_rels/workbook.bin.rels": link("worksheet", "worksheets/sheet1.bin"),
        "xl/workbook.bin": sheets + record(144) + record(132),
        "xl/worksheets/sheet1.bin": extent + record(145) + rows + ending,
    }
    assert rows_of(packed(parts)) == [["", ""], [30, "#REF!"], [30, 31]]


@pytest.mark.parametrize("path", SAVED, ids=lambda path: path.suffix)
def test_fuzz_gives_rows_or_one_message(path):
    rng, refused = random.Random(0), 0
    parts = {"": path.read_bytes()} if path.suffix == ".xls" else parts_of(path)
    names = [name for name in parts if re.search("^$|content.xml|sheet1.xml$|workbook|rels", name)]
    for _ in range(150):
        name = rng.choice(names)
        at = rng.randrange(8, len(parts[name]))
        piece = rng.choice([b"", b"9", b"Z", b"<", b'"', b"-", rng.randbytes(1)])
        damaged = parts[name][:at] + piece + parts[name][at + 1 :]
        try:
            rows = rows_of(packed(parts | {name: damaged}) if name else damaged)
            assert len({len(row) for row in rows}) <= 1
        except InputError:
            refused += 1
    assert 0 < refused < 150
