"""One whole anneal as a pure function, for a caller's `jit` and `vmap`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array

from pcijax.core import checks
from pcijax.core.errors import InputError
from pcijax.core.graph import pad_to, stacked
from pcijax.core.problem import Problem
from pcijax.core.types import AnyArray
from pcijax.search import schedules
from pcijax.search.cooling import (
    FIRST_TEMPERATURE,
    PROBE,
    PROBE_STEPS,
    Cooling,
    probe_sweeps,
    warming,
)
from pcijax.search.kernel.instance import Instance
from pcijax.search.kernel.sweeps import Schedule, run_sweeps
from pcijax.search.model import Model
from pcijax.search.packing import pack
from pcijax.search.task import first_plan


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Prepared:
    """A problem as `anneal` takes it. The fields are storage, not part of the public interface."""

    instance: Instance
    start: AnyArray  # uint32 [instance.cells]
    place_of: AnyArray  # [problem.size]: where each cell is in `start`, or -1 for padding
    legs: Schedule  # stacked, the probes first
    absolute: AnyArray  # bool [legs]


def prepare(problems: Problem | Sequence[Problem], sweeps: int = 2000) -> Prepared:
    """Lay a problem out for an anneal of this many sweeps. This runs on the host.

    A list of problems with the same moduli and kinds of rules is padded and stacked, for `vmap`.
    """
    if isinstance(problems, Problem):
        return jax.tree.map(lambda leaf: leaf[0], prepare([problems], sweeps))
    sweeps = checks.whole_number("sweeps", sweeps, 1, 10**9)
    problems = jax.tree.map(np.asarray, list(problems))
    plans = [first_plan(problem, np.random.default_rng(0)) for problem in problems]
    models = [
        Model.of(problem, True, problem.real & ~problem.locked, plan)
        for problem, plan in zip(problems, plans, strict=True)
    ]
    if len({(m.shape.terms, m.shape.values, m.shape.capped) for m in models}) != 1:
        raise InputError(
            "a stack needs one or more problems with the same moduli, PCI range and kinds of "
            "rules: prepare the others apart"
        )
    instances, size = pack(models), max(problem.size for problem in problems)
    capped = instances.shape.capped
    recipe = (
        [*schedules.MEND, *schedules.SPEND] if capped else schedules.over_pcis(0) + schedules.REPAIR
    )
    legs = [PROBE] * (PROBE_STEPS + 1) + recipe
    place_of = [pad_to(np.argsort(model.cells).astype(np.int32), size, -1) for model in models]
    starts = [
        pad_to(m.values(plan), instances.cells) for m, plan in zip(models, plans, strict=True)
    ]
    each = [_schedules(legs, *pair, sweeps) for pair in zip(models, instances.scale, strict=True)]
    return Prepared(
        instance=instances,
        start=np.stack(starts).astype(np.uint32),
        place_of=np.stack(place_of),
        legs=stacked(each),
        absolute=np.tile([leg.absolute for leg in legs], (len(models), 1)),
    )


@jax.jit
def anneal(key: jax.Array, prepared: Prepared) -> jax.Array:
    """The PCIs after one anneal under every hard rule; -1 for padding. Check them with `score`.

    >>> triangle = Problem.from_edges(3, [(0, 1), (1, 2), (0, 2)], moduli=[3])
    >>> sorted((anneal(jax.random.key(0), prepare(triangle)) % 3).tolist())
    [0, 1, 2]
    """
    instance, count = prepared.instance, len(prepared.absolute)
    flat = jnp.ones_like(instance.scale)

    def run_leg(
        carry: tuple[Array, Array, Array], leg: tuple[Array, Schedule, Array]
    ) -> tuple[tuple[Array, Array, Array], None]:
        (values, pressure, base_temperature), (index, schedule, absolute) = carry, leg
        report = run_sweeps(
            replace(instance, scale=jnp.where(absolute, flat, instance.scale)),
            values,
            pressure,
            replace(schedule, base_temperature=jnp.where(absolute, 1, base_temperature)),
        )
        rate = report.climbs / schedule.total / jnp.maximum(instance.movers, 1).astype(jnp.float32)
        base_temperature *= jnp.where((index > 0) & (index <= PROBE_STEPS), warming(rate), 1)
        # The probes ignore the conflicts and the cap, so only their temperature is kept.
        probed = index == PROBE_STEPS
        values = jnp.where(probed, prepared.start, report.values)
        return (
            values,
            jnp.where(probed, flat, report.pressure),
            base_temperature.astype(jnp.float32),
        ), None

    legs = replace(prepared.legs, seed=jax.random.bits(key, (count,), jnp.uint32))
    start = jnp.asarray(prepared.start), flat, jnp.float32(FIRST_TEMPERATURE)
    (values, _, _), _ = lax.scan(
        run_leg, start, (jnp.arange(count), legs, jnp.asarray(prepared.absolute))
    )
    return jnp.where(prepared.place_of < 0, -1, values[prepared.place_of].astype(jnp.int32))


def _schedules(legs: list[Cooling], model: Model, scale: np.ndarray, sweeps: int) -> Schedule:
    total = sum(leg.share for leg in legs if leg is not PROBE)
    lengths = [
        np.asarray(
            probe_sweeps(model) if leg is PROBE else np.ceil(sweeps * leg.share / total), np.int32
        )
        for leg in legs
    ]
    return stacked(
        replace(leg.schedule(model, scale), last=length, total=length)
        for leg, length in zip(legs, lengths, strict=True)
    )
