"""Anneals the masts' choices. A mast moves as a whole, so it never leaves a convention.

The joint search moves cells, and has to break a mast's ties to get from one of its choices to
another. This problem is small and has no hard rule left, so it needs no compiled kernel.
"""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from pcijax.core.arrays import Float, Int
from pcijax.planner.passes.menus import Choice, Menus
from pcijax.planner.passes.tuning import Tuning


def annealed(
    menus: Menus,
    start: Choice,
    price: float,
    trials: float,
    tuning: Tuning,
    rng: np.random.Generator,
    is_over: Callable[[], bool],
) -> Choice:
    """A choice that costs no more than `start`. It tries each mast `trials / masts` times."""
    ties = menus.between_masts()
    colour = _colours(ties, tuning.colours)
    order = np.argsort(colour, kind="stable")
    ordered = menus.only(order, start)
    sweeps = int(np.clip(trials / menus.size, *tuning.mast_sweeps))
    sweeps = min(sweeps, tuning.mast_sweeps[0] + 3 * menus.size)  # a few masts settle quickly
    replicas = int(np.clip(trials / menus.size / sweeps, 1, tuning.most_replicas))
    # A mast melts at the size of its strongest couplings.
    scale = np.sqrt(ties.power(2).sum(axis=1))[order] + 1e-12
    state = np.tile(start[order, None], replicas)
    heats = np.r_[np.geomspace(*tuning.heats, sweeps), np.zeros(3)]
    update = _sweeper(ordered, colour[order], price, scale, state, rng)
    for heat in heats:
        if is_over():
            break
        update(heat)
    best = start
    for replica in state.T:
        best = _recombined(menus, ties, best, replica[np.argsort(order)], price)
    return best


def _colours(ties: sp.csr_array, count: int) -> Int[np.ndarray, " masts"]:
    """Masts of one colour move at once, so each takes the colour that it is least coupled to."""
    colour = np.full(ties.shape[0], count)
    for mast in np.argsort(-ties.sum(axis=1), kind="stable").tolist():
        row = slice(ties.indptr[mast], ties.indptr[mast + 1])
        colour[mast] = np.bincount(colour[ties.indices[row]], ties.data[row], count + 1)[
            :count
        ].argmin()
    return colour


def _sweeper(
    menus: Menus,
    colour: Int[np.ndarray, " masts"],
    price: float,
    scale: Float[np.ndarray, " masts"],
    state: Int[np.ndarray, "masts replicas"],
    rng: np.random.Generator,
) -> Callable[[float], None]:
    """A function that draws every mast's choice in `state` anew, at a given heat."""
    alone = menus.priced(price)
    alone = (alone - alone.min(axis=1, keepdims=True)).astype(np.float32)[:, :, None]
    ends, width = (
        np.searchsorted(colour, np.unique(np.r_[colour, colour.max() + 1])),
        alone.shape[1],
    )
    # For each modulus: which residue each choice of a cell has, and which the cell has now.
    residues = [menus.pcis % modulus for modulus, _ in menus.couplings]
    held = [
        np.take_along_axis(residue, state[menus.mast], 1)[:, None] == np.arange(modulus)[:, None]
        for residue, (modulus, _) in zip(residues, menus.couplings, strict=True)
    ]
    held = [marks.astype(np.float32) for marks in held]
    steps = []
    for masts in map(slice, ends[:-1], ends[1:]):
        rows = slice(*np.searchsorted(menus.mast, [masts.start, masts.stop]))
        mast, terms = menus.mast[rows] - masts.start, []
        for residue, marks, (modulus, weights) in zip(residues, held, menus.couplings, strict=True):
            choice = (width * mast[:, None] + np.arange(width)).ravel()
            field = (modulus * np.arange(len(mast))[:, None] + residue[rows]).ravel()
            shape = width * (masts.stop - masts.start), modulus * len(mast)
            adding = sp.csr_array((np.ones(len(choice), np.float32), (choice, field)), shape)
            flat = residue[rows].ravel()
            terms.append(
                (weights[rows].astype(np.float32), adding, marks, flat, np.arange(modulus)[:, None])
            )
        steps.append((masts, rows, mast, width * np.arange(len(mast))[:, None], terms))

    def sweep(heat: float) -> None:
        draws = rng.standard_exponential((*alone.shape[:2], state.shape[1]), np.float32)
        costs = alone + (heat * scale).astype(np.float32)[:, None, None] * np.log(draws + 1e-30)
        for masts, rows, mast, first, terms in steps:
            cost = costs[masts]
            for weights, adding, marks, _, _ in terms:
                field = weights @ marks.reshape(len(marks), -1)
                cost += (adding @ field.reshape(-1, state.shape[1])).reshape(cost.shape)
            state[masts] = drawn = cost.argmin(axis=1)
            for _, _, marks, residue, values in terms:
                marks[rows] = residue[first + drawn[mast]][:, None] == values

    return sweep


def _recombined(
    menus: Menus, ties: sp.csr_array, best: Choice, other: Choice, price: float
) -> Choice:
    """Two plans differ in separate regions. Each is taken from the better."""
    differing, every = np.flatnonzero(best != other), np.arange(menus.size)
    if not differing.size:
        return best
    strong = ties[differing][:, differing] > price / 4
    region = connected_components(strong, directed=False)[1]
    # Averaged over both ends, each mast's difference adds up to that of the whole.
    costs = menus.priced(price) + (menus.coupled(best) + menus.coupled(other)) / 2
    rise = (costs[every, other] - costs[every, best])[differing]
    taken, mixed = differing[np.bincount(region, rise)[region] < 0], best.copy()
    mixed[taken] = other[taken]
    return min((best, mixed, other), key=lambda choice: menus.cost(choice, price))
