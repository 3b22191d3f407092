"""The PCIs that each cell may have."""

from collections.abc import Iterable

import numpy as np

from pcijax.core.errors import InputError
from pcijax.planner.model.cells import PCI_COUNTS, Cells
from pcijax.planner.options.rules import Pcis, Rules, pci_set


def pools_of(rules: Rules, cells: Cells) -> tuple[list[int], dict[int, list[int]]]:
    """The shared pool, and the pools of the cells whose class has its own."""
    count = PCI_COUNTS[cells.tech]

    def allowed(name: str, pcis: Pcis | Iterable[int]) -> list[int]:
        chosen = pci_set(name, pcis)
        if chosen and chosen[-1] >= count:
            raise InputError(
                f"{name} reaches {chosen[-1]}, but {cells.tech.upper()} ends at {count - 1}: "
                "narrow it, or use --tech nr if the cells are NR"
            )
        if not (left := sorted(set(chosen) - set(pci_set("reserve", rules.reserve)))):
            raise InputError(f"{name} is empty once reserved PCIs are out: allow some PCIs")
        return left

    classes = np.array([name.casefold() for name in cells.classes], object)
    cell_pools: dict[int, list[int]] = {}
    for name, pcis in rules.class_pools.items():
        members = np.flatnonzero(classes == name.strip().casefold()).tolist()
        if not members:
            present = ", ".join(map(repr, sorted(set(cells.classes) - {""})[:20])) or "none"
            raise InputError(
                f"no cell has the class {name!r} (the sheet has {present}): correct the name, "
                "or choose the column with --column class=HEADER"
            )
        cell_pools |= dict.fromkeys(members, allowed(f"the pool of {name}", pcis))
    return allowed("the pool", range(count) if rules.pool is None else rules.pool), cell_pools
