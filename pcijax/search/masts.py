"""Anneals masts, each of which moves as a whole among a few choices of residues.

The joint search moves cells, so it has to break a mast's ties to get from one such choice to
another. Here every choice keeps the rules, and only a cost is left.
"""

import functools
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from operator import add
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import scipy.sparse as sp
from jax import lax
from jaxtyping import Array, Bool, Float, Int
from scipy.sparse.csgraph import connected_components

from pcijax.runtime import xla
from pcijax.runtime.run import Run

Choice = Int[np.ndarray, " masts"]

SLOTS = 3  # of a mast. A slot is the cells that have one residue in every choice.
_BATCH, _WIDTH = 8, 8  # masts that move at once, and couplings of a slot that are added at once
_OPEN, _LEAST_BATCHES, _SLABS_PER_BATCH = 8, 64, 8
# Temperatures are in units of a mast's couplings. Each replica starts at its own, so that some
# only mend the best choice so far while others melt it.
_FIRST_HEATS = np.geomspace(0.06, 0.22, 16, dtype=np.float32)
_COOLING = np.r_[np.geomspace(1, 0.18, 97), 0, 0, 0].astype(np.float32)
_TEAMS = 2  # of replicas. Each has a thread, and the result does not depend on the cores.
_DRAWS = 1 << 16
_BINDING = 0.015  # a coupling of this size, in the same unit, makes two masts one region
_MOVES_AT_ONCE = 400_000  # a few tenths of a second, after which Ctrl-C is heard


class Coupling(NamedTuple):
    """What two slots of different masts cost if their residues are equal."""

    modulus: int
    residues: Int[np.ndarray, "masts choices slots"]
    weights: sp.csr_array  # [all slots, all slots], symmetric

    def of(self, choice: Choice) -> Int[np.ndarray, " all_slots"]:
        return self.residues[np.arange(len(choice)), choice].ravel()

    def beside(self, choice: Choice) -> Float[np.ndarray, "masts choices"]:
        """What each choice costs beside these choices of the other masts."""
        field = self.weights @ np.eye(self.modulus)[self.of(choice)]
        return field[np.arange(len(field)).reshape(-1, 1, SLOTS), self.residues].sum(axis=2)


