"""Tells what any release of pcijax wrote from a user's own files, by marks in their contents."""

import json
import re
import zlib
from pathlib import Path
from zipfile import BadZipFile, ZipFile, is_zipfile

ROLLOUT_INDEX = "rollout.json"
INSTANCE_MARK = b"pcijax instance"  # the comment of the .npz
_HEAD = 1 << 18
_WRITTEN_TOGETHER = 2  # seconds, which is the step of the coarsest disks' times
_MARKS = re.compile(
    rb"""
    [,;|\t]new_pci[,;|\t]changed\b                        # a planned sheet
    | \A\W*cell\Wold_pci\Wnew_pci\W(\w+\W)*?reason\b      # its list of changes
    | \A\W*source,target,weight,kind,unit,version\b       # saved relations
    | \A(instance,)?cell,pci\n(\d+,)?0,\d+\n[\d,\n]*\Z    # the plan of `solve`
    | name="generator"\ content="pcijax\ report
    | "pcijax_map_version"
    | \A\{"format":\ "pcijax\ result"
    """,
    re.VERBOSE,
)
# A sheet with no header has only our two entries in each row, and its list of changes beside it.
_HEADERLESS = re.compile(rb".*[,;|\t]\d*[,;|\t](yes|no)\b")
# Excel moves this text to a shared table, so a workbook that was saved there is the user's.
_ZIPPED_MARKS = re.compile(rb'>cell<.{,200}>old_pci<.{,200}>new_pci<|"pcijax_map_version"')
_MARKED_PARTS = re.compile(r"doc\.kml|.*worksheets/[^/]+\.xml")


def is_our_file(path: Path) -> bool:
    if not is_zipfile(path):
        with path.open("rb") as file:
            head = file.read(_HEAD).replace(b"\0", b"")  # UTF-16 too
        changes = path.with_name(f"{path.stem}.changes{path.suffix}")
        has_list = changes.is_file() and is_our_file(changes)
        if has_list and path.stat().st_mtime > changes.stat().st_mtime + _WRITTEN_TOGETHER:
            return False  # the plan was edited by hand
        return bool(_MARKS.search(head) or (has_list and _HEADERLESS.match(head)))
    try:
        with ZipFile(path) as archive:
            if archive.comment == INSTANCE_MARK:
                return True
            parts = filter(_MARKED_PARTS.fullmatch, archive.namelist())
            return any(_ZIPPED_MARKS.search(archive.open(part).read(_HEAD)) for part in parts)
    except (BadZipFile, zlib.error, RuntimeError, EOFError):
        return False


def is_rollout(folder: Path) -> bool:
    try:
        return {"version", "files", "rollout"} <= set(
            json.loads((folder / ROLLOUT_INDEX).read_bytes())
        )
    except (OSError, ValueError, TypeError):
        return False
