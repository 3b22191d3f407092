"""The cells' table grows, no other does, and formulas go on meaning what they meant."""

import re
from pathlib import Path
from zipfile import ZipFile

import openpyxl
import pytest
from openpyxl.comments import Comment
from openpyxl.formatting.rule import FormulaRule
from openpyxl.workbook.defined_name import DefinedName
from planner.rollout.rollout_cases import plan_to

from pcijax import read_network, write_plan
from pcijax.planner.write.formulas import Edit, copied

CASES = Path(__file__).parents[2] / "cases/excel-tables"


def planned(source, folder):
    network = read_network(source)
    pci = network.cells.pci + 30
    write_plan(folder / "plan.xlsx", network, plan_to(network, pci))
    again = read_network(folder / "plan.xlsx", columns={"pci": "new_pci"})
    assert again.cells.pci.tolist() == pci.tolist()
    return openpyxl.load_workbook(folder / "plan.xlsx")


@pytest.mark.parametrize("name", sorted(path.name for path in CASES.iterdir()))
def test_the_cells_table_grows_and_no_other(name, tmp_path):
    def contents(sheet, table):
        return [[entry.value for entry in row] for row in sheet[table.ref]]

    old, new = (
        openpyxl.load_workbook(CASES / name)["Cells"],
        planned(CASES / name, tmp_path)["Cells"],
    )
    for table in new.tables.values():
        (header, *rows), before = contents(new, table), contents(old, old.tables[table.name])
        assert header == [column.name for column in table.tableColumns]
        assert len({own.casefold() for own in header}) == len(header)
        if "PCI" in header:
            assert header[len(before[0]) :] == ["new_pci", "changed"]
            assert [row[:8] for row in rows] == [[*b, b[3] + 30][:8] for b in before[1:]]
        else:
            assert [header, *rows] == before
    if "sidenote" in name:
        assert new["K3"].value == old["I3"].value == "ask Bob"


def test_formulas_follow_a_renamed_column(tmp_path):
    book = planned(CASES / "structref.xlsx", tmp_path)
    assert book["Sum"]["A1"].value == "=SUM(T[new_pci_1])"
    assert book["Cells"]["I2"].value == "=[[#This Row],[new_pci_1]]-[[#This Row],PCI]"
    [formula] = (c.calculatedColumnFormula for c in book["Cells"].tables["T"].tableColumns[8:9])
    assert "[new_pci_1]" in formula.attr_text


def test_all_that_lies_beside_the_table_moves(tmp_path):
    book = openpyxl.load_workbook(CASES / "two_tables.xlsx")
    sheet = book["Cells"]
    sheet["L2"], sheet["L3"] = "=SUM($J$2:J3)+D2", ' ref="J2" '
    sheet["J2"].comment = Comment("why", "")
    sheet.merge_cells("I6:J6")
    sheet.column_dimensions["J"].width = 33
    sheet.conditional_formatting.add("J2:J3", FormulaRule(["J2>D2"]))
    book.create_sheet("Other")["A1"] = "=Cells!J2+J2"
    book.defined_names["values"] = DefinedName("values", attr_text="Cells!$J$2:$J$3")
    book.save(tmp_path / "cells.xlsx")
    book = planned(tmp_path / "cells.xlsx", tmp_path)
    sheet = book["Cells"]
    assert (sheet["N2"].value, sheet["N3"].value) == ("=SUM($L$2:L3)+D2", ' ref="J2" ')
    assert sheet["L2"].comment.text == "why" and str(sheet.merged_cells) == "K6:L6"
    assert sheet.column_dimensions["L"].width == 33
    [formatted] = sheet.conditional_formatting
    assert (str(formatted.sqref), formatted.rules[0].formula) == ("L2:L3", ["L2>D2"])
    assert book["Other"]["A1"].value == "=Cells!L2+J2"
    assert book.defined_names["values"].attr_text == "Cells!$L$2:$L$3"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('LOG10(I2)&"I2"&A1:I9&SUM($I:J,3:4)', 'LOG10(K2)&"I2"&A1:K9&SUM($K:L,3:4)'),
        ("'Bob''s'!I2+Other!I2+[1]Other!I2+TAX2024x", "'Bob''s'!K2+Other!I2+[1]Other!I2+TAX2024x"),
        ("T[@Changed]+U[changed]+t[[I2]:[changed]]", "T[@c_1]+U[changed]+t[[I2]:[c_1]]"),
        ("[changed]+T[changed twice]", "[changed]+T[changed twice]"),
    ],
)
def test_only_references_to_the_sheet_are_rewritten(old, new):
    edit = Edit("Bob's", 7, 2, "T", {"changed": "c_1"})
    assert edit.formula(old, on_sheet=True, in_table=False) == new


def test_a_shared_formula_is_filled_in_as_excel_does(tmp_path):
    assert copied("A1+$A1+A$1+SUM(X!B:B,2:$3)", 2, 1) == "C2+$A2+C$1+SUM(X!D:D,3:$3)"
    book = openpyxl.load_workbook(CASES / "table_sidenote.xlsx")
    book["Cells"]["H20"], book["Cells"]["I20"] = "=G20+1", "=H20+1"
    book.save(tmp_path / "plain.xlsx")
    shared = {
        b"<f>G20+1</f>": b'<f t="shared" ref="H20:I20" si="0">G20+1</f>',
        b"<f>H20+1</f>": b'<f t="shared" si="0"/>',
    }
    with ZipFile(tmp_path / "plain.xlsx") as plain, ZipFile(tmp_path / "cells.xlsx", "w") as out:
        for part in plain.namelist():
            out.writestr(part, re.sub(rb"<f>.*?</f>", lambda f: shared[f[0]], plain.read(part)))
    sheet = planned(tmp_path / "cells.xlsx", tmp_path)["Cells"]
    assert (sheet["J20"].value, sheet["K20"].value) == ("=G20+1", "=J20+1")
