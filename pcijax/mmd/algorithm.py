"""The paper's Algorithm 1 as pure functions: `init`, `step` and `colour`, or all in one."""

import functools
from collections.abc import Callable, Iterable
from enum import IntEnum
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Int

from pcijax.core import checks
from pcijax.core.errors import InputError
from pcijax.core.problem import CELL_POOLS, DIFFER_MOD, NO_PCI, POOL, Flaw, Problem, outlined
from pcijax.core.scoring import Score, score
from pcijax.core.types import BoolScalar, FloatScalar, IntScalar, Key, is_traced
from pcijax.mmd import colouring
from pcijax.mmd.config import MMDConfig
from pcijax.mmd.decomposition import Decomposition
from pcijax.mmd.descent import Turn, residues_of, update_block
from pcijax.mmd.objective import (
    coarse_order,
    decomposition_of,
    in_float32,
    joint_modulus,
    moduli_of,
    objective_of,
    weighted_decomposition,
)
from pcijax.partition.blockgraph import UNLIMITED
from pcijax.runtime.transforms import per_shard, unbatched_if_serial

HONOURS = frozenset({POOL, CELL_POOLS, DIFFER_MOD})
_DEFAULTS = MMDConfig()
_WARM_TOLERANCE = 5  # a warm start nearly always gains a little, so it must gain this much more
_Result = TypeVar("_Result")


class Status(IntEnum):
    """Why the descent stopped."""

    RUNNING = 0  # it has not
    CONVERGED = 1  # no block improved by more than the tolerance
    MAX_ROUNDS = 2
    BAD_LABELS = 3  # the block solver gave a label outside 0 to k - 1
    OVERFLOW = 4  # the problem has more pairs than its capacity
    BAD_WEIGHTS = 5  # a traced weight is negative or not finite


class State(NamedTuple):
    """The descent so far."""

    labels: Int[Array, "blocks cells"]
    steps: IntScalar  # blocks solved, with each of those that were trained as one
    idle: IntScalar  # the last of them that did not improve
    status: IntScalar  # a `Status`

    @property
    def running(self) -> BoolScalar:
        return self.status == Status.RUNNING


class Info(NamedTuple):
    """What one step did."""

    block: IntScalar  # its (first) row of `State.labels`, or -1 if the descent had stopped
    gain: FloatScalar  # the part of that block's cost that was saved: 0 if nothing changed


class _Figures(NamedTuple):
    pci: Int[Array, " cells"]  # -1 for padding
    interference: FloatScalar  # NaN if the problem overflowed or has bad weights
    valid: BoolScalar
    status: IntScalar  # a `Status`
    steps: IntScalar
    score: Score


@jax.tree_util.register_pytree_with_keys_class
class Assignment(_Figures):
    """A plan, its figures in JAX's precision, and why the descent stopped.

    It unpacks to these six values. `decomposition` is static, and not one of them.
    """

    decomposition: Decomposition | None = None  # None if no modulus fits the pool

    def tree_flatten_with_keys(self) -> tuple[list[tuple[Any, Any]], Decomposition | None]:
        keys = map(jax.tree_util.GetAttrKey, self._fields)
        return list(zip(keys, self, strict=True)), self.decomposition

    @classmethod
    def tree_unflatten(cls, parts: Decomposition | None, values: Iterable[Any]) -> "Assignment":
        assignment = cls(*values)
        assignment.decomposition = parts
        return assignment

    @property
    def overflow(self) -> BoolScalar:
        return self.status == Status.OVERFLOW


class _Time(NamedTuple):
    budget: IntScalar
    use_all: BoolScalar


