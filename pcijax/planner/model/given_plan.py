"""A plan that the user gives in Python, as one PCI for each cell."""

from collections.abc import Mapping

import numpy as np

from pcijax.core import checks
from pcijax.core.arrays import Int, Values
from pcijax.core.errors import InputError
from pcijax.planner.model.network import Network


def plan_of(network: Network, given: Values) -> Int[np.ndarray, " cells"]:
    """A mapping, or a pandas series indexed by names, leaves the other cells as they are."""
    cells = network.cells
    labels = getattr(given, "index", None)  # of a list this is a method
    if labels is not None and not callable(labels) and set(labels) <= set(cells.names):
        given = dict(zip(labels, given, strict=True))  # type: ignore[arg-type]
    if not isinstance(given, Mapping):
        wanted = "one value for each cell, in the order of network.cells.names"
        if (pci := _numbers(given)).shape != (len(cells),):
            raise InputError(
                f"pci has {pci.size:,} values for {len(cells):,} cells: give {wanted}, or a "
                "mapping from names to PCIs"
            )
        return pci
    index, pci = {name: cell for cell, name in enumerate(cells.names)}, cells.pci.copy()
    if unknown := [name for name in given if str(name) not in index]:
        raise InputError(f"pci names the cell {unknown[0]!r}, which the network does not have")
    pci[[index[str(name)] for name in given]] = _numbers(list(given.values()))
    return pci


def _numbers(values: Values) -> Int[np.ndarray, " values"]:
    try:
        numbers = np.nan_to_num(np.asarray(values, float), nan=-1, posinf=np.nan, neginf=np.nan)
    except (TypeError, ValueError):
        raise InputError("pci must hold whole numbers, with -1 for a cell that has none") from None
    return checks.integers("pci", numbers).clip(-1, np.iinfo(np.int32).max - 1).astype(np.int32)
