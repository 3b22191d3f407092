"""One whole anneal as a pure function, for a caller's `jit` and `vmap`."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Bool, Int, Int32

from pcijax.core import checks
from pcijax.core.errors import InputError
from pcijax.core.graph import pad_to, stacked
from pcijax.core.problem import Problem
from pcijax.core.types import AnyArray, Key, Stored
from pcijax.runtime.layout import Layout
from pcijax.runtime.transforms import per_shard
from pcijax.search import schedules
from pcijax.search.annealer import beginning
from pcijax.search.config import AnnealConfig
from pcijax.search.kernel.instance import Instance
from pcijax.search.kernel.sweeps import Progress, Schedule, run_sweeps
from pcijax.search.model import SearchSpace
from pcijax.search.packing import pack
from pcijax.search.task import first_plan


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Prepared:
    """A problem as `anneal` takes it. The fields are storage, not part of the public interface."""

    instance: Instance
    beginning: Progress
    place_of: Int32[Stored, " cells"]  # where each cell is among the values, or -1 for padding
    legs: Schedule  # stacked, the probe first
    layout: Layout | None = field(metadata={"static": True})


def prepare(
    problems: Problem | Sequence[Problem],
    sweeps: int = 2000,
    *,
    layout: Layout | None = None,
    change_price: float = 0.0,
) -> Prepared:
    """Lay a problem out for an anneal of this many sweeps. This runs on the host.

    A list of problems with the same moduli and kinds of rules is padded and stacked, for `vmap`.
    The options are those of `AnnealConfig`.
    """
    if isinstance(problems, Problem):
        stack = prepare([problems], sweeps, layout=layout, change_price=change_price)
        return jax.tree.map(lambda leaf: leaf[0], stack)
    sweeps = checks.whole_number("sweeps", sweeps, 1, 10**9)
    AnnealConfig(layout=layout, change_price=change_price)  # which checks them
    problems = jax.tree.map(np.asarray, list(problems))
    plans = [first_plan(problem, np.random.default_rng(0)) for problem in problems]
    models = [
        SearchSpace.of(problem, True, problem.real & ~problem.locked, plan, change_price)
        for problem, plan in zip(problems, plans, strict=True)
    ]
    if len({(m.shape.terms, m.shape.values, m.shape.capped) for m in models}) != 1:
        raise InputError(
            "a stack needs one or more problems with the same moduli, PCI range and kinds of "
            "rules: prepare the others separately"
        )
    instances, size = pack(models), max(problem.size for problem in problems)
    legs = schedules.cooling(1.0, instances.shape)
    if instances.shape.capped:  # the price falls, so the best changes are made first
        legs = [schedules.FIX, *schedules.at_price(0.5, (30, 0.1), capped=True)]
        closing = schedules.cooling(0.0, instances.shape)
        legs += [replace(leg, share=leg.share / 5) for leg in closing]
    total = sum(leg.share for leg in legs)

    def schedule(model: SearchSpace, scale: np.ndarray, price: float) -> Schedule:
        lengths = [schedules.probe_sweeps(model), *(sweeps * leg.share / total for leg in legs)]
        each = stacked(leg.schedule(model, scale, price) for leg in (schedules.PROBE, *legs))
        last = np.ceil(lengths).astype(np.int32)
        return each._replace(last=last, total=last)

    return Prepared(
        instance=instances,
        beginning=beginning(instances, list(map(SearchSpace.values, models, plans))),
        place_of=np.stack([pad_to(np.argsort(m.cells).astype(np.int32), size, -1) for m in models]),
        legs=stacked(map(schedule, models, instances.scale, instances.price)),
        layout=layout,
    )


@jax.jit
def anneal(
    key: Key, prepared: Prepared, start: Int[AnyArray, " cells"] | None = None
) -> Int32[Array, " cells"]:
    """The best PCIs that one anneal under every hard rule passes through; -1 for padding.

    It sets out from `start`, or else from the live plan. A locked cell, or one whose start is out
    of range, begins as if there were none; so do all if the start exceeds the cap on changes.

    >>> triangle = Problem.from_edges(3, [(0, 1), (1, 2), (0, 2)], moduli=[3])
    >>> sorted((anneal(jax.random.key(0), prepare(triangle)) % 3).tolist())
    [0, 1, 2]
    """
    return per_shard(_anneal, key, prepared, start)


def _anneal(
    key: Key, prepared: Prepared, start: Int[AnyArray, " cells"] | None
) -> Int32[Array, " cells"]:
    instance, first, count = prepared.instance, prepared.beginning, len(prepared.legs.seed)
    if start is not None:
        first = first._replace(values=_started(prepared, jnp.asarray(start)))

    def run_leg(progress: Progress, leg: tuple[Bool[Array, ""], Schedule]) -> tuple[Progress, None]:
        probe, schedule = leg
        end = run_sweeps(instance, progress, schedule, layout=prepared.layout)
        # The probe ignores the rules and the cap, so only its temperature is kept.
        probed = first._replace(melting_point=end.melting_point)
        end = jax.tree.map(lambda a, b: jnp.where(probe, a, b), probed, end)
        return end._replace(penalties=first.penalties), None

    legs = prepared.legs._replace(seed=jax.random.bits(key, (count,), jnp.uint32))
    values = lax.scan(run_leg, first, (jnp.arange(count) == 0, legs))[0].record.values
    return jnp.where(prepared.place_of < 0, -1, values[prepared.place_of].astype(jnp.int32))


def _started(prepared: Prepared, start: Int[Array, " cells"]) -> Int[Array, " values"]:
    instance, place, usual = prepared.instance, prepared.place_of, prepared.beginning.values
    if start.shape != place.shape or not jnp.issubdtype(start.dtype, jnp.integer):
        raise InputError(
            f"the start must hold a whole number for each of the {len(place)} cells, padding "
            f"included, not {start.dtype} of shape {start.shape}"
        )
    taken = (
        (place >= 0) & (place < instance.movers) & (start >= 0) & (start < instance.shape.values)
    )
    where = jnp.where(taken, place, len(usual))
    values = jnp.asarray(usual).at[where].set(start.astype(jnp.uint32), mode="drop")
    changed = (instance.live < instance.shape.values) & (values[: instance.places] != instance.live)
    return jnp.where(changed.sum() <= prepared.legs.cap[-1], values, usual)
