"""Each mast's few choices of PCIs, as arrays that can be annealed.

A choice keeps every rule and convention, and has no conflict with the draft. Choices differ in
their residues under the small moduli, which carry most of the interference and couple the masts.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from pcijax.core.arrays import Float, Int
from pcijax.planner.passes.demands import Pcis
from pcijax.planner.passes.draft import Draft
from pcijax.planner.passes.moves import choices

Choice = Int[np.ndarray, " masts"]  # 0 is what the mast had in the draft


@dataclass(frozen=True)
class Menus:
    cells: Int[np.ndarray, " rows"]  # those of one mast stand together
    mast: Int[np.ndarray, " rows"]
    pcis: Int[np.ndarray, "rows choices"]
    alone: Float[np.ndarray, "masts choices"]  # all the cost that does not depend on other menus
    changes: Int[np.ndarray, "masts choices"]
    restarts: Int[np.ndarray, "masts choices"]
    least_prices: Float[np.ndarray, "masts 1"]
    couplings: list[tuple[int, sp.csr_array]]  # by modulus, between rows of different masts

    @classmethod
    def of(cls, draft: Draft) -> "Menus | None":
        """The menus of the masts that may change for a gain, if any of them has a choice."""
        costs, live = draft.costs, draft.demands.live
        terms = [term for term in costs.interference.terms if costs.period % term[0] == 0]
        offers = list(_offers(draft))
        if not offers:
            return None
        masts, options, totals = zip(*offers, strict=True)
        cells, width = np.concatenate(masts), max(map(len, totals))
        owner = np.repeat(np.arange(len(masts)), list(map(len, masts)))
        firsts = np.searchsorted(owner, np.arange(len(masts)))
        pcis = np.concatenate([some[np.arange(width) % len(some)].T for some in options])
        total = np.full((len(masts), width), np.inf)
        for row, some in zip(total, totals, strict=True):
            row[: len(some)] = some - some[0]
        couplings = []
        for modulus, weights in terms:
            matrix = costs.interference.graph.with_values(2 * weights).to_scipy()
            between = matrix[cells][:, cells].tocoo()
            between.data *= owner[between.row] != owner[between.col]
            between.eliminate_zeros()
            couplings.append((modulus, between.tocsr()))
        changed = (pcis != live[cells, None]) & (live[cells, None] >= 0)
        # Cells that exchange their PCIs need one more restart, through a temporary PCI.
        mates = np.isin(
            (owner[:, None] << 16) + pcis, (owner << 16) + live[cells].clip(max=1 << 15)
        )
        changes, taken = (
            np.add.reduceat(m.astype(int), firsts) for m in (changed, changed & mates)
        )
        least = np.maximum.reduceat(costs.least_prices[cells], firsts)[:, None]
        alone = total - np.maximum(costs.price, least) * changes
        menus = cls(cells, owner, pcis, alone, changes, changes + (taken > 1), least, couplings)
        menus.alone[:] -= menus.coupled(np.zeros(len(masts), int))
        return menus

    @property
    def size(self) -> int:
        return len(self.alone)

    def chosen(self, choice: Choice) -> Int[np.ndarray, " rows"]:
        return self.pcis[np.arange(len(self.pcis)), choice[self.mast]]

    def coupled(self, choice: Choice) -> Float[np.ndarray, "masts choices"]:
        """What each choice costs beside these choices of the other masts."""
        total, pci = np.zeros(self.pcis.shape), self.chosen(choice)
        for modulus, weights in self.couplings:
            field = weights @ np.eye(modulus)[pci % modulus]
            total += np.take_along_axis(field, self.pcis % modulus, axis=1)
        return np.add.reduceat(total, np.searchsorted(self.mast, np.arange(self.size)))

    def priced(self, price: float) -> Float[np.ndarray, "masts choices"]:
        return self.alone + np.maximum(price, self.least_prices) * self.changes

    def cost(self, choice: Choice, price: float) -> float:
        """The interference and the price of the changes, but for a constant."""
        all_in = self.priced(price) + self.coupled(choice) / 2
        return float(all_in[np.arange(self.size), choice].sum())

    def added(self, counts: Int[np.ndarray, "masts choices"], choice: Choice) -> int:
        """How many more changes or restarts there are than in the draft."""
        return int((counts[np.arange(self.size), choice] - counts[:, 0]).sum())

    def between_masts(self) -> sp.csr_array:
        members = sp.csr_array((np.ones(len(self.mast)), (self.mast, np.arange(len(self.mast)))))
        total = sum((weights for _, weights in self.couplings), sp.csr_array((len(self.mast),) * 2))
        return sp.csr_array(members @ total @ members.T)

    def only(self, masts: Int[np.ndarray, " some"], choice: Choice) -> "Menus":
        """The menus of these masts, in this order, while the others stay at their choices."""
        place = np.full(self.size, -1)
        place[masts] = np.arange(len(masts))
        rows = np.flatnonzero(place[self.mast] >= 0)
        rows = rows[np.argsort(place[self.mast[rows]], kind="stable")]
        some = Menus(
            self.cells[rows],
            place[self.mast[rows]],
            self.pcis[rows],
            (self.alone + self.coupled(choice))[masts],
            self.changes[masts],
            self.restarts[masts],
            self.least_prices[masts],
            [(modulus, weights[rows][:, rows]) for modulus, weights in self.couplings],
        )
        some.alone[:] -= some.coupled(choice[masts])
        return some

    def in_two_stages(self, weight: float, price: float) -> "Menus":
        """Menus in which a change may also be made early, as choice `width + c` in place of `c`.

        The state after the early changes alone then counts too, with this weight and this price.
        """
        stays = np.zeros(self.alone.shape[1], int)
        order = np.argsort(np.tile(self.mast, 2), kind="stable")
        early = weight * (self.priced(price) + price * (self.restarts - self.changes) / 2)
        return Menus(
            np.tile(self.cells, 2)[order],
            np.tile(self.mast, 2)[order],
            np.block([[self.pcis, self.pcis], [self.pcis[:, stays], self.pcis]])[order],
            np.block([self.alone + early[:, stays], self.alone + early]),
            np.tile(self.changes, 2),
            np.tile(self.restarts, 2),
            self.least_prices,
            [
                (modulus, sp.csr_array(sp.block_diag([both, weight * both]))[order][:, order])
                for modulus, both in self.couplings
            ],
        )

    def applied(self, choice: Choice, pci: Pcis) -> Pcis:
        pci = pci.copy()
        pci[self.cells] = self.chosen(choice)
        return pci


def _offers(draft: Draft) -> Iterator[tuple[list[int], np.ndarray, np.ndarray]]:
    """Each mast with its choices and their costs. If time is short, only the busiest get there."""
    run, graph, free = (
        draft.run,
        draft.costs.interference.graph,
        draft.open_to_gain & (draft.pci >= 0),
    )
    if not (free & (draft.demands.live >= 0)).any():
        return
    load = np.bincount(draft.mast[graph.rows], graph.values, len(free))
    until = run.seconds + (run.share(draft.tuning.share_before_gain) or math.inf)
    for mast in sorted(draft.masts(free), key=lambda mast: -load[draft.mast[mast[0]]]):
        if run.stop.is_set() or run.seconds > until:
            return
        if part := [cell for cell in mast if free[cell]]:
            options, totals = choices(draft.costs, draft.pci, tuple(part))
            if len(options) > 1:
                yield part, options, totals
