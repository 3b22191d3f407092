"""A problem laid out for the annealing kernel.

Every cost on pairs is a *term*: a graph, and a way to put values into slots. A cell has a counter
for each slot of each term, holding what its neighbours would charge it there. So a move is priced
without visiting a neighbour.
"""

from dataclasses import dataclass, field
from itertools import accumulate
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Bool, Float32, Int32, Shaped, UInt32

from pcijax.core.types import AnyArray, Stored

LANES = 4  # edges are stored in groups of this many, so that the update loop can be unrolled
TABLE = 16  # the most slots of the first term, which are updated together, as one vector
WORD = 32  # the places are a multiple of this, so that a flag for each packs into whole words
BREACH = 64  # the weight of a hard edge until its breaches make it grow


class Term(NamedTuple):
    """A pair pays each of the `charges`, as (modulus, weight), under which its slots agree."""

    graph: int  # 0 is the interference; the others are hard rules
    slots: int
    charges: tuple[tuple[int, int], ...]
    divisor: int = 1  # 3 for the SSS rule, whose weights are negative: it wants slots to agree
    partial: int | None = None  # which of the partial moduli it is. It has weights of its own.

    def charge(self, a: UInt32[Array, "*n"], b: UInt32[Array, "*n"]) -> Int32[Array, "*n"]:
        """What a unit of weight costs between two slots."""
        if len(self.charges) == 1:
            return (a == b) * jnp.int32(self.charges[0][1])
        gap, total = a + self.slots - b, jnp.int32(0)
        for modulus, weight in self.charges:  # a shift is cheaper than a remainder
            multiples = jnp.uint32(sum(1 << k for k in range(0, 2 * self.slots, modulus)))
            total += (multiples >> gap & 1).astype(jnp.int32) * weight
        return total

    def table(self) -> Int32[np.ndarray, "slots table"]:
        """The charge between each two slots, padded to a whole vector."""
        gaps = np.arange(self.slots)[:, None] - np.arange(TABLE)
        charges = np.sum([weight * (gaps % modulus == 0) for modulus, weight in self.charges], 0)
        return (charges * (np.arange(TABLE) < self.slots)).astype(np.int32)


@dataclass(frozen=True)
class Shape:
    """What the kernel is compiled for, besides the sizes of its arrays."""

    terms: tuple[Term, ...]  # the first is the table: the costliest moduli, over their lcm
    values: int  # a cell's value is below this: the period for residues, or the number of PCIs
    period: int
    whole: bool  # whether values are PCIs; the last term is then the conflicts
    has_pools: bool
    has_live: bool
    capped: bool

    @property
    def placed_terms(self) -> list[tuple[Term, int]]:
        """Each term, and where its slots begin among a cell's counters."""
        starts = accumulate((term.slots for term in self.terms), initial=0)
        return list(zip(self.terms, starts, strict=False))

    @property
    def escapes(self) -> bool:
        """Whether cells in breach may look through their pools. Under a cap a price guides them."""
        return self.whole and not self.capped

    @property
    def width(self) -> int:
        return -(-sum(term.slots for term in self.terms) // TABLE) * TABLE

    def slot(self, term: Term, value: UInt32[Array, "*n"]) -> UInt32[Array, "*n"]:
        value = value // term.divisor if term.divisor > 1 else value
        return value % term.slots if term.slots * term.divisor < self.values else value


class Edges(NamedTuple):
    """The movers' rows of one graph. Padding joins a cell to itself, with the weight 0."""

    starts: UInt32[Stored, " places+1"]  # in groups of LANES
    targets: UInt32[Stored, " edges"]
    weights: Int32[Stored, " edges"]  # whole numbers, so that the counters never drift


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Instance:
    """The cells that may move come first, in the *places*; the fixed cells follow."""

    movers: UInt32[Stored, ""]
    linked: UInt32[Stored, ""]  # the movers that interfere with any cell
    graphs: tuple[Edges, ...]
    partial_weights: tuple[Int32[Stored, " edges"], ...]  # on the interference's edges
    # The one or two cells that a cell moves with. Each sweep takes one column for all cells.
    partners: tuple[UInt32[Stored, "columns places"], ...]
    # For each pair of those and each graph: the interference's weight, or a hard edge's index.
    # The weights under each partial modulus follow.
    links: tuple[tuple[Int32[Stored, "columns places"], ...], ...]
    scale: Float32[Stored, " places"]  # the size of the weights that decide this cell
    price: Float32[Stored, ""]  # of a change, in the units of the weights
    live: UInt32[Stored, " places"]  # `shape.values` where there is none
    mates: Int32[Stored, " places"]  # how many cells must share its SSS
    pool_from: UInt32[Stored, " places"]  # where its pool begins in `allowed` and `pool_values`
    pool_size: UInt32[Stored, " places"]
    allowed: Bool[Stored, " pool_entries"]
    pool_values: UInt32[Stored, " pool_entries"]  # the allowed values first
    shape: Shape = field(metadata={"static": True})

    @property
    def places(self) -> int:
        return self.scale.shape[-1]


class State(NamedTuple):
    values: UInt32[Array, " cells"]
    # A row of `shape.width` for each place, and a spare one that takes the fixed cells' updates.
    counters: Int32[Array, " counters"]
    penalties: tuple[Int32[Array, " edges"], ...]  # the present weights of the hard graphs
    changes: Int32[Array, ""]  # cells away from their live value
    rise: Float32[Array, ""]  # the interference that this sweep added
    climbs: Int32[Array, ""]  # its moves that added some

    def weights(self, instance: Instance, term: Term) -> Int32[AnyArray, " edges"]:
        if term.partial is not None:
            return instance.partial_weights[term.partial]
        return self.penalties[term.graph - 1] if term.graph else instance.graphs[0].weights


def at(array: Shaped[AnyArray, " size"], index: UInt32[AnyArray, "*n"]) -> Shaped[Array, "*n"]:
    """`array[index]` for indices that are not negative, one or many."""
    if jnp.ndim(index) == 0:
        return lax.dynamic_index_in_dim(array, index, keepdims=False, allow_negative_indices=False)
    return jnp.asarray(array).at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)
