"""Counts the trips of a JAX function's loops, each of which an accelerator has to wait for."""

from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax
from jax.extend import core

_CALLS = ("jit", "custom_jvp_call", "custom_vjp_call")


def count_trips(function: Callable[..., object], *arguments: object) -> int:
    """Run the function with a counter in every `while` and `scan` of its jaxpr, nested or not."""
    traced = jax.make_jaxpr(function)(*arguments)
    return int(jax.jit(lambda *leaves: _counted(traced, leaves)[1])(*jax.tree.leaves(arguments)))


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
    if name == "cond":
        branches = [lambda *a, branch=branch: _counted(branch, a) for branch in given["branches"]]
        return lax.switch(inputs[0], branches, *inputs[1:])
    if name in _CALLS:
        return _counted(given.get("jaxpr") or given["call_jaxpr"], inputs)
    if any(map(_has_loop, core.jaxprs_in_params(given))):
        raise NotImplementedError(f"a loop inside {name} is not counted")
    outputs = equation.primitive.bind(*inputs, **given)
    trips = given["length"] if name == "scan" else 0
    return outputs if equation.primitive.multiple_results else [outputs], trips


def _has_loop(jaxpr: core.Jaxpr) -> bool:
    return any(
        equation.primitive.name in ("while", "scan")
        or any(map(_has_loop, core.jaxprs_in_params(equation.params)))
        for equation in jaxpr.eqns
    )
