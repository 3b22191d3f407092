"""Committing moves in rounds of whole-array operations: the accelerators' layout.

A move is ready when no earlier pending move touches its cells or their neighbours. Ready moves
cannot affect one another, so making them together gives exactly what `serial` gives.
"""

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float32, Int32, UInt32

from pcijax.core.types import AnyArray
from pcijax.search.kernel.instance import LANES, Instance
from pcijax.search.kernel.moves import State, Sweep, affordable, attempt


def count(
    instance: Instance, values: UInt32[Array, " cells"], factors: Float32[AnyArray, " terms"]
) -> Array:
    """The counters of these values."""
    graphs, sources = _owners(instance)
    counters = jnp.zeros(instance.places * instance.shape.width, jnp.int32)
    for term, offset in zip(instance.shape.terms, instance.shape.offsets, strict=True):
        slots = instance.edge_targets * instance.shape.width + offset + term.slot(values)[sources]
        counters = counters.at[slots].add(jnp.where(graphs == term.graph, instance.edge_weights, 0))
    return counters


def commit(
    instance: Instance,
    state: State,
    sweep: Sweep,
    hopeful: Bool[Array, " places"],
    cap: Int32[Array, ""],
) -> State:
    """Try the hopeful cells' moves as if in order, and make those that still pass."""
    cells, never = jnp.arange(instance.places, dtype=jnp.uint32), jnp.uint32(instance.cells)
    _, sources = _owners(instance)

    def one_round(carry: tuple[Array, State]) -> tuple[Array, State]:
        pending, state = carry
        move = attempt(instance, state, sweep, cells)
        members, turns = jnp.stack(move.cells), jnp.where(pending, cells, never)
        if instance.shape.capped:  # every move draws on the same budget
            ready = pending & (cells == turns.min())
        else:
            own = jnp.full(instance.cells, never).at[members].min(turns[None])
            across = jnp.where(instance.edge_weights != 0, own[sources], never)
            ready = pending & (own.at[instance.edge_targets].min(across)[members] == cells).all(
                axis=0
            )
        made = ready & move.accepted & affordable(instance, state, move, cap)
        new = jnp.stack(move.new)
        written = jnp.where(made & (new != jnp.stack(move.old)), members, never)
        values = state.values.at[written].set(new, mode="drop")
        changes = state.changes + jnp.sum(made * move.changes, dtype=jnp.int32)
        climbs = state.climbs + jnp.sum(made & move.uphill, dtype=jnp.int32)
        return pending & ~ready, State(
            values, count(instance, values, sweep.factors), changes, climbs
        )

    return lax.while_loop(lambda carry: carry[0].any(), one_round, (hopeful, state))[1]


def _owners(instance: Instance) -> tuple[Array, Array]:
    """The graph and the cell that each edge belongs to."""
    starts = jnp.zeros(len(instance.edge_targets), jnp.int32)
    rows = jnp.cumsum(starts.at[instance.edges_from[1:-1] * LANES].add(1, mode="drop"))
    return jnp.divmod(rows, instance.cells)
