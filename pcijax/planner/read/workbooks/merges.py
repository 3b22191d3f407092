"""The merged cells of the formats whose merges calamine does not tell: .ods and .xlsb."""

import struct
from collections.abc import Iterator
from typing import TypeAlias
from zipfile import ZipFile

from pcijax.planner.containers import xlsx
from pcijax.planner.read.workbooks.blanked import ODS_TABLE, ods_cells, xlsb_records

Merge: TypeAlias = tuple[int, int, int]  # its top row, its bottom row and its left column

_MERGE_CELL = 176  # a record of an .xlsb


def in_archive(archive: ZipFile, name: str) -> Iterator[Merge]:
    book = xlsx.book_part(archive)
    if book.endswith(".bin"):
        records = xlsb_records(archive, name)
        yield from (
            struct.unpack_from("<3I", body) for kind, body in records if kind == _MERGE_CELL
        )
    elif not book and b"number-rows-spanned" in (content := archive.read("content.xml")):
        for rows, columns, cell in ods_cells(content, name):
            if (height := int(cell.get(f"{ODS_TABLE}number-rows-spanned", "1"))) > 1:
                yield rows.start, rows.start + height - 1, columns.start
