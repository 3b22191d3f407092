"""Committing moves in rounds of whole-array operations: the accelerators' layout.

A move is ready when no earlier pending move touches its cells or their neighbours. Ready moves
cannot affect one another, so making them together gives exactly what `serial` gives.
"""

from typing import Any

import jax.numpy as jnp
from jax import lax

from pcijax.search.landscape import LANES, Landscape
from pcijax.search.moves import State, Sweep, affordable, attempt


def count(land: Landscape, values: Any, factors: Any) -> Any:
    """The counters of these values."""
    graphs, sources = _owners(land)
    counters = jnp.zeros(land.places * land.shape.width, jnp.int32)
    for term, offset in zip(land.shape.terms, land.shape.offsets, strict=True):
        slots = land.edge_targets * land.shape.width + offset + term.slot(values)[sources]
        counters = counters.at[slots].add(jnp.where(graphs == term.graph, land.edge_weights, 0))
    return counters


def commit(land: Landscape, state: State, sweep: Sweep, hopeful: Any, cap: Any) -> State:
    """Try the hopeful cells' moves as if in order, and make those that still pass."""
    cells, never = jnp.arange(land.places, dtype=jnp.uint32), jnp.uint32(land.cells)
    _, sources = _owners(land)

    def one_round(carry: tuple[Any, State]) -> tuple[Any, State]:
        pending, state = carry
        move = attempt(land, state, sweep, cells)
        members, turns = jnp.stack(move.cells), jnp.where(pending, cells, never)
        if land.shape.capped:  # every move draws on the same budget
            ready = pending & (cells == turns.min())
        else:
            own = jnp.full(land.cells, never).at[members].min(turns[None])
            across = jnp.where(land.edge_weights != 0, own[sources], never)
            ready = pending & (own.at[land.edge_targets].min(across)[members] == cells).all(axis=0)
        made = ready & move.accepted & affordable(land, state, move, cap)
        new = jnp.stack(move.new)
        written = jnp.where(made & (new != jnp.stack(move.old)), members, never)
        values = state.values.at[written].set(new, mode="drop")
        changes = state.changes + jnp.sum(made * move.changes, dtype=jnp.int32)
        climbs = state.climbs + jnp.sum(made & move.uphill, dtype=jnp.int32)
        return pending & ~ready, State(values, count(land, values, sweep.factors), changes, climbs)

    return lax.while_loop(lambda carry: carry[0].any(), one_round, (hopeful, state))[1]


def _owners(land: Landscape) -> tuple[Any, Any]:
    """The graph and the cell that each edge belongs to."""
    starts = jnp.zeros(len(land.edge_targets), jnp.int32)
    rows = jnp.cumsum(starts.at[land.edges_from[1:-1] * LANES].add(1, mode="drop"))
    return jnp.divmod(rows, land.cells)
