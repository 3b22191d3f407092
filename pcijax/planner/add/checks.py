"""Whether the new cells stand where their neighbours can be known."""

import numpy as np

from pcijax.core.errors import InputError
from pcijax.planner.model import geometry
from pcijax.planner.model.doubts import some
from pcijax.planner.model.network import Network

# Sites that are farther apart hardly hear each other. Beyond the second, the position is a mistake.
_LONELY_KM, _MOST_KM = 15.0, 200.0


def position_cautions(network: Network) -> tuple[str, ...]:
    """Refuse a new cell whose neighbours cannot be known, and warn of one that has none."""
    cells, added = network.cells, network.added
    live = np.flatnonzero(~added & ~np.isnan(cells.lat))
    if not live.size:
        _check_related(network)
        return ()
    new, where = np.flatnonzero(added), geometry.points(cells)
    nearest = live[geometry.closest(where[live], where[new], 1)[1][:, 0]]
    km = geometry.distances(cells, np.column_stack([new, nearest]))
    worst, far = int(km.argmax()), [cells.names[cell] for cell in new[km > _LONELY_KM]]
    said = (
        f"{cells.names[new[worst]]} is {km[worst]:,.0f} km from the nearest live cell, "
        f"{cells.names[nearest[worst]]}"
    )
    if km[worst] > _MOST_KM:
        cell, other = new[worst], nearest[worst]
        swapped = np.hypot(cells.lon[cell] - cells.lat[other], cells.lat[cell] - cells.lon[other])
        is_swapped = (
            swapped
            < np.hypot(cells.lat[cell] - cells.lat[other], cells.lon[cell] - cells.lon[other]) / 5
        )
        raise InputError(
            f"the new cell {said}. "
            + (
                "Its latitude and longitude seem to be swapped"
                if is_swapped
                else "Check its position"
            )
            + ". If it really is that far from all others, put it in the network's sheet and use "
            "--only-new"
        )
    if not far:
        return ()
    return (f"Check the position of {some(far)}, which is far from all other sites: {said}.",)


def _check_related(network: Network) -> None:
    lost = network.added
    for table in network.tables:
        lost[table.pairs[table.pairs < len(lost)]] = False
    if lost.any():
        raise InputError(
            "the network's cells have no positions, and no relation names the new cell "
            f"{network.cells.names[lost.argmax()]}, so its neighbours are not known. Add the "
            "positions with --join FILE, or its planned neighbours with --relations FILE"
        )
