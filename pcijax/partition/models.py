"""The things that GPO can train, each in the one form that the training takes."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, TypeAlias, cast

import flax.linen as nn
import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, PyTree
from jraph import GraphsTuple

from pcijax.core.errors import InputError
from pcijax.core.types import FloatScalar, IntScalar, Key
from pcijax.partition.adjacency import mean_degree, product
from pcijax.partition.blockgraph import Limits
from pcijax.partition.draws import uniform
from pcijax.partition.gnn import GNN
from pcijax.partition.passing import Packed
from pcijax.partition.recurrent import EMBEDDING_GAIN, Memory, RecurrentGNN, blank_memory
from pcijax.partition.settings import is_nnx
from pcijax.partition.training import Forward, Model, Pass

_LEAK = 0.2  # see `_leaking`
_START_LEAD = 2.0  # the logit by which a starting label leads: it holds, but can be given up
_Rows: TypeAlias = Float[Array, "k nodes"]
_Labels: TypeAlias = Int[Array, " nodes"]
# From parameters, a state and a key to a network's output, its extra loss and its next state.
_Apply: TypeAlias = Callable[[PyTree, PyTree, Key], tuple[object, Array | float, PyTree]]


def recurrent(packed: Packed, k: int, messages: bool, start: _Labels | None) -> Model:
    network = RecurrentGNN(k, messages)

    def forward(parameters: PyTree, state: PyTree, _: IntScalar) -> Forward:
        last = blank._replace(soft=state[0], messages=state[1])
        memory = cast(Memory, network.apply({"params": parameters}, packed, last)[1])
        soft = _leaking(memory.soft, EMBEDDING_GAIN * parameters["embeddings"], _used(packed, k))
        # Training looks back over no earlier call, so an epoch needs one product with W.
        kept = memory.soft, memory.messages
        return (soft, jnp.float32(0)), Pass(memory.logits, memory.field, kept)

    blank = blank_memory(k, packed.adjacency.size)
    parameters = dict(network.init(packed.key, packed)["params"])
    parameters["embeddings"] += _lead(start, k) / EMBEDDING_GAIN
    return Model(forward, parameters, (blank.soft, blank.messages), _untrained(packed, k, start))


@jax.custom_jvp
def _leaking(soft: _Rows, embeddings: _Rows, used: Bool[Array, "k 1"]) -> _Rows:
    """H, whose embeddings get a little of the natural gradient on top of the exact one.

    A row that has hardened has no exact gradient, and would never change again.
    """
    return soft


@_leaking.defjvp
def _leaking_jvp(primals: tuple[Array, ...], tangents: tuple[Array, ...]) -> tuple[Array, Array]:
    soft, _, used = primals
    change = jnp.where(used, _LEAK * (1 - soft), 0) * tangents[1]
    return soft, tangents[0] + change - soft * change.sum(axis=0, keepdims=True)


def two_layers(packed: Packed, k: int, width_per_part: int, scale_free: bool) -> Model:
    network, given = GNN(k, width_per_part, scale_free), packed
    if not scale_free:  # sums of heavy weights would saturate the softmax before any training
        adjacency, unit = packed.adjacency, mean_degree(packed.adjacency)
        weights = {name: getattr(adjacency, name) for name in ("weights", "degrees", "dense")}
        scaled = jax.tree.map(lambda values: values / unit, weights)
        given = packed._replace(adjacency=replace(adjacency, **scaled))

    def forward(parameters: PyTree, state: None, _: IntScalar) -> Forward:
        return _passed(packed, jnp.asarray(network.apply({"params": parameters}, given)).T)

    return Model(forward, network.init(packed.key, given)["params"], None, _untrained(packed, k))


def direct(packed: Packed, k: int, start: _Labels | None) -> Model:
    def forward(parameters: PyTree, state: None, _: IntScalar) -> Forward:
        logits = jnp.where(_used(packed, k), parameters["logits"], -jnp.inf)
        return _passed(packed, jax.nn.softmax(logits, axis=0))

    logits = uniform(packed.key, 0, (packed.adjacency.size, k)).T - 0.5 + _lead(start, k)
    return Model(forward, {"logits": logits}, None, _untrained(packed, k, start))


def users(packed: Packed, k: int, graph: GraphsTuple, network: Callable[..., Any]) -> Model:
    """A module of `flax.linen` or `flax.nnx`. Where its output is not probabilities, H is NaN."""
    module: Any = network if isinstance(network, nn.Module) or is_nnx(network) else network(k)
    if not (isinstance(module, nn.Module) or is_nnx(module)):
        raise InputError(
            f"network(k) must return a flax.linen.Module or a flax.nnx.Module, not {module!r}"
        )
    graph = graph._replace(globals=None) if isinstance(graph.globals, Limits) else graph
    flags = {"train": True, "training": True, "deterministic": False}
    mode = {n: flags[n] for n in inspect.signature(module.__call__).parameters if n in flags}
    apply, parameters, state = (_nnx if is_nnx(module) else _linen)(module, packed.key, graph, mode)
    nodes = packed.adjacency.size

    def forward(parameters: PyTree, state: PyTree, epoch: IntScalar) -> Forward:
        soft, extra, state = apply(parameters, state, jax.random.fold_in(packed.key, epoch))
        if isinstance(soft, tuple) and len(soft) == 2:
            soft, extra = soft[0], extra + _scalar(soft[1])
        if not isinstance(soft, jax.Array):
            raise InputError(f"the network must return an array, not a {type(soft).__name__}")
        if soft.shape[:-1] != (nodes,) or soft.shape[-1] < k:
            raise InputError(
                f"the network must return probabilities of shape ({nodes}, {k}), not "
                f"{soft.shape}: where k varies, give GPO a function from k to the module"
            )
        sound = (soft >= 0).all() & (jnp.abs(soft.sum(axis=1) - 1) < 0.02).all()
        x = jnp.where(_used(packed, k), soft[:, :k].T.astype(jnp.float32) + 1e-12, 0)
        x = jnp.where(sound, x / x.sum(axis=0, keepdims=True), jnp.nan)
        return _passed(packed, x, extra, state)

    return Model(forward, parameters, state, jnp.full((k, nodes), jnp.nan, jnp.float32))


def with_extra_loss(
    model: Model, graph: GraphsTuple, term: Callable[[Array, GraphsTuple], FloatScalar]
) -> Model:
    def forward(parameters: PyTree, state: PyTree, epoch: IntScalar) -> Forward:
        (x, extra), seen = model.forward(parameters, state, epoch)
        return (x, extra + _scalar(term(x.T, graph))), seen

    return model._replace(forward=forward)


def with_variables(model: Model, variables: Mapping[str, Any]) -> Model:
    """Start from Flax's `{"params": ...}` and other collections, or from the parameters alone."""
    given = dict(variables) if "params" in variables else {"params": variables}
    state = model.state if isinstance(model.state, dict) else {}
    own = {"params": model.parameters} | {name: state[name] for name in given if name in state}
    leaves, form = jax.tree.flatten_with_path(own)
    wanted = {jax.tree_util.keystr(path): leaf for path, leaf in leaves}
    found = jax.tree.leaves_with_path({name: given[name] for name in own})
    new = {jax.tree_util.keystr(path): leaf for path, leaf in found}
    if wrong := [n for n in wanted | new if n not in new or _shape(new, n) != _shape(wanted, n)]:
        raise InputError(
            f"the starting parameters do not fit this network at {wrong[0]}: take them from the "
            "same network, with the same k and, if it has embeddings, the same number of nodes"
        )
    loaded = jax.tree.unflatten(form, [jnp.asarray(new[n], old.dtype) for n, old in wanted.items()])
    parameters = loaded.pop("params")
    return model._replace(parameters=parameters, state=state | loaded if loaded else model.state)


