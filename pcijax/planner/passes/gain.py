"""Lowers the interference: each mast gets a short menu of PCIs, and the annealer chooses."""

import math
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from pcijax.core.arrays import Float, Int
from pcijax.planner.model.conventions import is_broken
from pcijax.planner.model.demands import Breach, Mask, Pcis
from pcijax.planner.model.geometry import connected
from pcijax.planner.passes.costs import Costs
from pcijax.planner.passes.descent import settled
from pcijax.planner.passes.draft import Draft
from pcijax.planner.passes.moves import priced
from pcijax.planner.passes.stages import Stages

_WIDTHS = 6, 24  # of a menu: the orders of three residues, and those with each residue mod 4
_ROUNDS, _FULL_ROUNDS_UP_TO = 14, 200  # masts. With more, the rounds fall to a quarter.
_NEGLIGIBLE = 0.1  # of a restart's price
_MENUS_SHARE, _SHARE = 0.4, 0.75  # of the time that is left
# The best changes pay only all together, which is bad for a first night or a small budget. So the
# state after the early changes alone counts too, with this weight and this multiple of the price.
_EARLY_WEIGHT, _EARLY_PRICE = 0.5, 7.5


class Menu(NamedTuple):
    cells: list[int]
    pcis: Int[np.ndarray, "choices cells"]
    costs: Float[np.ndarray, " choices"]


def improved(draft: Draft, pci: Pcis, price: float, effort: float = 1, early: bool = False) -> Pcis:
    """The plan with the changes that gain more than this price for each restart."""
    costs, graph = draft.costs.at_price(price), draft.costs.interference.graph
    free = draft.open_to_gain | (pci >= 0) & (draft.untouched < 0) & ~draft.model.fixed
    mast, rough = _tied_now(draft, pci), costs.rough()
    load = costs.unit * np.bincount(mast[graph.rows], graph.values, len(pci))[mast]
    free &= (load > price) | (pci != draft.demands.live)

    def pays_beyond(plan: Pcis) -> Mask:
        """The descent alone weighs the larger moduli. These masts may gain enough by them."""
        beyond = costs.interference.exposure(plan) - rough.interference.exposure(plan)
        return free & (np.bincount(mast, beyond - price * (pci == draft.demands.live))[mast] > 0)

    unlisted, menus, making = pays_beyond(pci), list[Menu](), draft.run.share(_MENUS_SHARE)
    anneals = rough.interference.terms and not draft.model.network.part  # which must start quickly
    for cells in sorted(draft.masts(free, mast), key=lambda cells: -load[cells[0]]):
        if making.over:
            break
        if not (menu := _menu(rough, pci, cells) if anneals else None):
            unlisted[cells] = True
        elif len(menu.costs) > 1:
            menus.append(menu)
    proposal, late = pci, np.ones(len(pci), bool)
    if menus and not draft.run.share(1).over:
        proposal, late = _annealed(draft, rough, pci, menus, effort, early)
    # The annealer has chosen residues. The masts that gain most get the first choice of PCIs.
    place = Stages.of(draft, pci, proposal).group_of
    masts = draft.masts(np.isin(mast, mast[place >= 0]) & free | unlisted, mast)
    masts.sort(key=lambda cells: (late[cells[0]], place[cells].max() % len(pci)))
    proposal = settled(draft, costs, proposal, masts, pci)
    # No mast waits for one that has kept its own PCIs, so that one may take any that were left.
    again = pays_beyond(proposal) | free & np.isin(mast, mast[early & late & (proposal != pci)])
    masts = [cells for cells in draft.masts(again, mast) if {*proposal[cells]} == {*pci[cells]}]
    return draft.without(pci, settled(draft, costs, proposal, masts), Breach.CONVENTION)


def _tied_now(draft: Draft, pci: Pcis) -> Pcis:
    """As `Costs.mast`, but carriers that have not joined a convention move each on its own."""
    ties = draft.demands.ties
    kept = ~is_broken(ties.values, pci[ties.rows], pci[ties.columns])
    binding = kept | (draft.demands.tie_breach > Breach.WISH)
    return connected(len(pci), np.c_[ties.rows, ties.columns][binding])


