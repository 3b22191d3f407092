"""Drives the kernel in chunks, for replicas of a batch of models."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import jax
import numpy as np

from pcijax.graph import pad_to
from pcijax.runtime.devices import Batch
from pcijax.runtime.run import Run
from pcijax.search.kernel import HARD, Schedule, run_sweeps
from pcijax.search.layout import lay_out
from pcijax.search.model import Model
from pcijax.search.recombine import recombine

_CHUNK_SECONDS = 0.2
_LEAST_CHUNK = 8  # sweeps: every chunk first has to count its counters


@dataclass(frozen=True)
class Cooling:
    """One leg of an anneal. Temperature and penalty are relative to each model's `heat`."""

    share: float  # of the anneal's sweeps
    menu: Callable[[Model], np.ndarray]
    temperature: tuple[float, float]
    penalty: tuple[float, float] = (HARD, HARD)
    factors: Callable[[Model], np.ndarray] = lambda model: model.factors
    tolerance: tuple[float, float] = (1e-4, 1e-4)
    price: float = 0.0  # of a change; with an aim, the least price
    aim: float | None = None  # the part of a cap that the price is steered to keep in use
    free: bool = False  # ignore the cap
    absolute: bool = False  # in the kernel's whole-number weights, with no heat or cell's scale


class Annealer:
    """Holds the state of every replica of every model, on the devices."""

    def __init__(
        self, models: Sequence[Model], streams: Sequence[np.random.Generator], replicas: int
    ) -> None:
        self.models, self._streams, self._replicas = models, streams, replicas
        self.heat = np.ones(len(models))  # the temperature at which each model melts
        self._batch = Batch(len(models) * replicas)
        lands = lay_out(models)
        self._land = self._batch.place(jax.tree.map(self._each_replica, lands))
        flat = self._batch.place(self._each_replica(np.ones_like(lands.scale)))
        self._flat_land = replace(self._land, scale=flat)
        self._cells = lands.cells
        self._values: Any = None
        self._pressure = flat
        # About what the last change within a cap can gain.
        ranked = -np.sort(-lands.scale, axis=1)
        ranks = [np.clip(model.cap, 0, model.movers - 1) for model in models]
        self._prices = self._first_prices = self._each_replica(ranked[range(len(models)), ranks])
        self._sweep_seconds = math.inf

    def load(self, states: Sequence[np.ndarray]) -> None:
        """Start every replica of each model from these values."""
        padded = np.stack([pad_to(state, self._cells) for state in states]).astype(np.uint32)
        self._values = self._batch.place(self._each_replica(padded))
        self._pressure = self._flat_land.scale

    def best(self, held: Sequence[np.ndarray]) -> list[np.ndarray]:
        """For each model, the best regions of its held values and of all its replicas."""
        rows = self._batch.fetch(self._values).astype(np.int32)
        return [
            reduce(lambda a, b, m=model: recombine(m, a, b[: len(a)]), replicas, values)
            for model, replicas, values in zip(
                self.models, rows.reshape(len(held), self._replicas, -1), held, strict=True
            )
        ]

    def anneal(
        self, legs: Sequence[Cooling], sweeps: Any, run: Run, tell: Callable[[float], None]
    ) -> None:
        """Go through the legs in this many sweeps for each model, or fewer if time runs short."""
        total, done = sum(leg.share for leg in legs), 0.0
        for leg in legs:
            self.cool(
                leg,
                np.ceil(np.multiply(sweeps, leg.share / total)),
                run.share(min(leg.share / (total - done), 1.0)),
                lambda part, leg=leg, done=done: tell((done + part * leg.share) / total),
            )
            done += leg.share
        if run.over:  # it may still be hot, and a few cold sweeps gain a lot
            cold = replace(legs[-1], temperature=(legs[-1].temperature[1],) * 2)
            self.cool(cold, np.minimum(sweeps, 2 * _LEAST_CHUNK), Run(run.clock))

    def cool(
        self, leg: Cooling, sweeps: Any, run: Run, tell: Callable[[float], None] = lambda _: None
    ) -> np.ndarray:
        """Run one leg. Returns, for each model, the uphill moves made by a cell in a sweep."""
        totals = self._each_replica(np.broadcast_to(sweeps, len(self.models))).astype(np.int64)
        schedule = self._schedule(leg)
        self._prices = self._first_prices * np.float32(leg.aim is not None and not leg.absolute)
        land = self._flat_land if leg.absolute else self._land
        climbs, tried, done, longest = 0, 0, 0.0, int(totals.max())
        while done < 1 and not run.over:
            chunk = max(_CHUNK_SECONDS / self._sweep_seconds, _LEAST_CHUNK)
            length = float(longest)
            if run.timed and self._sweep_seconds < math.inf:
                affordable = max(run.remaining / self._sweep_seconds, 1)
                length = min(length, affordable / (1 - done))
                if length < longest:  # speed changes as it cools, so look at the clock often
                    chunk = min(chunk, max(affordable / 2, _LEAST_CHUNK, length / 8))
                    schedule = replace(schedule, seed=self._seeds())
            reached = min(done + chunk / length, 1.0)
            total = np.ceil(totals * (length / longest))
            first, last = np.floor(done * total), np.floor(reached * total)
            began = run.clock.solve_seconds
            climbs += self._advance(land, schedule, first, last, total)
            swept = max((last - first).max(), 1)
            if swept >= _LEAST_CHUNK:
                self._sweep_seconds = max(run.clock.solve_seconds - began, 1e-6) / swept
            tried, done = tried + last - first, reached
            tell(done)
        movers = self._each_replica(np.array([max(model.movers, 1) for model in self.models]))
        rates = climbs / np.maximum(tried, 1) / movers
        return rates.reshape(-1, self._replicas).mean(axis=1)

    def _advance(self, land: Any, schedule: Schedule, *sweeps: np.ndarray) -> np.ndarray:
        first, last, total = (count.astype(np.int32) for count in sweeps)
        price = np.maximum(self._prices, schedule.least_price)
        schedule = replace(schedule, first=first, last=last, total=total, price=price)
        placed = self._batch.place(schedule)
        report = self._batch.map(run_sweeps, land, self._values, self._pressure, placed)
        self._values, self._pressure = report.values, report.pressure
        self._prices, climbs = self._batch.fetch((report.price, report.climbs))
        return climbs

    def _schedule(self, leg: Cooling) -> Schedule:
        def each(value: Callable[[Model], Any], dtype: Any) -> np.ndarray:
            return self._each_replica(np.array([value(model) for model in self.models], dtype))

        def cap(model: Model) -> int:
            return model.movers + 1 if leg.free else model.cap

        heat = self._each_replica(np.ones_like(self.heat) if leg.absolute else self.heat)[:, None]
        return Schedule(
            seed=self._seeds(),
            first=None,
            last=None,
            total=None,
            menu=each(leg.menu, np.uint32),
            factors=each(leg.factors, np.float32),
            temperature=(heat * leg.temperature).astype(np.float32),
            penalty=(np.where(np.less(leg.penalty, HARD), heat, 1) * leg.penalty).astype(
                np.float32
            ),
            tolerance=each(lambda _: leg.tolerance, np.float32),
            price=None,
            least_price=each(lambda _: leg.price, np.float32),
            cap=each(cap, np.int32),
            aim=each(
                lambda model: int(cap(model) * leg.aim) if leg.aim else model.movers + 1, np.int32
            ),
        )

    def _seeds(self) -> np.ndarray:
        draws = [stream.integers(1 << 32, size=self._replicas) for stream in self._streams]
        return np.concatenate(draws).astype(np.uint32)

    def _each_replica(self, array: np.ndarray) -> np.ndarray:
        return np.repeat(array, self._replicas, axis=0)
