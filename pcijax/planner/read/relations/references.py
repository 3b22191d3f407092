"""What the id of one of Ericsson's external cells says of the cell that it stands for."""

import re

_NCI_BITS, _GNODEB_BITS = 36, range(22, 33)


def external_identity(reference: str) -> str | None:
    """The cell as "7002-1", or as its NCI. None if the reference shows neither.

    Args:
        reference: a path that ends in an external cell, or such a cell's id alone. The id is
            PLMN-node-cell, or "auto" and the NCI.
    """
    *above, last = reference.strip('"[] ').split(",")
    kind, _, name = last.rpartition("=")
    if kind and "External" not in kind:
        return None
    if halves := re.fullmatch(r"(?:auto)?(?:\d{3}-?\d{1,3}[-_])?(\d{1,18})[-_](\d{1,5})", name):
        return f"{int(halves[1])}-{int(halves[2])}"
    if not (packed := re.fullmatch(r"auto(\d{1,12})|(\d{6,12})", name)):
        return None
    number = int(packed[1] or packed[2])
    # The id of the external node ends in its number, which shows where the NCI is to be cut.
    if node := re.search(r"(?<!\d)(\d{1,10})$", above[-1] if above else ""):
        for bits in (_NCI_BITS - length for length in _GNODEB_BITS):
            if number >> bits == int(node[1]):
                return f"{number >> bits}-{number % (1 << bits)}"
    return str(number)
