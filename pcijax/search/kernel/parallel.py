"""The accelerators' layout: a sweep is one round of whole-array operations, with no loop in it.

A round reads and updates only the edges of the cells that move. It makes each move that would
pass whichever of the earlier ones are made, so every move is one that `serial` could make too.
"""

from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Bool, Float32, Int32, UInt32

from pcijax.runtime.native import mix
from pcijax.search.kernel.instance import BREACH, LANES, TABLE, Edges, Instance, State, Term, at
from pcijax.search.kernel.moves import ESCAPE, Sweep, Trial, attempt, escape_cost, grown, overlap

ROOM = 32  # a round has room for one in this many of a graph's stored edges
_FILLED = 0.9  # of the room, on average: what overflows is always the last cells'
_LEAST_GROUPS = 128
_ESCAPING = 32  # the most cells that look through their pools in one round

Flags = Bool[Array, " places"]


class _Touched(NamedTuple):
    """The edges of the cells that hope to move, side by side."""

    cells: UInt32[Array, "groups 1"]
    edges: UInt32[Array, "groups lanes"]
    used: Bool[Array, "groups 1"]
    fits: Bool[Array, " places"]  # whether there was room for all of a cell's edges


def tally(instance: Instance, state: State) -> Int32[Array, " counters"]:
    """The counters, with the charges of each cell's neighbours added."""
    shape = instance.shape
    counters = state.counters.reshape(-1, shape.width)
    for term, offset in shape.placed_terms:
        graph = instance.graphs[term.graph]
        slots = offset + shape.slot(term, at(state.values, graph.targets))
        weights = state.weights(instance, term) * (term.charges[0][1] if offset else 1)
        counters = counters.at[_sources(graph), slots].add(weights)
        if not offset:
            table = term.table()[None]
            charged = (counters[:, : term.slots, None] * table).sum(1, dtype=jnp.int32)
            counters = counters.at[:, :TABLE].set(charged)
    return counters.ravel()


def move(instance: Instance, state: State, sweep: Sweep, faulty: Flags) -> State:
    """One sweep. A move is known by the cell that proposes it, and lower numbers go first."""
    shape, places = instance.shape, instance.places
    cells, way_out = jnp.arange(places, dtype=jnp.uint32), None
    if shape.escapes:
        ways_out = partial(_ways_out, instance, state, sweep, faulty)
        way_out = lax.cond(sweep.kind == ESCAPE, ways_out, lambda: state.values[:places])
    tried = attempt(instance, state, sweep, way_out=way_out)
    if way_out is not None:
        resting = (sweep.kind == ESCAPE) & (way_out == state.values[:places])
        tried = tried._replace(passes=tried.passes & ~resting)
    hopeful = admitted = _thinned(instance, tried, sweep)
    # Each cell belongs to the first move that wants it. The last entry stands for the fixed cells.
    owner = jnp.append(jnp.where(hopeful, cells, places), jnp.uint32(places))
    members = [
        jnp.where(new != old, cell, cells) for cell, old, new in zip(*tried[:3], strict=True)
    ]
    for member in members[1:]:
        owner = owner.at[member].min(jnp.where(hopeful, cells, places))
    for member in members:
        hopeful &= at(owner, member) == cells
    trier, old = jnp.minimum(owner[:places], places - 1), state.values[:places]
    new = at(tried.new[0], trier)
    for member, values in zip(tried.cells[1:], tried.new[1:], strict=True):
        new = jnp.where((at(member, trier) == cells) & (trier != cells), at(values, trier), new)
    new = jnp.where((owner[:places] < places) & at(hopeful, trier), new, old)
    touched = [_touched(graph, new != old) for graph in instance.graphs]
    before, after = jnp.append(old, jnp.uint32(0)), jnp.append(new, jnp.uint32(0))

    harm, effects = jnp.zeros(places, jnp.float32), []
    for term in shape.terms:
        near = touched[term.graph]
        others = jnp.minimum(at(instance.graphs[term.graph].targets, near.edges), places)
        weights = at(state.weights(instance, term), near.edges) * near.used
        slots = [shape.slot(term, at(v, c)) for c in (near.cells, others) for v in (before, after)]
        mover, rival = at(trier, near.cells), at(owner, others)
        extra = weights * overlap(term, *slots) * (rival < mover)
        unit = sweep.penalty / BREACH * at(tried.scale, mover[:, 0]) if term.graph else 1.0
        harm = harm.at[mover[:, 0]].add(unit * jnp.maximum(extra, 0).sum(1))
        effects.append((others, weights, slots[0], slots[1], mover, rival, extra))

    made = hopeful & (harm <= tried.slack)
    for near in touched:
        for member in members:
            made &= at(near.fits, member)
    if shape.capped:
        spent = state.changes + jnp.cumsum(made * jnp.maximum(tried.changes, 0))
        made &= (tried.changes <= 0) | (spent <= sweep.cap)

    counters, rise = state.counters.reshape(-1, shape.width), _total(made * tried.rise)
    for (term, offset), effect in zip(shape.placed_terms, effects, strict=True):
        others, weights, source, target, mover, rival, extra = effect
        rows = jnp.where(at(made, mover) & (weights != 0), others, places + 1)
        counters = _recount(counters, term, offset, rows, weights, source, target)
        if shape.whole and not term.graph:
            rise += _total(extra * at(made, mover) * at(made, jnp.minimum(rival, mover)))
    # As if all had found room, so that a temperature means the same in both layouts.
    uphill = tried.rise > 0
    wanted, had_room, climbed = (_total(some & uphill) for some in (tried.passes, admitted, made))
    return state._replace(
        values=state.values.at[:places].set(jnp.where(at(made, trier), new, old)),
        counters=counters.ravel(),
        changes=state.changes + jnp.sum(made * tried.changes, dtype=jnp.int32),
        rise=state.rise + rise,
        climbs=state.climbs + jnp.rint(wanted * (climbed + 1) / (had_room + 1)).astype(jnp.int32),
    )


