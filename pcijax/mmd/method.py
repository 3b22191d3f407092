"""Drives the pure method from the host, a block at a time: progress, time limits and restarts."""

import functools
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import jax
import numpy as np
from jaxtyping import Int

from pcijax.core.errors import InputError
from pcijax.core.graph import Graph
from pcijax.core.problem import NO_PCI, Problem, stack
from pcijax.core.scoring import badness, score
from pcijax.core.types import BoolScalar, IntScalar, Key
from pcijax.mmd.algorithm import HONOURS as HONOURS
from pcijax.mmd.algorithm import Info, State, Status, colour, init, leaves_moduli_out, step
from pcijax.mmd.config import MMDConfig
from pcijax.mmd.decomposition import Decomposition
from pcijax.mmd.descent import WithCallback
from pcijax.mmd.objective import in_float32, weighted_decomposition
from pcijax.partition.blockgraph import UNLIMITED
from pcijax.partition.gpo import GPO, NOT_PROBABILITIES
from pcijax.partition.pmd import PMD
from pcijax.runtime.devices import Batch
from pcijax.runtime.run import Outcome, Plans, Run
from pcijax.runtime.transforms import default_layout

# What one pass over the edges takes, unless updates turn out to be slower.
_SECONDS_PER_ENTRY, _ENTRIES_PER_CELL = 3e-9, 30
# Ctrl-C and checkpoints wait for an update, so a time limit does not stretch one beyond this.
_LONGEST_STRETCH = 10.0


@dataclass(frozen=True)
class Descent(Outcome):
    decomposition: Decomposition | None = None


def run_mmd(
    problems: Sequence[Problem], keys: Sequence[Key], config: MMDConfig, run: Run
) -> list[Outcome]:
    """Plan each problem by multi-modular decomposition."""
    method = _Method(problems, keys, config, run)
    best = method.attempt(0, None)
    for number in itertools.count(1):
        if not (config.restarts and run.timed and method.parts) or run.over:
            break
        scores = [score(p, o.pci) for p, o in zip(problems, best, strict=True)]
        if all(figures.valid and figures.interference == 0 for figures in scores):
            break
        for index, outcome in enumerate(method.attempt(number, [o.pci for o in best])):
            if badness(score(problems[index], outcome.pci)) < badness(scores[index]):
                best[index] = outcome
    return best