def anneal_masts(
    alone: Float[np.ndarray, "masts choices"],
    couplings: Sequence[Coupling],
    negligible: float,
    seed: int,
    rounds: int,
    run: Run,
) -> Iterator[Choice]:
    """Ever better choices, from choice 0 of each mast: one for each round, or until time is up.

    Args:
        alone: all the cost that depends on no other mast.
        negligible: the kernel takes smaller weights as constant during a round.
    """
    rng, best = np.random.default_rng(seed), np.zeros(len(alone), int)
    strong = [c._replace(weights=c.weights * (c.weights > negligible)) for c in couplings]
    tables, place, scale = _laid_out(strong)
    kernel = _kernel(tuple(c.modulus for c in strong))
    size, costs = len(tables.scale), alone + _beside(couplings, best)
    pieces = min(-(-len(best) * len(_COOLING) // _MOVES_AT_ONCE), len(_COOLING))
    for _, overall in run.cycles(rounds):
        rest = _padded((costs - _beside(strong, best)).astype(np.float32), place, size)
        start = np.tile(best[:, None], len(_FIRST_HEATS)).astype(np.int32)
        states = [_padded(start, place, size)] * _TEAMS
        noise = -rng.gumbel(size=_DRAWS).astype(np.float32)
        starts = rng.integers(_DRAWS, size=(_TEAMS, len(_COOLING)), dtype=np.int32)
        kernel(
            tables, rest, noise, np.zeros(2, np.int32), states[0], starts[0]
        )  # compiles only once
        for sweeps in pairwise(np.linspace(0, len(_COOLING), pieces + 1, dtype=np.int32)):
            swept = functools.partial(_fetched, kernel, tables, rest, noise, np.array(sweeps))
            with ThreadPoolExecutor(_TEAMS) as threads:
                states = list(threads.map(swept, states, starts))
            run.progress("planning", overall(sweeps[1] / len(_COOLING)))
            if run.over:
                return
        ends = np.concatenate(states, axis=2).reshape(size * _BATCH, -1)[place].T
        for other in {end.tobytes(): end for end in ends if (end != best).any()}.values():
            if (better := _better_regions(couplings, costs, best, other, scale)).any():
                best = np.where(better, other, best)
                costs = alone + _beside(couplings, best)
        yield best


def _fetched(kernel: Callable[..., Array], *arguments: object) -> np.ndarray:
    return np.asarray(kernel(*arguments))


def _beside(couplings: Sequence[Coupling], choice: Choice) -> Float[np.ndarray, "masts choices"]:
    return np.sum([coupling.beside(choice) for coupling in couplings], axis=0)


def _better_regions(
    couplings: Sequence[Coupling], costs: np.ndarray, best: Choice, other: Choice, scale: np.ndarray
) -> Bool[np.ndarray, " masts"]:
    """The masts to take from a replica. In a large network it is always worse somewhere."""
    count, moved, found = len(best), np.repeat(best != other, SLOTS), []
    for coupling in couplings:
        old, new, rows = coupling.of(best), coupling.of(other), coupling.weights[moved]
        a, b = np.flatnonzero(moved).repeat(np.diff(rows.indptr)), rows.indices
        both = 1 * (old[a] == old[b]) + (new[a] == new[b]) - (old[a] == new[b]) - (new[a] == old[b])
        at = np.flatnonzero(both)
        found.append((a[at] // SLOTS, b[at] // SLOTS, rows.data[at] * both[at]))
    a, b, extra = map(np.concatenate, zip(*found, strict=True))
    binds = extra < -_BINDING * np.maximum(scale[a], scale[b])
    links = sp.csr_array((extra[binds], (a[binds], b[binds])), (count, count))
    region = connected_components(links, directed=False)[1]
    rise = costs[np.arange(count), other] - costs[np.arange(count), best]
    inside = np.bincount(a, extra * (region[a] == region[b]), count) / 2
    taken = np.bincount(region, rise + inside)[region] < 0
    return taken & (rise[taken].sum() + extra[taken[a] & taken[b]].sum() / 2 < 0)


class _Tables(NamedTuple):
    """Masts in batches, and the couplings of each batch in slabs. One size pads both."""

    batches: Int[Array, ""]
    first_slab: Int[Array, " size+1"]
    others: Int[Array, "slabs width batch*slots"]
    weights: Float[Array, "moduli slabs width batch*slots"]
    marks: Int[Array, "size batch choices slots"]  # a bit for the residue under each modulus
    scale: Float[Array, "size batch"]


@functools.cache
def _kernel(moduli: tuple[int, ...]) -> Callable[..., Array]:
    options = xla.compiler_options(jax.default_backend())
    sweeps = functools.partial(xla.as_one_unit, functools.partial(_sweeps, moduli))
    return jax.jit(sweeps, compiler_options=options)


def _sweeps(
    moduli: tuple[int, ...],
    tables: _Tables,
    alone: Float[Array, "size batch choices"],
    noise: Float[Array, " draws"],
    span: Int[Array, " 2"],  # of the sweeps to make
    state: Int[Array, "size batch replicas"],
    starts: Int[Array, " sweeps"],  # in the noise
) -> Int[Array, "size batch replicas"]:
    """Sweeps of the heat bath. Replicas are the last axis, where a CPU's vectors hold them."""
    choices, replicas = alone.shape[2], state.shape[2]
    draws, terms = _BATCH * choices * replicas, np.repeat(np.arange(len(moduli)), moduli)

    bits = np.arange(len(terms), dtype=np.int32)[:, None, None]

    def drawn(alone: Array, marks: Array, fields: Array, noise: Array) -> tuple[Array, Array]:
        """The new choice of one mast in each replica, and its marks."""

        def tried(c: Array, best: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
            felt = (marks[c, :, None] >> bits & 1) * fields
            cost = alone[c] + noise[c] + sum(felt.reshape(-1, replicas))
            new = cost, jnp.int32(c), marks[c, :, None]
            return jax.tree.map(lambda a, b: jnp.where(cost < best[0], a, b), new, best)

        none = jnp.zeros((SLOTS, replicas), jnp.int32)
        unset = jnp.full(replicas, jnp.inf, jnp.float32), none[0], none
        return lax.fori_loop(0, choices, tried, unset)[1:]

    def move(step: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        (state, marks), (sweep, batch) = carry, jnp.divmod(step, tables.batches)

        def added(slab: Array, fields: Array) -> Array:
            seen = marks.reshape(-1, replicas).at[tables.others[slab]].get(mode="promise_in_bounds")
            weights = tables.weights[:, slab]
            by_bit = jnp.stack([weights[term] for term in terms])
            return fields + sum(
                (seen[k] >> bits & 1) * by_bit[:, k, :, None] for k in range(_WIDTH)
            )

        fields = jnp.zeros((len(terms), _BATCH * SLOTS, replicas), jnp.float32)
        fields = lax.fori_loop(
            tables.first_slab[batch], tables.first_slab[batch + 1], added, fields
        )
        start = (starts[sweep] + 7919 * (batch % _DRAWS)) % (_DRAWS - draws)
        heat = jnp.asarray(_COOLING)[sweep] * tables.scale[batch][:, None, None] * _FIRST_HEATS
        jolt = heat * lax.dynamic_slice(noise, (start,), (draws,)).reshape(_BATCH, choices, -1)
        by_mast = fields.reshape(len(terms), _BATCH, SLOTS, replicas)
        new = jax.vmap(drawn, (0, 0, 1, 0))(alone[batch], tables.marks[batch], by_mast, jolt)
        return state.at[batch].set(new[0]), marks.at[batch].set(new[1])

    carry = state, jnp.take_along_axis(tables.marks.mT, state[:, :, None], axis=3, mode="clip")
    return lax.fori_loop(span[0] * tables.batches, span[1] * tables.batches, move, carry)[0]


def _laid_out(couplings: list[Coupling]) -> tuple[_Tables, Choice, Float[np.ndarray, " masts"]]:
    """The tables, each mast's place in them, and the size of its couplings."""
    count, total = len(couplings[0].residues), functools.reduce(add, (c.weights for c in couplings))
    total.eliminate_zeros()
    (rows, columns), degree = total.tocoo().coords, np.diff(total.indptr)
    scale = np.sqrt(np.bincount(rows // SLOTS, total.data**2, count)) + 1e-12
    slabs = -(-degree.reshape(count, SLOTS).max(axis=1) // _WIDTH)
    ties = sp.csr_array((total.data, (rows // SLOTS, columns // SLOTS)), (count, count))
    place = _places(ties, np.argsort(-slabs, kind="stable"))
    batches, size = place.max() // _BATCH + 1, _LEAST_BATCHES
    of_batch = np.zeros(batches, int)
    np.maximum.at(of_batch, place // _BATCH, slabs)
    while size < max(batches, of_batch.sum() / _SLABS_PER_BATCH):
        size *= 4  # few sizes, so that one compiled kernel serves many networks
    first_slab = np.pad(of_batch, (1, size - batches)).cumsum(dtype=np.int32)
    slot = (SLOTS * place[:, None] + np.arange(SLOTS)).ravel()
    batch, row = np.divmod(slot[rows], _BATCH * SLOTS)
    slab, column = np.divmod(np.arange(len(rows)) - total.indptr[rows], _WIDTH)
    at = first_slab[batch] + slab, column, row
    others = np.zeros((_SLABS_PER_BATCH * size, _WIDTH, _BATCH * SLOTS), np.uint32)
    weights = np.zeros((len(couplings), *others.shape), np.float32)
    others[at], marks, bit = slot[columns], np.zeros(couplings[0].residues.shape, np.int32), 0
    for term, (modulus, residues, matrix) in zip(weights, couplings, strict=True):
        term[at] = matrix[rows, columns] if len(rows) else 0
        marks, bit = marks | 1 << bit + residues.astype(np.int32), bit + modulus
    padded = (_padded(values, place, size) for values in (marks, scale.astype(np.float32)))
    tables = jax.device_put((np.int32(batches), first_slab, others, weights, *padded))
    return _Tables(*tables), place, scale


def _padded(values: np.ndarray, place: Choice, size: int) -> np.ndarray:
    padded = np.zeros((size * _BATCH, *values.shape[1:]), values.dtype)
    padded[place] = values
    return padded.reshape(size, _BATCH, *values.shape[1:])


def _places(ties: sp.csr_array, order: Choice) -> Choice:
    """The masts of a batch move at once, so each joins the one that it is least coupled to.

    It chooses among a few, which fill with masts that are near in the order and so pad little.
    """
    place = np.full(len(order), -_BATCH)
    for first in range(0, len(order), (_OPEN - 1) * _BATCH):
        base, filled = place.max() // _BATCH + 1, np.zeros(_OPEN, int)
        for mast in order[first : first + (_OPEN - 1) * _BATCH].tolist():
            row = slice(ties.indptr[mast], ties.indptr[mast + 1])
            batch = place[ties.indices[row]] // _BATCH - base
            coupling = np.bincount(batch.clip(-1) + 1, ties.data[row], _OPEN + 1)[1:]
            chosen = np.where(filled < _BATCH, coupling, np.inf).argmin()
            place[mast] = (base + chosen) * _BATCH + filled[chosen]
            filled[chosen] += 1
    return place