def press(instance: Instance, state: State, growth: Float32[Array, ""], faulty: Flags) -> State:
    """Raise the weight of every broken edge, from both its ends."""
    shape, counters, penalties = instance.shape, state.counters, list(state.penalties)
    for term, offset in shape.placed_terms:
        if term.graph and term.divisor == 1:
            graph, weights = instance.graphs[term.graph], penalties[term.graph - 1]
            cells = _sources(graph)
            first_slot, other = (
                shape.slot(term, at(state.values, c)) for c in (cells, graph.targets)
            )
            more = (first_slot == other) * (grown(weights, growth) - weights)
            penalties[term.graph - 1] += more
            counters = counters.at[cells * shape.width + offset + first_slot].add(more)
    return state._replace(counters=counters, penalties=tuple(penalties))


def _ways_out(
    instance: Instance, state: State, sweep: Sweep, faulty: Flags
) -> UInt32[Array, " places"]:
    """The best other value of some faulty cells, drawn at random. The others keep their own."""
    shape, places = instance.shape, instance.places
    lots = mix(sweep.seed - jnp.arange(places, dtype=jnp.uint32)) >> 8
    # Half of them sit out. If both ends of a conflict moved, one would do so for nothing.
    drawn, cells = lax.top_k((lots * faulty * (lots & 1)).astype(jnp.float32), _ESCAPING)
    cells, values = cells.astype(jnp.uint32), jnp.arange(shape.values, dtype=jnp.uint32)
    costs = escape_cost(instance, state, sweep, cells[:, None], values[None])
    allowed = at(instance.allowed, at(instance.pool_from, cells)[:, None] + values[None])
    best = jnp.where(allowed, costs, jnp.inf).argmin(1).astype(jnp.uint32)
    return state.values[:places].at[jnp.where(drawn > 0, cells, places)].set(best, mode="drop")


def _thinned(instance: Instance, tried: Trial, sweep: Sweep) -> Bool[Array, " places"]:
    """About as many of the moves as a round has room for. Those that change no cost give way."""
    shares = [_room(graph) / jnp.maximum(graph.starts[-1], 1) for graph in instance.graphs]
    room = _FILLED * jnp.min(jnp.stack(shares)) * instance.movers
    cells = sum(new != old for new, old in zip(tried.new, tried.old, strict=True))
    idle = tried.passes & (tried.rise == 0) & (tried.changes == 0) & ~tried.fixes
    busy, idling = _total(cells * (tried.passes & ~idle)), _total(cells * idle)
    chance = jnp.where(idle, jnp.maximum(room / 2 - busy, room / 8) / idling, room / busy)
    return tried.passes & (mix(sweep.seed ^ tried.cells[0]) >> 8 < chance * 2**24)


def _room(graph: Edges) -> int:
    return max(len(graph.targets) // LANES // ROOM, _LEAST_GROUPS)


def _touched(graph: Edges, moving: Bool[Array, " places"]) -> _Touched:
    room, sizes = _room(graph), jnp.diff(graph.starts) * moving
    ends, index = jnp.cumsum(sizes, dtype=jnp.uint32), jnp.arange(room, dtype=jnp.uint32)
    passed = jnp.zeros(room, jnp.uint32).at[ends].add(1, mode="drop").cumsum(dtype=jnp.uint32)
    cells = jnp.minimum(passed, len(sizes) - 1)
    groups = jnp.where(index < ends[-1], at(graph.starts[1:] - ends, cells) + index, 0)
    edges = groups[:, None] * LANES + jnp.arange(LANES, dtype=jnp.uint32)[None]
    return _Touched(cells[:, None], edges, index[:, None] < ends[-1], (ends <= room) | (sizes == 0))


def _recount(
    counters: Int32[Array, "rows width"],
    term: Term,
    offset: int,
    rows: UInt32[Array, "groups lanes"],
    weights: Int32[Array, "groups lanes"],
    source: UInt32[Array, "groups 1"],
    target: UInt32[Array, "groups 1"],
) -> Int32[Array, "rows width"]:
    """Move charges from one slot to another. A row beyond the last is left out."""
    if offset:
        weights *= term.charges[0][1]
        counters = counters.at[rows, offset + target].add(weights, mode="drop")
        return counters.at[rows, offset + source].add(-weights, mode="drop")
    difference = at(term.table(), target) - at(term.table(), source)
    return counters.at[rows, :TABLE].add(weights[..., None] * difference, mode="drop")


def _sources(graph: Edges) -> UInt32[Array, " edges"]:
    starts = jnp.zeros(len(graph.targets), jnp.uint32)
    return starts.at[graph.starts[1:-1] * LANES].add(1, mode="drop").cumsum(dtype=jnp.uint32)


_total = partial(jnp.sum, dtype=jnp.float32)