class _Method:
    """A batch of problems on the devices. Its states are on the host, with a row for each."""

    def __init__(
        self, problems: Sequence[Problem], keys: Sequence[Key], config: MMDConfig, run: Run
    ) -> None:
        solver = config.block_solver
        self.config = replace(
            config,
            block_solver=solver if type(solver) in (GPO, PMD) else WithCallback(solver),
            layout=config.layout or default_layout(),
        )
        self.problems, self.run, self.batch = problems, run, Batch(len(problems))
        stacked = stack([in_float32(problem) for problem in problems])
        self.placed = self.batch.place(stacked)
        self.start = jax.device_get(init(stacked, self.config))
        self.parts, self.left_out = weighted_decomposition(stacked), leaves_moduli_out(stacked)
        self.blocks = self.parts.blocks if self.parts else ()
        self.words = np.stack([jax.random.key_data(key) for key in keys])
        self.key_impl = jax.random.key_impl(keys[0])

        entries = stacked.interference.num_entries + stacked.differ_mod.num_entries
        work = entries + _ENTRIES_PER_CELL * stacked.size
        self.usual_pass = _SECONDS_PER_ENTRY * work * -(-len(problems) // jax.local_device_count())
        self.last_pass = 0.0
        open_effort = type(solver) is GPO and solver.has_open_effort and solver.model != "random"
        self.stretches = open_effort and run.timed and config.restarts

    def attempt(self, number: int, best: Plans | None) -> list[Outcome]:
        """One descent from zero, and its plans. `best` are those of earlier attempts."""
        histories: list[list[float]] = [[] for _ in self.problems]
        unvisited = set(range(len(self.blocks)))
        plans = functools.partial(self._plans, self.start, unvisited)
        for state, info in self._descend(self.start, number):
            unvisited = unvisited - set(info.block.tolist())
            for index in np.flatnonzero(info.gain > 0).tolist():
                histories[index].append(self._interference(index, np.asarray(state.labels[index])))
            plans = functools.partial(self._plans, state, unvisited)
            self.run.offer(plans if best is None else lambda: best)
        ends = zip(plans(), histories, strict=True)
        return [Descent(pci, tuple(steps), self.parts) for pci, steps in ends]

    def _descend(self, state: State, attempt: int) -> Iterator[tuple[State, Info]]:
        run, batch, blocks = self.run, self.batch, len(self.blocks)
        # Each attempt's keys differ from the first's in their upper word.
        words = self.words + np.eye(1, self.words.shape[1], dtype=np.uint32) * attempt
        keys = batch.place(jax.random.wrap_key_data(words, impl=self.key_impl))
        for steps in itertools.count():
            if run.over or not state.running.any():
                return
            run.progress("block descent", self._done(steps / blocks))
            budget, began = self._budget(max(blocks - steps, 1)), run.clock.solve_seconds
            time = batch.repeat((np.int32(budget), np.bool_(self.stretches)))
            arguments = keys, batch.place(state), self.placed, *time
            state, info = batch.fetch(batch.map(_step_within, *arguments, config=self.config))
            measured = (run.clock.solve_seconds - began) / budget
            # A stretched update uses its whole budget, but the next block may have more edges.
            self.last_pass = max(measured, 0.8 * self.last_pass * self.stretches)
            if (state.status == Status.BAD_LABELS).any():
                if isinstance(self.config.block_solver, GPO):
                    raise InputError(NOT_PROBABILITIES)
                k = self.blocks[info.block.max()].size
                raise InputError(f"the block solver must return labels from 0 to k - 1 = {k - 1}")
            yield state, info

    def _budget(self, updates: int) -> int:
        """The passes that an update may take, if this many updates are to fit in the time left."""
        if self.stretches:  # and the later rounds get the time of two more
            seconds = self.last_pass or self.usual_pass
            longest = max(_LONGEST_STRETCH / seconds, GPO.cooling_epochs)
            passes = min(self.run.remaining / (updates + 2) / seconds, longest)
        else:
            passes = self.run.remaining / updates / max(self.usual_pass, self.last_pass)
        return int(np.clip(passes, 1, UNLIMITED))

    def _done(self, rounds: float) -> float:
        if self.run.timed and self.config.restarts:
            return 1 - self.run.remaining / self.run.deadline
        return 1 - 0.5**rounds  # how many rounds it will take is not known

    def _interference(self, index: int, labels: Int[np.ndarray, "blocks cells"]) -> float:
        assert self.parts
        problem = self.problems[index]
        alone = replace(problem, conflicts=Graph.empty(problem.size))  # conflicts are slow to count
        return score(alone, self.parts.decode(labels)[: problem.size]).interference

    def _plans(self, state: State, unvisited: set[int]) -> Plans:
        """Blocks that time did not reach are drawn at random, which is far better than zeros."""
        labels = np.array(state.labels)
        for block in unvisited:
            for row, words in zip(labels[:, block], self.words, strict=True):
                generator = np.random.default_rng([block, *words])
                row[:] = generator.integers(self.blocks[block].size, size=len(row))
        placed = self.batch.place(State(labels, *state[1:]))  # type: ignore[arg-type]

        def coloured(repair: bool) -> Plans:
            pci = self.batch.map(colour, placed, self.placed, config=self.config, repair=repair)
            rows = zip(self.batch.fetch(pci), self.problems, strict=True)
            return [np.where(p.real, row[: p.size], 0) for row, p in rows]

        # The repair is seldom needed, and slow to compile.
        plans = coloured(repair=self.left_out)
        return coloured(repair=True) if any(NO_PCI in pci for pci in plans) else plans


def _step_within(
    key: Key,
    state: State,
    problem: Problem,
    budget: IntScalar,
    use_all: BoolScalar,
    *,
    config: MMDConfig,
) -> tuple[State, Info]:
    return step(key, state, problem, config, budget=budget, use_all=use_all)