def _menu(costs: Costs, pci: Pcis, cells: list[int]) -> Menu | None:
    """The best PCIs for the present residues, and then for others. They keep every rule.

    The cells that are equal mod 3 are one slot of the annealer, so they must stay equal under all
    the small moduli. A mast in which they are not has no menu.
    """
    _, leader, slot = np.unique(pci[cells] % 3, return_index=True, return_inverse=True)
    options, total = priced(costs, pci, tuple(cells))
    residues = options % costs.period
    fits = (residues == residues[:, leader[slot]]).all(axis=1)
    if not fits[0]:
        return None
    order = np.flatnonzero(fits & (total < total[0] + 10 * costs.ceiling))
    pattern = residues[:, leader] @ costs.period ** np.arange(len(leader))
    order = order[np.lexsort((total[order], pattern[order] != pattern[0]))]
    best = order[np.sort(np.unique(pattern[order], return_index=True)[1])[: _WIDTHS[-1]]]
    return Menu(cells, options[best], total[best] - total[0])


def _annealed(
    draft: Draft, costs: Costs, pci: Pcis, menus: list[Menu], effort: float, early: bool
) -> tuple[Pcis, Mask]:
    """The plan with the best choices, and the cells that do not change early."""
    with draft.run.loading_solver():
        from pcijax.search.masts import SLOTS, Coupling, anneal_masts

    lengths = np.array([len(menu.costs) for menu in menus])
    choices = np.arange(min(width for width in _WIDTHS if width >= lengths.max()))
    cells = np.concatenate([menu.cells for menu in menus])
    mast = np.repeat(np.arange(len(menus)), [len(menu.cells) for menu in menus])
    pcis = np.concatenate([menu.pcis.T.take(choices, axis=1, mode="wrap") for menu in menus])
    rise = np.stack([menu.costs.take(choices, mode="wrap") for menu in menus])
    rise[choices >= lengths[:, None]] = np.inf
    residues, slot = np.zeros((*rise.shape, SLOTS), np.int32), np.full(len(pci), -1)
    residues[mast, :, pci[cells] % 3], slot[cells] = pcis, SLOTS * mast + pci[cells] % 3
    ends = slot[costs.interference.graph.rows], slot[costs.interference.graph.columns]
    across = np.flatnonzero((np.minimum(*ends) >= 0) & (ends[0] // SLOTS != ends[1] // SLOTS))
    pairs, shape = [end[across] for end in ends], (SLOTS * len(menus),) * 2
    couplings = [
        Coupling(modulus, residues % modulus, sp.csr_array((2 * weights[across], pairs), shape))
        for modulus, weights in sorted(costs.interference.terms, key=lambda term: term[0])
    ]
    beside = [coupling.beside(np.zeros(len(menus), int)) for coupling in couplings]
    alone = rise - sum(beside)
    if early:  # the first few choices come once more, as early ones
        again, first = choices[1 : _WIDTHS[0]], couplings[0]
        final, at_first = np.r_[choices, again], np.r_[0 * choices, again]
        sooner, unchanged = rise - beside[0], np.bincount(mast, (pci == costs.demands.live)[cells])
        sooner[:, 1:] += (_EARLY_PRICE - 1) * costs.price * unchanged[:, None]
        alone, pcis = alone[:, final] + _EARLY_WEIGHT * sooner[:, at_first], pcis[:, final]
        couplings = [each._replace(residues=each.residues[:, final]) for each in couplings]
        weights = _EARLY_WEIGHT * first.weights
        couplings.append(Coupling(first.modulus, first.residues[:, at_first], weights))
    effort *= draft.run.effort * np.clip(math.sqrt(_FULL_ROUNDS_UP_TO / len(menus)), 0.25, 1)
    how = _NEGLIGIBLE * costs.price, draft.run.seed, math.ceil(min(_ROUNDS, len(menus)) * effort)
    proposal, late = pci.copy(), np.ones(len(pci), bool)
    with draft.run.clock.watching_compilation():
        for choice in anneal_masts(alone, couplings, *how, draft.run.share(_SHARE)):
            proposal[cells] = pcis[np.arange(len(cells)), choice[mast]]
            late[cells], draft.method = choice[mast] < len(choices), "anneal"
            draft.run.offer(lambda: draft.without(pci, proposal, Breach.CONVENTION))
    return proposal, late
