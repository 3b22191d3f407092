"""The cells of a network, as arrays with one entry for each."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from pcijax.core.problem import NR_PCIS

PCI_COUNTS = {"lte": 504, "nr": NR_PCIS}
_INDOOR = re.compile(
    r"indoor|in.?building|ibs|\b(i?das|ibc)\b|室[分内]|int[eé]ri[oe]u?r|innen|inhouse|помещени|индор"
    r"|iç.?mek[aâ]n|bina.?içi|dalam.?(ruang|gedung)"
)


@dataclass(frozen=True)
class Cells:
    """What planning needs to know of each row of a cell sheet."""

    names: list[str]
    pci: np.ndarray  # int32: the live PCI, -1 for a new cell
    site: np.ndarray  # int32: index into `site_names`. Masts are positions, not sites.
    site_names: list[str]  # "" where the sheet names none
    carrier: np.ndarray  # int32: index into `carrier_names`
    carrier_names: list[str]  # [""] for a sheet with no carrier column
    lat: np.ndarray  # degrees, NaN where unknown
    lon: np.ndarray
    azimuth: np.ndarray  # degrees clockwise from north, NaN for a cell with no direction
    locked: np.ndarray  # bool
    classes: list[str]  # such as "macro" or "indoor"; "" where the sheet has none
    tech: str  # "lte" or "nr"
    # int32: the base station, where the sheet has such a column besides the site's. -1 is unknown.
    station: np.ndarray | None = None
    # False for X and Y in metres on an unnamed grid, which are laid down at the equator.
    on_earth: bool = True
    # bool: the LTE cells that have one antenna port. None where the sheet does not show ports.
    one_port: np.ndarray | None = None
    # int32: a number that the rows of one combined cell share, and -1 for a cell of one row.
    combined: np.ndarray | None = None
    # bool: the cells that the sheet shows to be off the air. Their PCIs stay reserved.
    off_air: np.ndarray | None = None
    # int32: the PCI that another plan has issued to the cell, and -1 where none is pending.
    pending_pci: np.ndarray | None = None
    pending_rsi: np.ndarray | None = None  # the same, or the RSI that a sheet of new cells gives
    added: np.ndarray | None = None  # bool: the cells that came from a sheet of new cells
    awaited: np.ndarray | None = None  # bool: new cells whose `pci` is only a pending plan's

    def __len__(self) -> int:
        return len(self.names)

    @property
    def indoor(self) -> np.ndarray:
        return np.array([is_indoor(name) for name in self.classes])

    @property
    def exported_pci(self) -> np.ndarray:
        return self.pci if self.awaited is None else np.where(self.awaited, -1, self.pci)

    def only(self, kept: np.ndarray) -> "Cells":
        """The cells with these indices. Sites and carriers keep their numbers."""
        arrays = {
            name: values[kept]
            for name, values in vars(self).items()
            if isinstance(values, np.ndarray)
        }
        names, classes = (
            [texts[cell] for cell in kept.tolist()] for texts in (self.names, self.classes)
        )
        return replace(self, **arrays, names=names, classes=classes)


@lru_cache(maxsize=64)
def is_indoor(cell_class: str) -> bool:
    return bool(_INDOOR.search(cell_class.casefold()))


def known(value: float | np.number) -> Any:  # noqa: ANN401
    """An entry of an array as a plain number, or None where it is -1 or NaN."""
    return np.asarray(value).item() if value >= 0 else None
