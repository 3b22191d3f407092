"""Congruence decomposition: a residue as digit blocks, so that congruence becomes equality."""

import functools
import itertools
import math
import operator
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from types import ModuleType
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float, Int

from pcijax.core import checks
from pcijax.core.errors import InputError
from pcijax.core.problem import NR_MODULI
from pcijax.core.types import AnyArray, Values


class Block(NamedTuple):
    """The digits `value // stride % size`. Both numbers are powers of `prime`."""

    prime: int
    stride: int
    size: int


@jax.tree_util.register_static
@dataclass(frozen=True)
class Decomposition:
    """The blocks of some moduli; see `decompose`. Its methods take NumPy or JAX arrays."""

    moduli: tuple[int, ...]
    weights: tuple[float, ...]
    blocks: tuple[Block, ...]

    @property
    def period(self) -> int:
        """The moduli's least common multiple."""
        return math.prod(block.size for block in self.blocks)

    @property
    def block_sets(self) -> tuple[tuple[int, ...], ...]:
        """For each modulus, the blocks in which two values agree just when they are congruent."""
        return tuple(tuple(np.flatnonzero(self.within(m)).tolist()) for m in self.moduli)

    def within(self, modulus: int) -> Bool[np.ndarray, " blocks"]:
        """The blocks that a residue under this modulus settles."""
        return np.array([modulus % (b.stride * b.size) == 0 for b in self.blocks])

    def as_dict(self) -> dict[str, object]:
        """The decomposition as `pcijax solve --json` prints it."""
        blocks = [block._asdict() for block in self.blocks]
        return {"moduli": list(self.moduli), "period": self.period, "blocks": blocks}

    def encode(self, values: Values) -> Int[AnyArray, "blocks *cells"]:
        """The labels [blocks, ...] of whole numbers [...]."""
        xp = _library(values)
        numbers = xp.asarray(values)
        return xp.stack([numbers // b.stride % b.size for b in self.blocks]).astype(np.int32)

    def decode(self, labels: Values) -> Int[AnyArray, "*cells"]:
        """The residues mod `period` of labels [blocks, ...], by the Chinese remainder theorem.

        NumPy labels decode for any period; JAX ones need a period that fits JAX's integers.
        """
        xp = _library(labels)
        rows = xp.asarray(labels, int)
        if len(rows) != len(self.blocks):
            raise InputError(f"labels needs {len(self.blocks)} rows, one a block, not {len(rows)}")
        if self.period > np.iinfo(rows.dtype).max:
            if xp is jnp:
                raise InputError(
                    f"residues mod {self.period} do not fit {rows.dtype}: decode a NumPy array"
                )
            rows = rows.astype(object)
        # Garner's form, a block at a time: no step exceeds the period or a modulus squared.
        residues, known = 0 * rows[0], 1
        for (_, stride, size), label in zip(self.blocks, rows, strict=True):
            power = stride * size
            missing = (label - residues % power // stride) % size
            residues = residues + missing * pow(known // stride, -1, size) % size * known
            known *= size
        return residues

    def block_weights(
        self,
        labels: Int[AnyArray, "blocks cells"],
        block: Int[AnyArray, ""] | int,
        senders: Int[AnyArray, " edges"],
        receivers: Int[AnyArray, " edges"],
        weights: Float[AnyArray, " edges"],
    ) -> Float[AnyArray, " edges"]:
        """The edge weights of one block's Min-k-Partition problem, while the others stay fixed.

        An edge counts for each modulus that uses the block and whose other blocks are equal at
        its two ends. `block` may be traced.
        """
        xp = _library(labels, block, senders, receivers, weights)
        senders, receivers = xp.asarray(senders), xp.asarray(receivers)
        rows = enumerate(xp.asarray(labels))
        open_to = [(row[senders] == row[receivers]) | (block == index) for index, row in rows]
        factor = 0
        for weight, members in zip(self.weights, self.block_sets, strict=True):
            uses = functools.reduce(operator.or_, (block == index for index in members))
            equal = functools.reduce(operator.and_, (open_to[index] for index in members))
            factor = factor + weight * (uses & equal)
        return factor * xp.asarray(weights)


def decompose(
    moduli: Iterable[int] = NR_MODULI, weights: Iterable[float] | None = None
) -> Decomposition:
    """Split the residues mod lcm(moduli) into the fewest blocks that tell each congruence.

    >>> parts = decompose([3, 4, 6, 30])
    >>> [block.size for block in parts.blocks], parts.block_sets
    ([2, 2, 3, 5], ((2,), (0, 1), (0, 2), (0, 2, 3)))
    >>> parts.decode(parts.encode([7, 59, 61])).tolist()
    [7, 59, 1]
    """
    moduli, weights = checks.objective(moduli, weights)
    factorised = [_prime_factors(modulus) for modulus in moduli]
    blocks = []
    for prime in sorted(set().union(*factorised)):
        powers = sorted({1} | {prime ** factors[prime] for factors in factorised})
        blocks += [Block(prime, low, high // low) for low, high in itertools.pairwise(powers)]
    return Decomposition(moduli, weights, tuple(blocks))


def _prime_factors(number: int) -> Counter[int]:
    factors: Counter[int] = Counter()
    divisor = 2
    while number > 1:
        if number % divisor:
            divisor += 1
        else:
            factors[divisor] += 1
            number //= divisor
    return factors


def _library(*arrays: object) -> ModuleType:
    return jnp if any(isinstance(leaf, jax.Array) for leaf in arrays) else np
