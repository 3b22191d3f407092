"""Workbooks. Only `sheets` and what it uses load the libraries that read them."""

WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
MAX_ENTRIES = 50_000_000


class Unsaved(str):
    """A formula whose value the file does not hold, as "=..."."""
