"""From residues to PCIs: each cell, or each SSS group, takes its cheapest quotient in turn.

The parallel layout makes the same choices in waves. A cell need wait only for the earlier cells
that have its residue and are in conflict with it (Jones and Plassmann, 1993).
"""

from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Int
from scipy.sparse.csgraph import connected_components

from pcijax.core.graph import bucket, pad_to, roomy, stacked
from pcijax.core.problem import Problem
from pcijax.core.types import AnyArray
from pcijax.runtime.devices import Batch
from pcijax.runtime.layout import Layout
from pcijax.runtime.native import get, native, put
from pcijax.runtime.transforms import default_layout
from pcijax.search.kernel.instance import at

# Each outweighs any likely number of the one before it.
_TAKES_LIVE_PCI, _CHANGE, _CONFLICT, _OUTSIDE_POOL, _FORBIDDEN = 1, 2**6, 2**10, 2**21, 2**26
_PASSES = 2  # in the second, the early cells see the choices of the late ones


class _Network(NamedTuple):
    offsets: Int[AnyArray, " cells+1"]
    neighbours: Int[AnyArray, " entries"]
    live: Int[AnyArray, " cells"]
    locked: Bool[AnyArray, " cells"]
    pool_of: Int[AnyArray, " cells"]
    pool_costs: Int[AnyArray, "pools period quotients"]


class _Turns(NamedTuple):
    units: Int[AnyArray, ""]
    starts: Int[AnyArray, " cells+1"]  # where each unit begins in `cells`
    cells: Int[AnyArray, " cells"]
    turn_of: Int[AnyArray, " cells"]  # a cell's unit; for padding, the last place


class Quotients:
    """Completes plans for a batch of problems with one period."""

    def __init__(self, problems: Sequence[Problem], period: int, layout: Layout | None) -> None:
        self._problems, self._period = problems, period
        self._assign = _in_turn if (layout or default_layout()) == "serial" else _in_waves
        self._size = bucket(max(problem.size for problem in problems))
        entries = roomy(max(problem.conflicts.num_entries for problem in problems))
        pools = max(len(problem.pools) for problem in problems)
        self._batch = Batch(len(problems))
        self._networks = self._place([self._network(p, entries, pools) for p in problems])
        self._turns = self._place([self._order(problem) for problem in problems])

    def complete(self, residues: Sequence[np.ndarray]) -> list[np.ndarray]:
        """Plans with these residues. Cells that can keep their live PCI hold it from the start."""
        held = [
            np.where(
                (p.live >= 0) & (p.live < p.num_pcis) & (p.live % self._period == r), p.live, -1
            )
            for p, r in zip(self._problems, residues, strict=True)
        ]
        return self._run(residues, held)

    def improve(self, plans: Sequence[np.ndarray]) -> list[np.ndarray]:
        """The plans, with live PCIs restored and neighbours' live PCIs given up where possible."""
        return self._run([plan % self._period for plan in plans], plans)

    def _run(self, *columns: Sequence[np.ndarray]) -> list[np.ndarray]:
        placed = [self._place([pad_to(a, self._size).astype(np.int32) for a in c]) for c in columns]
        found = self._batch.map(self._assign, self._networks, self._turns, *placed)
        plans = self._batch.fetch(found)
        return [plan[: p.size] for plan, p in zip(plans, self._problems, strict=True)]

    def _place(self, members: Sequence[object]) -> object:
        return self._batch.place(stacked(members))

    def _network(self, problem: Problem, entries: int, pools: int) -> _Network:
        costs = pad_to(np.where(problem.pools, 0, _OUTSIDE_POOL), pools)
        beyond = -problem.num_pcis % self._period
        costs = np.pad(costs, ((0, 0), (0, beyond)), constant_values=_FORBIDDEN)
        return _Network(
            pad_to(problem.conflicts.offsets, self._size + 1, problem.conflicts.offsets[-1]),
            pad_to(problem.conflicts.columns, entries),
            pad_to(np.where(problem.live < problem.num_pcis, problem.live, -1), self._size),
            pad_to(problem.locked, self._size),
            pad_to(problem.pool_of, self._size),
            costs.reshape(pools, -1, self._period).swapaxes(1, 2).astype(np.int32),
        )

    def _order(self, problem: Problem) -> _Turns:
        unit = connected_components(problem.same_sss.to_scipy(), directed=False)[1]
        # The most constrained go first, as in Welsh-Powell.
        order = np.lexsort((unit, -np.bincount(unit, problem.conflicts.degrees)[unit]))
        starts = np.append(np.flatnonzero(np.diff(unit[order], prepend=-1)), len(order))
        turn_of = np.empty(len(order), np.int32)
        turn_of[order] = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
        return _Turns(
            np.asarray(len(starts) - 1, np.int32),
            pad_to(starts.astype(np.int32), self._size + 1),
            pad_to(order.astype(np.int32), self._size),
            pad_to(turn_of, self._size, self._size - 1),
        )


