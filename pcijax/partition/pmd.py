"""PMD: penalised mirror descent for Min-k-Partition (Qiu et al., IEEE TSP 2025)."""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Int
from jraph import GraphsTuple

from pcijax.core import checks
from pcijax.core.errors import InputError
from pcijax.core.types import BoolScalar, FloatScalar, IntScalar, Key
from pcijax.partition.adjacency import Adjacency, pack, product, row_norms
from pcijax.partition.blockgraph import UNLIMITED, Limits, checked, limits_of, within, without_unit
from pcijax.partition.draws import uniform
from pcijax.partition.refinement import refined
from pcijax.runtime.layout import Layout, check_layout
from pcijax.runtime.transforms import per_shard

_PASSES_PER_STEP = 2


@jax.tree_util.register_static
@dataclass(frozen=True)
class PMD:
    """A block solver: mirror descent on `Tr(X'WX) + rho / 2 * sum_i (1 - |x_i|^2)` as rho grows.

    It ends with the refinement of pairs. Trying only edges reaches a local optimum over all
    pairs, because two nodes with no edge between them gain together only if one gains alone.

    >>> from pcijax.partition import block_graph, inside_weight
    >>> triangle = block_graph(3, [(0, 1), (1, 2), (0, 2)])
    >>> float(inside_weight(triangle, PMD()(jax.random.key(0), triangle, 3)))
    0.0

    Args:
        step: each node steps by this over the absolute sum of its row of `2W - rho I`; above 4
            it can oscillate. rho is then in units of the norm of a row of 2W, and
            `inner_tolerance` is for each node. None takes the published step,
            `1 / (|2W - rho I|_F + m + 1)`, and absolute units.
        penalty: the first rho.
        growth: the factor on rho after each inner loop.
        inner_tolerance: an inner loop ends at this KL divergence between two iterates.
        outer_tolerance: the descent ends when X's unit columns are this close to orthogonal.
        max_steps: it ends here at the latest.
        layout: as in `GPO`.
    """

    step: float | None = 3.5  # published: None, which shrinks as the graph grows
    penalty: float = 1e-3  # published: 1e-8, where a hundred rounds have no effect
    growth: float = 1.1
    inner_tolerance: float = 1e-6  # published: 1e-5 for the whole graph
    outer_tolerance: float = 1e-5  # published: 1e-10, long after the labels are settled
    max_steps: int = 5000  # published: no limit
    layout: Layout | None = None

    def __post_init__(self) -> None:
        for name in ("penalty", "growth", "inner_tolerance", "outer_tolerance"):
            checks.positive_number(name, getattr(self, name))
        if self.step is not None:
            checks.positive_number("step", self.step)
        if self.growth <= 1:
            raise InputError(f"growth must be above 1, not {self.growth!r}")
        checks.whole_number("max_steps", self.max_steps, 1, UNLIMITED)
        check_layout(self.layout)

    @classmethod
    def paper(cls) -> "PMD":
        """The published settings, in float32 and with a million steps at most."""
        return cls(None, 1e-8, inner_tolerance=1e-5, outer_tolerance=1e-10, max_steps=1_000_000)

    def __call__(self, key: Key, graph: GraphsTuple, k: int) -> Int[Array, " nodes"]:
        """A label from 0 to k - 1 for each node."""
        solve = functools.partial(_solve, settings=self, k=checks.whole_number("k", k, 1))
        graph = checked(graph) if self.step is None else without_unit(checked(graph))[0]
        return per_shard(solve, checks.key(key), graph)


class _Descent(NamedTuple):
    logs: Float[Array, "k nodes"]  # log X: a probability that underflowed could never recover
    penalty: FloatScalar
    inner_steps: IntScalar
    steps: IntScalar
    settled: BoolScalar


@functools.partial(jax.jit, static_argnames=("settings", "k"))
def _solve(key: Key, graph: GraphsTuple, settings: PMD, k: int) -> Int[Array, " nodes"]:
    adjacency, limits = pack(graph, settings.layout), limits_of(graph, k)
    labels = descend(key, adjacency, limits, settings, k).argmax(axis=1).astype(jnp.int32)
    return refined(adjacency, labels, limits, k)


def descend(
    key: Key, adjacency: Adjacency, limits: Limits, settings: PMD, k: int
) -> Float[Array, "nodes k"]:
    """The last iterate X."""
    degrees = adjacency.degrees[None]
    active = degrees > 0  # padding must not count in the norms
    count = active.sum().astype(jnp.float32)
    norms = 2 * row_norms(adjacency)[None]

    def advance(state: _Descent) -> _Descent:
        x, rho = jnp.exp(state.logs), state.penalty
        field = 2 * product(adjacency, x.T).T
        if settings.step is None:
            frobenius = jnp.sqrt((norms**2).sum() + count * rho**2)
            change = (field - rho * x) / (frobenius + state.inner_steps + 1)
            tolerance = jnp.float32(settings.inner_tolerance)
        else:
            pull = rho * norms
            change = (field - pull * x) * settings.step / (2 * degrees + pull + 1e-30)
            tolerance = settings.inner_tolerance * count
        # The KL divergence to second order. The exact form is all rounding error in float32.
        centred = change - (x * change).sum(axis=0, keepdims=True)
        ended = (active * x * centred**2).sum() / 2 <= tolerance
        return _Descent(
            jax.nn.log_softmax(state.logs - change, axis=0),
            jnp.where(ended, rho * settings.growth, rho),
            jnp.where(ended, 0, state.inner_steps + 1),
            state.steps + 1,
            ended
            & ((_overlap(active * x) / limits.parts**2 <= settings.outer_tolerance) | (rho > 1e15)),
        )

    draws = within(limits, uniform(key, 0, (adjacency.size, k)), 0).T
    steps = jnp.minimum(limits.budget // _PASSES_PER_STEP, settings.max_steps)
    zero = jnp.int32(0)
    logs = jnp.log(draws / draws.sum(axis=0, keepdims=True))
    start = _Descent(logs, jnp.float32(settings.penalty), zero, zero, jnp.array(False))
    end = lax.while_loop(lambda state: ~state.settled & (state.steps < steps), advance, start)
    return jnp.exp(end.logs).T


def _overlap(columns: Float[Array, "k nodes"]) -> FloatScalar:
    """How far the Gram matrix of X's unit columns is from the identity."""
    gram, k = columns @ columns.T, len(columns)
    lengths = jnp.sqrt(jnp.maximum(jnp.diag(gram), 1e-12))
    cosines = gram / jnp.outer(lengths, lengths)
    return jnp.linalg.norm(jnp.where(jnp.eye(k, dtype=bool), 0, cosines))
