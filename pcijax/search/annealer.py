"""Drives the kernel in chunks, for replicas of a batch of models."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import jax
import numpy as np
from jaxtyping import Array
from numpy.typing import ArrayLike

from pcijax.core.graph import pad_to, stacked
from pcijax.runtime.devices import Batch
from pcijax.runtime.run import Run
from pcijax.search.cooling import Cooling
from pcijax.search.kernel.instance import Instance
from pcijax.search.kernel.sweeps import Schedule, run_sweeps
from pcijax.search.model import Model
from pcijax.search.packing import pack
from pcijax.search.recombine import recombine
from pcijax.search.symmetry import aligned

_CHUNK_SECONDS = 0.5
_LEAST_CHUNK = 8  # sweeps: every chunk first has to count its counters


class Annealer:
    """Holds the state of every replica of every model, on the devices."""

    def __init__(
        self, models: Sequence[Model], streams: Sequence[np.random.Generator], replicas: int
    ) -> None:
        self.models, self._streams, self._replicas = models, streams, replicas
        self.base_temperature = np.ones(len(models))  # the temperature at which each model melts
        self._batch = Batch(len(models) * replicas)
        instances = pack(models)
        self._instance = self._batch.place(jax.tree.map(self._each_replica, instances))
        flat = self._batch.place(self._each_replica(np.ones_like(instances.scale)))
        self._flat_instance = replace(self._instance, scale=flat)
        self._scales = instances.scale
        self._cells = instances.cells
        self._values: Array | None = None
        self._pressure = flat
        self._sweep_seconds = math.inf

    def load(self, states: Sequence[np.ndarray]) -> None:
        """Start every replica of each model from these values."""
        padded = np.stack([pad_to(state, self._cells) for state in states]).astype(np.uint32)
        self._values = self._batch.place(self._each_replica(padded))
        self._pressure = self._flat_instance.scale

    def best(self, held: Sequence[np.ndarray]) -> list[np.ndarray]:
        """For each model, the best regions of its held values and of all its replicas."""
        best = list(held)
        for row, values in enumerate(self._batch.fetch(self._values).astype(np.int32)):
            index = row // self._replicas
            model = self.models[index]
            best[index] = recombine(model, best[index], aligned(model, values[: len(model.cells)]))
        return best

    def anneal(
        self, legs: Sequence[Cooling], sweeps: ArrayLike, run: Run, tell: Callable[[float], None]
    ) -> None:
        """Go through the legs in this many sweeps for each model, or fewer if time runs short."""
        total, done = sum(leg.share for leg in legs), 0.0

        def tell_of_leg(part: float) -> None:
            tell((done + part * leg.share) / total)

        for leg in legs:
            share = run.share(min(leg.share / (total - done), 1.0))
            self.cool(leg, np.ceil(np.multiply(sweeps, leg.share / total)), share, tell_of_leg)
            done += leg.share
        if run.over:  # it may still be hot, and a few cold sweeps gain a lot
            cold = replace(legs[-1], temperature=(legs[-1].temperature[1],) * 2)
            self.cool(cold, np.minimum(sweeps, 2 * _LEAST_CHUNK), Run(run.clock))

    def cool(
        self,
        leg: Cooling,
        sweeps: ArrayLike,
        run: Run,
        tell: Callable[[float], None] = lambda _: None,
    ) -> np.ndarray:
        """Run one leg. Returns, for each model, the uphill moves made by a cell in a sweep."""
        totals = self._each_replica(np.broadcast_to(sweeps, len(self.models))).astype(np.int64)
        instance, schedule = self._scaled(leg), self._schedule(leg)
        climbs, tried, done, longest = 0, 0, 0.0, int(totals.max())
        while done < 1 and longest and not run.over:
            chunk = max(_CHUNK_SECONDS / self._sweep_seconds, _LEAST_CHUNK)
            length = float(longest)
            if run.timed and self._sweep_seconds < math.inf:
                affordable = max(run.remaining / self._sweep_seconds, 1)
                length = min(length, affordable / (1 - done))
                if length < longest:  # speed changes as it cools, so look at the clock often
                    chunk = min(chunk, max(affordable / 2, _LEAST_CHUNK, length / 8))
                    schedule = replace(schedule, seed=self._seeds())
                if done == 0:  # the speed is another leg's, which can be several times as fast
                    chunk = min(chunk, max(affordable / 8, _LEAST_CHUNK))
            reached = min(done + chunk / length, 1.0)
            total = np.ceil(totals * (length / longest))
            first, last = np.floor(done * total), np.floor(reached * total)
            began = run.clock.solve_seconds
            price, climbed = self._advance(instance, schedule, first, last, total)
            schedule, climbs = replace(schedule, price=price), climbs + climbed
            swept = max((last - first).max(), 1)
            if swept >= _LEAST_CHUNK:
                self._sweep_seconds = max(run.clock.solve_seconds - began, 1e-6) / swept
            tried, done = tried + last - first, reached
            tell(done)
        movers = self._each_replica(np.array([max(model.movers, 1) for model in self.models]))
        rates = climbs / np.maximum(tried, 1) / movers
        return rates.reshape(-1, self._replicas).mean(axis=1)

    def _advance(
        self, instance: Instance, schedule: Schedule, *sweeps: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Run some sweeps. Returns each replica's price and its uphill moves."""
        first, last, total = (count.astype(np.int32) for count in sweeps)
        placed = self._batch.place(replace(schedule, first=first, last=last, total=total))
        report = self._batch.map(run_sweeps, instance, self._values, self._pressure, placed)
        self._values, self._pressure = report.values, report.pressure
        return self._batch.fetch((report.price, report.climbs))

    def _scaled(self, leg: Cooling) -> Instance:
        if leg.emphasis is None:
            return self._flat_instance if leg.absolute else self._instance
        scales = self._scales * pad_to(leg.emphasis, self._instance.places).astype(np.float32)
        return replace(self._instance, scale=self._batch.place(self._each_replica(scales)))

    def _schedule(self, leg: Cooling) -> Schedule:
        each = stacked(map(leg.schedule, self.models, self._scales))
        schedule = jax.tree.map(self._each_replica, each)
        base_temperature = (
            schedule.base_temperature
            if leg.absolute
            else self._each_replica(self.base_temperature).astype(np.float32)
        )
        return replace(schedule, seed=self._seeds(), base_temperature=base_temperature)

    def _seeds(self) -> np.ndarray:
        draws = [stream.integers(1 << 32, size=self._replicas) for stream in self._streams]
        return np.concatenate(draws).astype(np.uint32)

    def _each_replica(self, array: ArrayLike) -> np.ndarray:
        return np.repeat(array, self._replicas, axis=0)