def assign_pcis(key: Key, problem: Problem, config: MMDConfig = _DEFAULTS) -> Assignment:
    """The whole method: block descent on the residues, colouring of the quotients, range repair.

    It has no host callback, and works under `jit`, `vmap`, `scan` and `shard_map`. `config` is
    a pytree. A rule that the method cannot keep is refused by name while it is traced.

    >>> triangle = Problem.from_edges(3, [(0, 1), (1, 2), (0, 2)], moduli=[3])
    >>> plan = assign_pcis(jax.random.key(0), triangle)
    >>> float(plan.interference), bool(plan.valid), Status(int(plan.status)).name
    (0.0, True, 'CONVERGED')
    """
    state, pci = _call(_assign, _entered(problem, config), config, checks.key(key))
    figures = _score(problem, pci)
    interference, valid = jnp.asarray(figures.interference), jnp.asarray(figures.valid)
    parts = weighted_decomposition(outlined(problem))
    values = pci, interference, valid, state.status, state.steps, figures
    return Assignment.tree_unflatten(parts, values)


def init(problem: Problem, config: MMDConfig = _DEFAULTS) -> State:
    """The state before the first block, with every residue 0. A stack gets one for each member."""
    return per_shard(_init, _checked(problem, config))


def step(
    key: Key,
    state: State,
    problem: Problem,
    config: MMDConfig = _DEFAULTS,
    *,
    budget: IntScalar | int = UNLIMITED,
    use_all: BoolScalar | bool = False,
) -> tuple[State, Info]:
    """Solve the next block, and keep its labels if they improve. A stopped state stays as it is.

    The step's number is folded into the key, so one key can serve all steps. GPO and PMD make
    about `budget` passes over the edges at most. With `use_all`, GPO cools for that long, whatever
    its effort.
    """
    problem = _entered(problem, config, state)
    time = _Time(jnp.asarray(budget, jnp.int32), jnp.asarray(use_all, bool))
    return _call(_step, problem, config, checks.key(key), state, time)


def colour(
    state: State, problem: Problem, config: MMDConfig = _DEFAULTS, *, repair: bool = True
) -> Int[Array, " cells"]:
    """The PCIs for a state's residues, by Welsh-Powell colouring and then the range repair.

    Padding gets -1. Without `repair`, so does a cell that has no free PCI.
    """
    problem, config = _entered(problem, config, state), for_colouring(config)
    return _call(_colour if repair else _first_fit, problem, config, state)


def for_colouring(config: MMDConfig) -> MMDConfig:
    """Only the settings that `colour` reads, so that all block solvers share its code."""
    return MMDConfig(change_residues=config.change_residues, layout=config.layout)


def leaves_moduli_out(problem: Problem) -> bool:
    """Whether some moduli are not decomposed. The repair then visits every cell, for their sake."""
    return any(_period(problem) % modulus for modulus in moduli_of(problem))


def _entered(problem: Problem, config: MMDConfig, state: State | None = None) -> Problem:
    """The problem as the compiled functions take it, if the arguments fit together."""
    problem = _checked(problem, config)
    if problem.real.ndim > 1:
        raise InputError("this problem is a stack: map over it with jax.vmap")
    if state is not None and not (
        isinstance(state, State) and state.labels.shape == _shape(problem)
    ):
        raise InputError("the state does not fit this problem: make one with init(problem)")
    return in_float32(problem)


def _checked(problem: Problem, config: MMDConfig) -> Problem:
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, not {type(problem).__name__}: check the arguments")
    if not isinstance(config, MMDConfig):
        raise InputError(f"config must be an MMDConfig, not {type(config).__name__}")
    problem = outlined(problem)
    if unkept := [rule for rule in problem.outline.rules if rule not in HONOURS]:
        raise InputError(
            f"the paper's method alone does not honour {' or '.join(unkept)}: "
            "use pcijax.search.anneal, or pcijax.solve"
        )
    return problem


def _call(
    function: Callable[..., _Result], problem: Problem, config: MMDConfig, *arrays: object
) -> _Result:
    return per_shard(
        functools.partial(_compiled, function), config.for_one_call(), problem, *arrays
    )


@functools.partial(jax.jit, static_argnums=0)
def _compiled(function: Callable[..., _Result], config: MMDConfig, *arrays: object) -> _Result:
    return unbatched_if_serial(config.layout, function, config, *arrays)


_score = jax.jit(score)


def _assign(config: MMDConfig, problem: Problem, key: Key) -> tuple[State, Array]:
    def advance(state: State) -> State:
        no_limit = _Time(jnp.int32(UNLIMITED), jnp.array(False))
        return _advance(config, problem, key, state, no_limit)[0]

    state = _init(problem)
    if decomposition_of(problem):
        state = lax.while_loop(lambda state: state.running, advance, state)
    return state, _colour(config, problem, state)


