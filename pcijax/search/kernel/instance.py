"""A problem laid out for the annealing kernel.

Every rule on pairs is a *term*: a graph, and a way to put values into slots. A cell has a counter
for each slot of each term, holding the weight of its neighbours in that slot. So memory grows with
the sum of the moduli, never with their lcm, and a move is priced without visiting a neighbour.
"""

from dataclasses import dataclass, field
from itertools import accumulate
from typing import NamedTuple

import jax
from jaxtyping import Array

from pcijax.core.types import AnyArray

LANES = 4  # rows are padded to a multiple of this, so that the update loop can be unrolled


class Term(NamedTuple):
    graph: int  # 0 is the interference; the others are hard rules
    modulus: int
    divisor: int = 1

    @property
    def hard(self) -> bool:
        return self.graph > 0

    def slot(self, value: Array) -> Array:
        return value // self.divisor % self.modulus


@dataclass(frozen=True)
class Shape:
    """What the kernel is compiled for, besides the sizes of its arrays."""

    terms: tuple[Term, ...]
    values: int  # a cell's value is below this: the period for residues, or the number of PCIs
    period: int
    whole: bool  # whether values are PCIs; the last term is then the conflicts
    has_pools: bool
    has_live: bool
    capped: bool

    @property
    def offsets(self) -> tuple[int, ...]:
        return tuple(accumulate((term.modulus for term in self.terms), initial=0))[:-1]

    @property
    def width(self) -> int:
        return sum(term.modulus for term in self.terms)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Instance:
    """Cells that may move come first; the fixed cells next to them follow. Indices are uint32."""

    movers: AnyArray  # []: how many cells may move
    price: AnyArray  # []: of a change, in the whole-number weights
    edges_from: AnyArray  # [graphs * cells + 1]: the rows of all graphs, in groups of LANES edges
    edge_targets: AnyArray  # [edges]: a neighbour that may move
    edge_weights: AnyArray  # int32 [edges]: whole numbers, so that the counters never drift
    partners_from: AnyArray  # [places + 1]: each cell's rows of `partners` and `links`
    partners: tuple[AnyArray, ...]  # one or two columns of [rows]: the cells that move with it
    links: tuple[tuple[AnyArray, ...], ...]  # [pair in a row][graph] of int32 [rows]: their weights
    scale: AnyArray  # the size of the weights that decide this cell
    live: AnyArray  # [places]: `shape.values` where there is none
    pool_from: AnyArray  # [places]: where the cell's pool begins in `allowed` and `pool_values`
    pool_size: AnyArray  # [places]
    allowed: AnyArray  # bool [pools * values]
    pool_values: AnyArray  # [pools * values]: the allowed values first
    shape: Shape = field(metadata={"static": True})

    @property
    def places(self) -> int:
        """The movers, with padding."""
        return self.scale.shape[-1]

    @property
    def cells(self) -> int:
        """All cells, with padding: the length of a vector of values."""
        return (self.edges_from.shape[-1] - 1) // len(self.links[0])
