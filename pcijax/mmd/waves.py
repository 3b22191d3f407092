"""The colouring for an accelerator: the same choices as in turn, made many at a time.

A cell need wait only for the cells before it that it is related to (Jones and Plassmann, 1993).
A wave is cells whose wait is over.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int, Shaped

from pcijax.core.graph import Graph
from pcijax.core.problem import NO_PCI, Problem
from pcijax.mmd.objective import Objective

_WAVE = 256  # cells at most, since each has a row of tallies for every PCI


class _Wave(NamedTuple):
    cells: Int[Array, " wave"]  # spare places are out of range
    place_of: Int[Array, " cells"]  # out of range for all other cells

    def tally(
        self, graph: Graph, bins: Int[Array, " cells"], width: int, amounts: Shaped[Array, " n"]
    ) -> Shaped[Array, "wave width"]:
        """Each cell's amounts, summed by the bin of the entry's other end, if it has one."""
        theirs = bins[graph.columns]
        index = self.place_of[graph.rows], jnp.where(theirs < 0, width, theirs)
        empty = jnp.zeros((len(self.cells), width), amounts.dtype)
        return empty.at[index].add(amounts, mode="drop")


def first_fit(
    problem: Problem, residues: Int[Array, " cells"], order: Int[Array, " cells"], *, period: int
) -> Int[Array, " cells"]:
    conflicts = problem.conflicts
    rivals = residues[conflicts.rows] == residues[conflicts.columns]
    quotients = -(-problem.num_pcis // period)

    def choose(wave: _Wave, pci: Array) -> Array:
        users = wave.tally(conflicts, pci // period, quotients, rivals.astype(jnp.int32))
        choices = residues[wave.cells, None] + period * np.arange(quotients, dtype=np.int32)[None]
        pools = jnp.asarray(problem.pools).at[problem.pool_of[wave.cells, None], choices]
        free = pools.get(mode="fill", fill_value=False) & (users == 0)
        lowest = jnp.where(free, choices, problem.num_pcis).min(axis=1)
        return jnp.where(lowest < problem.num_pcis, lowest, NO_PCI)

    blank, waiting = jnp.full_like(residues, NO_PCI), jnp.ones(problem.size, bool)
    return _in_waves(choose, blank, order, waiting, [(conflicts, rivals)])


def place(
    problem: Problem,
    objective: Objective,
    pci: Int[Array, " cells"],
    residues: Int[Array, " cells"],
    order: Int[Array, " cells"],
    chosen: Bool[Array, " cells"],
    *,
    period: int,
) -> Int[Array, " cells"]:
    conflicts, graph, every = problem.conflicts, objective.graph, np.arange(problem.num_pcis)
    related = jnp.asarray(conflicts.rows != conflicts.columns)

    def interference(wave: _Wave, pci: Array) -> Float[Array, "wave num_pcis"]:
        theirs = jnp.where(pci == NO_PCI, residues, pci)
        total = jnp.zeros((len(wave.cells), len(every)), jnp.float32)
        for modulus, factors in zip(objective.moduli, objective.factors.T, strict=True):
            weights = (jnp.asarray(factors, jnp.float32)[:, None] * graph.values).sum(axis=0)
            by_residue = wave.tally(graph, theirs % modulus, min(modulus, len(every)), weights)
            total += by_residue[:, every % modulus]
        return total

    def choose(wave: _Wave, pci: Array) -> Array:
        allowed = problem.pools[problem.pool_of[wave.cells]]
        with_residue = allowed & (every[None] % period == residues[wave.cells, None] % period)
        allowed = jnp.where(with_residue.any(axis=1, keepdims=True), with_residue, allowed)
        users = wave.tally(conflicts, pci, len(every), related.astype(jnp.int32))
        users = jnp.where(allowed, users, problem.size)
        fewest = users == users.min(axis=1, keepdims=True)
        return lax.argmin(jnp.where(fewest, interference(wave, pci), jnp.inf), 1, jnp.int32)

    return _in_waves(choose, pci, order, chosen, [(conflicts, True), (graph, True)])


def _in_waves(
    choose: Callable[[_Wave, Array], Array],
    pci: Array,
    order: Array,
    waiting: Array,
    relations: Sequence[tuple[Graph, Array | bool]],
) -> Array:
    """Give the waiting cells their choices. Each relation is a graph and its entries that count."""
    size, width = len(pci), min(len(pci), _WAVE)
    turn = jnp.zeros_like(order).at[order].set(jnp.arange(size, dtype=order.dtype))
    earlier = [(g, counts & (turn[g.columns] < turn[g.rows])) for g, counts in relations]

    def advance(state: tuple[Array, Array]) -> tuple[Array, Array]:
        pci, waiting = state
        ready = waiting
        for graph, before in earlier:
            ready = ready.at[graph.rows].min(~(before & waiting[graph.columns]))
        (cells,) = jnp.nonzero(ready, size=width, fill_value=size)
        wave = _Wave(cells, jnp.full(size, width).at[cells].set(jnp.arange(width), mode="drop"))
        return pci.at[cells].set(choose(wave, pci), mode="drop"), waiting & (wave.place_of == width)

    return lax.while_loop(lambda state: state[1].any(), advance, (pci, waiting))[0]
