"""Counts the trips of a JAX function's loops, each of which an accelerator has to wait for."""

import functools
from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any
from unittest import mock

import jax
import jax.numpy as jnp
from jax import lax
from jax.extend import core
from jaxtyping import PyTree

from pcijax.runtime.devices import Batch

_CALLS = ("jit", "custom_jvp_call", "custom_vjp_call")


def count_trips(function: Callable[..., object], *arguments: object) -> int:
    """Run the function with a counter in every `while` and `scan` of its jaxpr, nested or not."""
    return int(jax.jit(_with_trips(function))(*arguments)[1])


@contextmanager
def counting_trips() -> Iterator[Counter[str]]:
    """Count the trips of every kernel that a solve runs meanwhile, by the kernel's module.

    A call counts as one more trip. The members of a batch run side by side, so the longest counts.
    """
    trips: Counter[str] = Counter()
    plain, counted = Batch.map, functools.cache(_with_trips)

    def run(
        batch: Batch, kernel: Callable[..., object], *placed: PyTree, **static: Hashable
    ) -> PyTree:
        result, each = plain(batch, counted(kernel), *placed, **static)
        trips[kernel.__module__] += int(batch.fetch(each).max()) + 1
        return result

    with mock.patch.object(Batch, "map", run):
        yield trips


def _with_trips(function: Callable[..., object]) -> Callable[..., tuple[Any, jax.Array]]:
    def counted(*arguments: object, **static: Hashable) -> tuple[Any, jax.Array]:
        trace = jax.make_jaxpr(functools.partial(function, **static), return_shape=True)
        traced, shapes = trace(*arguments)
        outputs, trips = _counted(traced, jax.tree.leaves(arguments))
        return jax.tree.unflatten(jax.tree.structure(shapes), outputs), trips

    return counted


def _counted(
    program: core.Jaxpr | core.ClosedJaxpr, inputs: Sequence[Any]
) -> tuple[list[Any], jax.Array]:
    jaxpr, consts = getattr(program, "jaxpr", program), getattr(program, "consts", [])
    values = dict(zip([*jaxpr.constvars, *jaxpr.invars], [*consts, *inputs], strict=True))

    def read(names: Sequence[Any]) -> list[Any]:
        return [name.val if isinstance(name, core.Literal) else values[name] for name in names]

    total = jnp.int32(0)
    for equation in jaxpr.eqns:
        outputs, trips = _equation(equation, read(equation.invars))
        values.update(zip(equation.outvars, outputs, strict=True))
        total += trips
    return read(jaxpr.outvars), total


def _equation(equation: core.JaxprEqn, inputs: list[Any]) -> tuple[list[Any], jax.Array | int]:
    name, given = equation.primitive.name, equation.params
    if name == "while":
        tests, shared = given["cond_nconsts"], given["cond_nconsts"] + given["body_nconsts"]

        def going(state: tuple[list[Any], jax.Array]) -> jax.Array:
            return _counted(given["cond_jaxpr"], inputs[:tests] + state[0])[0][0]

        def trip(state: tuple[list[Any], jax.Array]) -> tuple[list[Any], jax.Array]:
            carry, inner = _counted(given["body_jaxpr"], inputs[tests:shared] + state[0])
            return carry, state[1] + inner + 1

        return lax.while_loop(going, trip, (inputs[shared:], jnp.int32(0)))
    if name == "scan":
        shared, carried = given["num_consts"], given["num_consts"] + given["num_carry"]

        def step(state: tuple[list[Any], jax.Array], row: list[Any]) -> tuple[Any, list[Any]]:
            outputs, inner = _counted(given["jaxpr"], inputs[:shared] + state[0] + row)
            return (outputs[: len(state[0])], state[1] + inner + 1), outputs[len(state[0]) :]

        start = inputs[shared:carried], jnp.int32(0)
        (carry, trips), rows = lax.scan(
            step, start, inputs[carried:], given["length"], given["reverse"]
        )
        return carry + rows, trips
    if name == "cond":
        branches = [lambda *a, branch=branch: _counted(branch, a) for branch in given["branches"]]
        return lax.switch(inputs[0], branches, *inputs[1:])
    if name in _CALLS:
        return _counted(given.get("jaxpr") or given["call_jaxpr"], inputs)
    if any(map(_has_loop, core.jaxprs_in_params(given))):
        raise NotImplementedError(f"a loop inside {name} is not counted")
    outputs = equation.primitive.bind(*inputs, **given)
    return outputs if equation.primitive.multiple_results else [outputs], 0


def _has_loop(jaxpr: core.Jaxpr) -> bool:
    return any(
        equation.primitive.name in ("while", "scan")
        or any(map(_has_loop, core.jaxprs_in_params(equation.params)))
        for equation in jaxpr.eqns
    )
