"""Drives the kernel in chunks, for replicas of a batch of models."""

import math
from collections.abc import Callable, Sequence

import jax
import numpy as np
from jaxtyping import Int, PyTree
from numpy.typing import ArrayLike

from pcijax.core.graph import stacked
from pcijax.runtime.devices import Batch
from pcijax.runtime.layout import Layout
from pcijax.runtime.run import Run
from pcijax.runtime.transforms import default_layout
from pcijax.search.kernel.instance import Instance
from pcijax.search.kernel.sweeps import Progress, Record, Schedule, run_sweeps
from pcijax.search.model import Plan, SearchSpace
from pcijax.search.packing import pack, padded_values
from pcijax.search.recombine import recombine
from pcijax.search.schedules import QUENCH, Leg
from pcijax.search.symmetry import aligned

Streams = Sequence[np.random.Generator]
_CHUNK_SECONDS = 0.5
_LEAST_CHUNK = 16  # sweeps: every chunk first has to fill its counters
_FIRST_MELTING_POINT = 0.4
# The part of their growth that hard edges keep after an anneal that was valid, or never was.
_KEPT_IF_VALID, _KEPT_IF_NOT = 0.5, 0.95


def beginning(instances: Instance, states: Sequence[Plan]) -> Progress:
    """A stack of searches that have yet to start from these values."""
    values, zeros = padded_values(instances, states), np.zeros(len(states), np.float32)
    never = np.full(len(states), np.iinfo(np.int32).max, np.int32)
    penalties = tuple(graph.weights for graph in instances.graphs[1:])
    record = Record(values, never, never, zeros)
    return Progress(values, record, penalties, zeros + _FIRST_MELTING_POINT, 0 * never)


