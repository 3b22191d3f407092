"""Whether the new cells stand where their neighbours can be known."""

from collections.abc import Iterator

import numpy as np

from pcijax.core.errors import InputError
from pcijax.core.spelling import option
from pcijax.planner.model import geometry
from pcijax.planner.model.doubts import Assumption, CellDoubt, Remark, Topic, Unsure, some
from pcijax.planner.model.network import Network

# Sites that are farther apart hardly hear each other. Beyond the second, the position is a mistake.
_LONELY_KM, _MOST_KM = 15.0, 200.0


def position_remarks(network: Network, mast: np.ndarray) -> Iterator[Remark]:
    """Of new cells that are far from all live ones, or on another site's mast."""
    cells, added = network.cells, network.added
    placed, names = ~np.isnan(cells.lat), cells.names
    live, new = np.flatnonzero(placed & ~added), np.flatnonzero(placed & added)
    if not (live.size and new.size):
        if not (new.size and added.all()):  # the first cells of a technology have no live ones
            _check_related(network, live_unplaced=not live.size)
        return
    where = geometry.points(cells)
    nearest = live[geometry.closest(where[live], where[new], 1)[1][:, 0]]
    km = geometry.distances(cells, np.column_stack([new, nearest]))

    def farthest(chosen: np.ndarray) -> str:
        worst = np.flatnonzero(chosen)[km[chosen].argmax()]
        cell, other = new[worst], nearest[worst]
        turned = np.hypot(cells.lon[cell] - cells.lat[other], cells.lat[cell] - cells.lon[other])
        hint = ", as if latitude and longitude were swapped" if turned * 111 < km[worst] / 5 else ""
        return (
            f"Check the position of {some([names[c] for c in new[chosen]])}: {names[cell]} is "
            f"{km[worst]:,.0f} km from the nearest live cell, {names[other]}{hint}."
        )

    if (wrong := km > _MOST_KM).any():
        said = f"{farthest(wrong)} To open a new region, plan its sheet on its own."
        if wrong.all():
            raise InputError(said)
        yield CellDoubt(Unsure.FAR_AWAY, tuple(names[cell] for cell in new[wrong]), said)
    if (lonely := (km > _LONELY_KM) & ~wrong).any():
        yield Assumption(Topic.POSITIONS, farthest(lonely))
    tower = mast * len(cells.carrier_names) + cells.carrier
    beside = np.isin(tower[new], tower[live]) & ~np.isin(cells.site[new], cells.site[live])
    if beside.any():
        first = beside.argmax()
        said = (
            f"{names[new[first]]} stands {1000 * km[first]:.0f} m from the live cell "
            f"{names[nearest[first]]}, so the rules of a live mast hold for "
            f"{some([names[cell] for cell in new[beside]])}."
        )
        yield Assumption(Topic.POSITIONS, said)


def _check_related(network: Network, live_unplaced: bool) -> None:
    """Without positions on both sides, only a relation can tell a new cell's neighbours."""
    lost = network.added & ~network.related
    if lost.any() and (live_unplaced or lost[network.added].all()):
        raise InputError(
            f"the neighbours of the new cell {network.cells.names[lost.argmax()]} are not known. "
            "Give the positions of the new and the live cells, or name its planned neighbours "
            f"with {option('relations', like='FILE')}"
        )