def _shape(leaves: Mapping[str, Array], name: str) -> tuple[int, ...] | None:
    return jnp.shape(leaves[name]) if name in leaves else None


def _linen(
    module: nn.Module, key: Key, graph: GraphsTuple, mode: dict[str, Any]
) -> tuple[_Apply, PyTree, PyTree]:
    # Any stream of keys that a module asks for, such as "dropout", falls back on "params".
    state = dict(module.init(key, graph, **mode))
    parameters, _ = state.pop("params", {}), state.pop("losses", None)

    def apply(parameters: PyTree, state: PyTree, key: Key) -> tuple[object, Array | float, PyTree]:
        variables, mutable = {**state, "params": parameters}, [*state, "losses"]
        output, after = module.apply(
            variables, graph, **mode, rngs={"params": key}, mutable=mutable
        )
        extra = sum(map(_scalar, jax.tree.leaves(after.get("losses"))), 0.0)
        return output, extra, {name: _like(after[name], state[name]) for name in state}

    return apply, parameters, state


def _nnx(
    module: Callable[..., object], key: Key, graph: GraphsTuple, mode: dict[str, Any]
) -> tuple[_Apply, PyTree, PyTree]:
    from flax import nnx  # slow to import, and seldom needed

    definition, parameters, keys, state = cast(Any, nnx.split(module, nnx.Param, nnx.RngKey, ...))

    def apply(parameters: PyTree, state: PyTree, key: Key) -> tuple[object, Array | float, PyTree]:
        salt = jax.random.bits(key, dtype=jnp.uint32)
        fresh = jax.tree.map(lambda old: jnp.vectorize(jax.random.fold_in)(old, salt), keys)
        copy = nnx.merge(definition, parameters, fresh, state, copy=True)
        output = copy(graph, **mode)
        after = nnx.state(copy, nnx.Not((nnx.Param, nnx.RngKey, nnx.Intermediate)))
        return output, 0.0, _like(after, state)

    return apply, parameters, state


def _like(after: PyTree, before: PyTree) -> PyTree:
    """A loop's state must keep its form, so one that grows with each call is not carried over."""
    if len(jax.tree.leaves(after)) != len(jax.tree.leaves(before)):
        return before
    return jax.tree.map(lambda new, old: jnp.asarray(new, jnp.result_type(old)), after, before)


def _scalar(loss: Array) -> FloatScalar:
    if jnp.shape(loss) != ():
        raise InputError(f"an extra loss must be one number, not of shape {jnp.shape(loss)}")
    return jnp.asarray(loss, jnp.float32)


def _passed(packed: Packed, x: _Rows, extra: Array | float = 0.0, state: PyTree = None) -> Forward:
    fixed = jax.lax.stop_gradient(x)
    field = packed.limits.alike(product(packed.adjacency, fixed.T).T)
    return (x, jnp.asarray(extra, jnp.float32)), Pass(jnp.log(fixed + 1e-30), field, state)


def _used(packed: Packed, k: int) -> Array:
    return jnp.arange(k)[:, None] < packed.limits.parts


def _untrained(packed: Packed, k: int, start: _Labels | None = None) -> _Rows:
    """The starting labels, and even odds where there are none."""
    even = jnp.broadcast_to(_used(packed, k) / packed.limits.parts, (k, packed.adjacency.size))
    labelled = even if start is None else jnp.where(start[None] < 0, even, _lead(start, k) > 0)
    return labelled.astype(jnp.float32)


def _lead(start: _Labels | None, k: int) -> _Rows | float:
    if start is None:
        return 0.0
    return _START_LEAD * (jnp.arange(k)[:, None] == start[None]).astype(jnp.float32)