def _init(problem: Problem) -> State:
    xp = jnp if is_traced(problem.flaw) else np  # which compiles nothing
    sound = Status.RUNNING if decomposition_of(problem) else Status.CONVERGED
    by_flaw = {
        Flaw.NONE: sound,
        Flaw.OVERFLOW: Status.OVERFLOW,
        Flaw.BAD_WEIGHTS: Status.BAD_WEIGHTS,
    }
    status = xp.asarray([by_flaw[flaw] for flaw in Flaw], np.int32)[problem.flaw]
    labels, zero = xp.zeros(status.shape + _shape(problem), np.int32), xp.zeros_like(status)
    return jax.device_put(State(labels, zero, zero, status))


def _step(
    config: MMDConfig, problem: Problem, key: Key, state: State, time: _Time
) -> tuple[State, Info]:
    stopped = state, Info(jnp.int32(-1), jnp.float32(0))
    if not decomposition_of(problem):
        return stopped
    return lax.cond(
        state.running, lambda: _advance(config, problem, key, state, time), lambda: stopped
    )


def _advance(
    config: MMDConfig, problem: Problem, key: Key, state: State, time: _Time
) -> tuple[State, Info]:
    parts = decomposition_of(problem)
    assert parts
    order = coarse_order(problem, parts) if config.coarse_first else np.arange(len(parts.blocks))
    joint = joint_modulus(problem) if config.joins_blocks else 1
    joined, order = parts.within(joint), jnp.asarray(order, jnp.int32)
    if joint > 1:  # its blocks come first, and take their turns in one step
        order = order[jnp.argsort(~jnp.asarray(joined)[order], stable=True)]
    block = order[lax.rem(state.steps, jnp.int32(len(order)))]
    together = (state.steps == 0) & (joint > 1)
    warm = state.steps >= len(order) if config.warm_start and config.starts_from_labels else None
    labels, gain, in_range = update_block(
        jax.random.fold_in(key, state.steps),
        objective_of(problem),
        problem.real,
        state.labels,
        Turn(jnp.where(together, len(order), block), state.running, warm, *time),
        parts,
        joint,
        config.block_solver,
    )
    needed = config.tolerance * (1 if warm is None else jnp.where(warm, _WARM_TOLERANCE, 1))
    taken = jnp.where(together, np.int32(joined.sum()), 1)
    steps, idle = state.steps + taken, jnp.where(gain > needed, 0, state.idle + taken)
    status = jnp.where(steps < config.max_rounds * len(order), Status.RUNNING, Status.MAX_ROUNDS)
    status = jnp.where(idle < len(order), status, Status.CONVERGED)
    status = jnp.where(in_range, status, Status.BAD_LABELS)
    return State(labels, steps, idle, status.astype(jnp.int32)), Info(block, gain)


def _first_fit(config: MMDConfig, problem: Problem, state: State) -> Array:
    residues = _residues(problem, state)
    pci = colouring.quotients(problem, residues, _period(problem), config.layout)
    return jnp.where(problem.real, pci, NO_PCI)


def _colour(config: MMDConfig, problem: Problem, state: State) -> Array:
    pci = _first_fit(config, problem, state)
    return colouring.repair(
        problem,
        objective_of(problem),
        pci,
        _residues(problem, state),
        ((pci == NO_PCI) | leaves_moduli_out(problem)) & problem.real,
        period=1 if config.change_residues else _period(problem),
        layout=config.layout,
    )


def _residues(problem: Problem, state: State) -> Int[Array, " cells"]:
    parts = decomposition_of(problem)
    return residues_of(parts, state.labels) if parts else jnp.zeros(problem.size, jnp.int32)


def _period(problem: Problem) -> int:
    parts = decomposition_of(problem)
    return parts.period if parts else 1


def _shape(problem: Problem) -> tuple[int, int]:
    parts = decomposition_of(problem)
    return len(parts.blocks) if parts else 0, problem.size
