"""The merged cells of a sheet."""

from collections.abc import Iterator
from typing import TypeAlias
from zipfile import ZipFile

from python_calamine import CalamineSheet

from pcijax.planner.read.workbooks.blanked import ODS_TABLE, ods_cells

Merge: TypeAlias = tuple[int, int, int]  # its top row, its bottom row and its left column


def in_sheet(sheet: CalamineSheet) -> Iterator[Merge]:
    return ((top, bottom, left) for (top, left), (bottom, _) in sheet.merged_cell_ranges or ())


def in_ods(archive: ZipFile, name: str) -> Iterator[Merge]:
    """Calamine tells the merges of every other format."""
    if b"number-rows-spanned" in (content := archive.read("content.xml")):
        for rows, columns, cell in ods_cells(content, name):
            if (height := int(cell.get(f"{ODS_TABLE}number-rows-spanned", "1"))) > 1:
                yield rows.start, rows.start + height - 1, columns.start