def _own_costs(network: _Network, cell: Array, residue: Array, pool: Array) -> Array:
    """What each quotient costs a cell by its lock, its pool and its live PCI."""
    period = network.pool_costs.shape[1]
    steps = lax.broadcasted_iota(jnp.int32, pool.shape, pool.ndim - 1)
    leaves = steps * period + residue != at(network.live, cell)
    return jnp.where(at(network.locked, cell), leaves * _FORBIDDEN, pool + leaves * _CHANGE)


def _pci(network: _Network, cell: Array, residue: Array, quotient: Array) -> Array:
    """A group can be torn between its members, but a lock and the range of PCIs still hold."""
    _, period, quotients = network.pool_costs.shape
    beyond = at(network.pool_costs[0].ravel(), residue * quotients + quotient) >= _FORBIDDEN
    pci = jnp.where(beyond, residue, quotient * period + residue)
    return jnp.where(at(network.locked, cell), at(network.live, cell), pci)


def _in_waves(network: _Network, turns: _Turns, residues: Array, plan: Array) -> Array:
    size, period = len(plan), network.pool_costs.shape[1]
    cells, others = jnp.arange(size), jnp.asarray(network.neighbours)
    rows = jnp.zeros_like(others).at[network.offsets[1:-1]].add(1, mode="drop").cumsum()
    stored = jnp.arange(len(others)) < network.offsets[-1]
    row_residue, turn, their_turn = residues[rows], turns.turn_of[rows], turns.turn_of[others]
    waits = stored & (residues[others] == row_residue) & (their_turn < turn)

    def charge(costs: Array, pcis: Int[Array, " cells"], amount: int) -> Array:
        clashes = stored & (pcis[others] >= 0) & (pcis[others] % period == row_residue)
        return costs.at[turn, pcis[others] // period].add(clashes * amount, mode="drop")

    pools = jnp.asarray(network.pool_costs)[network.pool_of, residues]
    fixed = _own_costs(network, cells[:, None], residues[:, None], pools)
    fixed = jnp.zeros_like(fixed).at[turns.turn_of].add(fixed)
    fixed = charge(fixed, jnp.asarray(network.live), _TAKES_LIVE_PCI)

    def wave(carry: tuple[Array, Array]) -> tuple[Array, Array]:
        plan, waiting = carry
        ready = waiting.at[turn].min(~(waits & waiting[their_turn]))
        quotients = lax.argmin(charge(fixed, plan, _CONFLICT), 1, jnp.int32)[turns.turn_of]
        chosen = _pci(network, cells, residues, quotients)
        return jnp.where(ready[turns.turn_of], chosen, plan), waiting & ~ready

    def one_pass(_: Array, plan: Array) -> Array:
        return lax.while_loop(lambda carry: carry[1].any(), wave, (plan, cells < turns.units))[0]

    return lax.fori_loop(0, _PASSES, one_pass, plan)


@native
def _in_turn(network: _Network, turns: _Turns, residues: Array, plan: Array) -> Array:
    _, period, quotients = network.pool_costs.shape
    live_residues = jnp.where(network.live < 0, -1, network.live % period)

    def charge(costs: Array, pci: Array, residue: Array, amount: int) -> Array:
        quotient = jnp.maximum(pci, 0) // period
        clashes = pci == quotient * period + residue
        return put(costs, quotient, get(costs, quotient) + clashes * amount)

    def take_turn(turn: Array, plan: Array) -> Array:
        first, last = (at(turns.starts, turn % turns.units + end) for end in (0, 1))

        def add_member(index: Array, costs: Array) -> Array:
            cell = at(turns.cells, index)
            residue, end = get(residues, cell), at(network.offsets, cell + 1)

            def next_rival(entry: Array) -> Array:
                """Few neighbours share the residue, and skipping the others beats pricing them."""

                def harmless(entry: Array) -> Array:
                    other = at(network.neighbours, entry)
                    new, old = get(residues, other), get(live_residues, other)
                    return (entry < end) & (new != residue) & (old != residue)

                return lax.while_loop(harmless, lambda entry: entry + 1, entry)

            def add_rival(carry: tuple[Array, Array]) -> tuple[Array, Array]:
                entry, costs = carry
                other = at(network.neighbours, entry)
                costs = charge(costs, get(plan, other), residue, _CONFLICT)
                costs = charge(costs, at(network.live, other), residue, _TAKES_LIVE_PCI)
                return next_rival(entry + 1), costs

            pool = get(jnp.asarray(network.pool_costs), at(network.pool_of, cell), residue)
            costs += _own_costs(network, cell, residue, pool)
            start = next_rival(at(network.offsets, cell)), costs
            return lax.while_loop(lambda carry: carry[0] < end, add_rival, start)[1]

        quotient = lax.fori_loop(first, last, add_member, jnp.zeros(quotients, jnp.int32)).argmin()

        def write(index: Array, plan: Array) -> Array:
            cell = at(turns.cells, index)
            return put(plan, cell, _pci(network, cell, get(residues, cell), quotient))

        return lax.fori_loop(first, last, write, plan)

    return lax.fori_loop(jnp.int32(0), _PASSES * turns.units, take_turn, plan)