class Annealer:
    """Holds the state of every replica of every model, on the devices."""

    def __init__(
        self, models: Sequence[SearchSpace], streams: Streams, replicas: int, layout: Layout | None
    ) -> None:
        self.models, self._streams, self._replicas = models, streams, replicas
        self._layout = layout or default_layout()
        self._batch, self._packed = Batch(len(models) * replicas), pack(models)
        self._instances = self._place(self._packed)
        self._flat = tuple(graph.weights for graph in self._instances.graphs[1:])
        self._progress = self._place(beginning(self._packed, [m.cells for m in models]))
        self._sweep_seconds = math.inf

    def load(self, states: Sequence[Plan]) -> None:
        """Start every replica of each model from these values, with what it has learnt."""
        fresh = self._each_replica(beginning(self._packed, states))
        faulty, grown = self._batch.fetch((self._progress.record.faulty, self._progress.penalties))
        kept = np.where(self._packed.shape.whole & (faulty > 0), _KEPT_IF_NOT, _KEPT_IF_VALID)
        pairs = zip(fresh.penalties, grown, strict=True)
        penalties = tuple(a + ((b - a) * kept[:, None]).astype(np.int32) for a, b in pairs)
        placed = self._batch.place(fresh._replace(penalties=penalties))
        self._progress = placed._replace(melting_point=self._progress.melting_point)

    def best(self, held: Sequence[Plan], records: bool) -> list[Plan]:
        """For each model, the best regions of its held values and of all its replicas."""
        best = list(held)
        for record in (False, True) if records else (False,):
            for row, values in enumerate(self.values(record)):
                model = self.models[index := row // self._replicas]
                best[index] = recombine(model, best[index], aligned(model, values))
        return best

    def values(self, record: bool = False) -> list[Plan]:
        """Where each replica is, or the best place where it has been."""
        found = self._progress.record.values if record else self._progress.values
        rows = enumerate(self._batch.fetch(found).astype(np.int32))
        return [values[: len(self.models[row // self._replicas].cells)] for row, values in rows]

    def anneal(
        self, legs: Sequence[Leg], sweeps: ArrayLike, run: Run, tell: Callable[[float], None]
    ) -> int:
        """Go through the legs in this many sweeps for each model, or fewer if time runs short.

        Returns the sweeps that were made.
        """
        total, done, swept = sum(leg.share for leg in legs), 0.0, 0

        def tell_of_leg(part: float) -> None:
            tell((done + part * leg.share) / total)

        for leg in legs:
            share = run.share(min(leg.share / (total - done), 1.0))
            length = np.ceil(np.multiply(sweeps, leg.share / total))
            swept += self.cool(leg, length, share, tell_of_leg)
            done += leg.share
        if run.over:  # it may still be hot, and a few cold sweeps gain a lot
            self.cool(QUENCH, np.minimum(sweeps, 2 * _LEAST_CHUNK), run.without_limit())
        return swept

    def cool(
        self, leg: Leg, sweeps: ArrayLike, run: Run, tell: Callable[[float], None] = lambda _: None
    ) -> int:
        """Run one leg, and return the sweeps that were made."""
        lengths = np.broadcast_to(sweeps, len(self.models)).astype(np.int64)
        totals = self._each_replica(lengths)
        each = map(leg.schedule, self.models, self._packed.scale, self._packed.price)
        schedule = self._each_replica(stacked(each))._replace(seed=self._seeds(lengths))
        done, longest, in_all = 0.0, int(totals.max()), 0
        while done < 1 and longest and not run.over:
            chunk = max(_CHUNK_SECONDS / self._sweep_seconds, _LEAST_CHUNK)
            length = float(longest)
            if run.timed and self._sweep_seconds < math.inf:
                affordable = max(run.remaining / self._sweep_seconds, 1)
                length = min(length, affordable / (1 - done))
                if length < longest:  # speed changes as it cools, so look at the clock often
                    chunk = min(chunk, max(affordable / 2, _LEAST_CHUNK, length / 8))
                    schedule = schedule._replace(seed=self._seeds(lengths))
                if done == 0:  # the speed is another leg's, which can be several times as fast
                    chunk = min(chunk, max(affordable / 8, _LEAST_CHUNK))
            reached = min(done + chunk / length, 1.0)
            total = np.ceil(totals * (length / longest)).astype(np.int32)
            first, last = ((part * total).astype(np.int32) for part in (done, reached))
            began = run.clock.solve_seconds
            self._advance(leg, schedule._replace(first=first, last=last, total=total))
            ended = self._batch.fetch(self._progress.swept) if leg.until_valid else last
            if (swept := int((ended - first).max())) >= _LEAST_CHUNK - 1:
                self._sweep_seconds = max(run.clock.solve_seconds - began, 1e-6) / swept
            done, in_all = 1.0 if np.any(ended < last) else reached, in_all + swept
            tell(done)
        return in_all

    def _advance(self, leg: Leg, schedule: Schedule) -> None:
        grown, rows = self._progress.penalties, self._batch.padded(schedule)
        start = self._progress._replace(penalties=grown if leg.growth[0] else self._flat)
        end = self._batch.map(run_sweeps, self._instances, start, rows, layout=self._layout)
        self._progress = end if leg.growth[0] else end._replace(penalties=grown)
        end.values.block_until_ready()

    def _seeds(self, sweeps: Int[np.ndarray, " models"]) -> Int[np.ndarray, " replicas"]:
        """A model that sits out draws none, so its plan does not depend on the rest of a batch."""
        draws = [
            stream.integers(1 << 32, size=self._replicas) if count else np.zeros(self._replicas)
            for stream, count in zip(self._streams, sweeps, strict=True)
        ]
        return np.concatenate(draws).astype(np.uint32)

    def _place(self, tree: PyTree) -> PyTree:
        return self._batch.place(self._each_replica(tree))

    def _each_replica(self, tree: PyTree) -> PyTree:
        if self._replicas == 1:
            return tree
        return jax.tree.map(lambda leaf: np.repeat(leaf, self._replicas, axis=0), tree)
