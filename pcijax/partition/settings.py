"""GPO's settings: their checks, and which of them compiled code takes as arguments."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, Literal, Self

import jax
import jax.numpy as jnp
from jax.tree_util import Partial
from jaxtyping import Array
from jraph import GraphsTuple

from pcijax.core import checks
from pcijax.core.errors import InputError
from pcijax.core.types import FloatScalar, is_traced
from pcijax.partition.blockgraph import UNLIMITED
from pcijax.runtime.layout import Layout, check_layout

if TYPE_CHECKING:
    import optax

COOLING_EPOCHS, EPOCHS_AFTER_COOLING = 2000, 200
_RATES = ("learning_rate", "tolerance", "temperature", "effort")
_TRACED = (*_RATES, "variables")
_LEAST = {"max_epochs": 1, "width_per_part": 1, "cooling_epochs": 0, "patience": 1, "replicas": 1}
_OPTIONAL = ("effort", "max_epochs", "width_per_part", "cooling_epochs")
_CHOICES = {
    "relaxation": ("gnn", "direct", "random"),
    "architecture": ("recurrent", "two-layer"),
    "schedule": ("slow", "linear"),
    "product": ("sparse", "dense"),
}


@jax.tree_util.register_pytree_node_class
@dataclass(frozen=True, kw_only=True)
class Settings:
    """`GPO` describes these. As a pytree, its leaves are the four rates and the `variables`."""

    effort: float | None = None
    learning_rate: float = 0.01
    max_epochs: int | None = None  # paper: 100,000
    patience: int = 5  # paper: 100
    tolerance: float = 0.01
    cooling_epochs: int | None = None  # paper: 0, so that rows harden before they have agreed
    temperature: float = 1.0
    schedule: Literal["slow", "linear"] = "slow"
    architecture: Literal["recurrent", "two-layer"] = "recurrent"  # paper: "two-layer"
    scale_free: bool = True  # paper: False
    width_per_part: int | None = None
    messages: bool = True
    relaxation: Literal["gnn", "direct", "random"] = "gnn"
    rounding: bool = True
    refinement: bool = True
    network: Callable[..., Any] | None = None
    variables: Mapping[str, Any] | None = None
    optimizer: "optax.GradientTransformation | None" = None
    extra_loss: Callable[[Array, GraphsTuple], FloatScalar] | None = None
    replicas: int = 1
    product: Literal["sparse", "dense"] = "sparse"
    layout: Layout | None = None

    def __post_init__(self) -> None:
        for name in (*_RATES, *_LEAST):
            value = getattr(self, name)
            if value is None and name in _OPTIONAL:
                continue
            if name in _LEAST:
                checks.whole_number(name, value, _LEAST[name], UNLIMITED)
            elif is_traced(value):
                checks.shaped(name, jnp.asarray(value), (), "one number (for many, use jax.vmap)")
            else:
                number = value.item() if getattr(value, "shape", None) == () else value
                object.__setattr__(self, name, checks.positive_number(name, number))
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in choices:
                raise InputError(f"{name} must be one of {choices}, not {getattr(self, name)!r}")
        check_layout(self.layout)
        self._check_combination()
        if self.network is not None:
            object.__setattr__(self, "network", _checked_network(self.network))

    def _check_combination(self) -> None:
        if self.relaxation != "gnn" and self.network is not None:
            raise InputError(
                f"relaxation={self.relaxation!r} trains no network: leave one of the two out"
            )
        if self.model == "recurrent" and (self.width_per_part or not self.scale_free):
            raise InputError(
                "width_per_part and scale_free belong to the two-layer network: "
                "add architecture='two-layer', or leave them out"
            )
        if not self.messages and self.model != "recurrent":
            raise InputError("only the recurrent network can do without messages: leave it out")
        if self.optimizer is not None and not hasattr(self.optimizer, "update"):
            raise InputError(
                f"optimizer must be one of Optax's, such as optax.sgd(0.1), not {self.optimizer!r}"
            )
        if self.extra_loss is not None and not callable(self.extra_loss):
            raise InputError("extra_loss must be a function (probabilities, graph) -> number")
        if self.variables is not None and not isinstance(self.variables, Mapping):
            raise InputError('variables must be those of a Flax module: {"params": ...}')

    @property
    def model(self) -> str:
        """What is trained: "recurrent", "two-layer", "direct", "random", or your "own" network."""
        if self.relaxation != "gnn":
            return self.relaxation
        return self.architecture if self.network is None else "own"

    @property
    def starts_from_labels(self) -> bool:
        """Whether the model has a logit for each node and label."""
        return self.model in ("recurrent", "direct")

    @property
    def has_only_our_parts(self) -> bool:
        """Whether nothing of the user's depends on what the labels mean, or how many there are."""
        return self.network is None and self.extra_loss is None and self.variables is None

    @property
    def cooling(self) -> int:
        return COOLING_EPOCHS if self.cooling_epochs is None else self.cooling_epochs

    def afresh(self) -> Self:
        """These settings, with the user's functions marked to be traced again."""
        functions = {"network": _afresh(self.network), "extra_loss": _afresh(self.extra_loss)}
        return self._of(vars(self) | functions)

    def tree_flatten(self) -> tuple[list[Any], tuple[tuple[str, Any], ...]]:
        static = (f.name for f in fields(Settings) if f.name not in _TRACED)
        return [getattr(self, n) for n in _TRACED], tuple((n, getattr(self, n)) for n in static)

    @classmethod
    def tree_unflatten(cls, static: tuple[tuple[str, Any], ...], traced: list[Any]) -> Self:
        return cls._of(dict(static) | dict(zip(_TRACED, traced, strict=True)))

    @classmethod
    def _of(cls, values: Mapping[str, Any]) -> Self:
        settings = object.__new__(cls)  # with no checks, since JAX puts anything in the leaves
        vars(settings).update(values)
        return settings


def _afresh(function: Callable[..., Any] | None) -> Callable[..., Any] | None:
    """The function under a new identity, for which JAX holds no compiled code.

    What a plain function reads may have changed since it was last traced. A `Partial`, a class
    or a Flax module is taken to depend on its arguments and fields alone.
    """
    if function is None or isinstance(function, Partial | type) or _is_from(function, "flax."):
        return function
    return Partial(functools.partial(function))


def is_nnx(network: object) -> bool:
    return _is_from(network, "flax.nnx")


def _is_from(value: object, package: str) -> bool:
    """Whether this is an instance of a package's class, without importing that."""
    kinds = () if isinstance(value, type) else type(value).__mro__
    return any(kind.__module__.startswith(package) for kind in kinds)


def _checked_network(network: Callable[..., Any]) -> Callable[..., Any]:
    if is_nnx(network):
        from flax import nnx

        # Such a module can be changed in place, which compiled code would not notice.
        return Partial(lambda copy, k: copy, nnx.clone(network))
    if not callable(network):
        raise InputError(
            "network must be a flax.linen.Module, a flax.nnx.Module or a function from k to one, "
            f"not {network!r}"
        )
    try:
        hash(network)
    except TypeError:
        raise InputError(
            "network must be hashable: use tuples in its fields, or pass `lambda k: module`"
        ) from None
    return network
