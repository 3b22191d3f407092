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
from pcijax.mmd.algorithm import (
    Info,
    State,
    Status,
    colour,
    for_colouring,
    init,
    leaves_moduli_out,
    step,
)
from pcijax.mmd.config import MMDConfig
from pcijax.mmd.decomposition import Decomposition
from pcijax.mmd.descent import JOINT_SHARE, LESSER_SHARE, WithCallback
from pcijax.mmd.objective import in_float32, joint_modulus, weighted_decomposition
from pcijax.partition.blockgraph import UNLIMITED
from pcijax.partition.gpo import GPO, NOT_PROBABILITIES
from pcijax.partition.pmd import PMD
from pcijax.partition.settings import COOLING_EPOCHS
from pcijax.runtime.devices import Batch, per_device
from pcijax.runtime.run import Outcome, Plans, Run
from pcijax.runtime.transforms import default_layout

# What one pass over the edges takes, unless updates turn out to be slower.
_SECONDS_PER_ENTRY, _ENTRIES_PER_CELL = 3e-9, 30
# Ctrl-C and checkpoints wait for an update, so a time limit does not stretch one beyond this.
_LONGEST_STRETCH = 10.0
_WORTH_COMPILING_WELL = 1500  # cells on a device, from which faster training repays the compiler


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
        config = replace(config, layout=config.layout or default_layout()).for_one_call()
        solver = config.block_solver
        ours = type(solver) in (GPO, PMD)
        self.config = config if ours else replace(config, block_solver=WithCallback(solver))
        stacked = stack([in_float32(problem) for problem in problems])
        members = per_device(len(problems))
        brief = type(solver) is not GPO or members * stacked.size < _WORTH_COMPILING_WELL
        self.problems, self.run, self.batch = problems, run, Batch(len(problems), brief)
        self.placed, self.settings = self.batch.place(stacked), self.batch.repeat(self.config)
        self.start = jax.device_get(init(stacked, self.config))
        self.parts, self.left_out = weighted_decomposition(stacked), leaves_moduli_out(stacked)
        self.blocks = self.parts.blocks if self.parts else ()
        joint = joint_modulus(stacked) if config.joins_blocks else 1
        self.joined = int(self.parts.within(joint).sum()) if self.parts else 0
        self.words = np.stack([jax.random.key_data(key) for key in keys])
        self.key_impl = jax.random.key_impl(keys[0])

        entries = stacked.interference.num_entries + stacked.differ_mod.num_entries
        work = entries + _ENTRIES_PER_CELL * stacked.size
        self.usual_pass = _SECONDS_PER_ENTRY * work * members
        self.last_pass = 0.0
        trains = type(solver) is GPO and solver.model != "random"
        open_effort = trains and solver.effort is None and solver.cooling_epochs is None  # type: ignore[attr-defined]
        self.stretches = open_effort and run.timed and config.restarts

    def attempt(self, number: int, best: Plans | None) -> list[Outcome]:
        """One descent from zero, and its plans. `best` are those of earlier attempts."""
        histories: list[list[float]] = [[] for _ in self.problems]
        plans = functools.partial(self._plans, self.start)
        for state, info in self._descend(self.start, number):
            for index in np.flatnonzero(info.gain > 0).tolist():
                histories[index].append(self._interference(index, np.asarray(state.labels[index])))
            plans = functools.partial(self._plans, state)
            self.run.offer(plans if best is None else lambda: best)
        ends = zip(plans(), histories, strict=True)
        return [Descent(pci, tuple(steps), self.parts) for pci, steps in ends]

    def _descend(self, state: State, attempt: int) -> Iterator[tuple[State, Info]]:
        run, batch, blocks = self.run, self.batch, len(self.blocks)
        # Each attempt's keys differ from the first's in their upper word.
        words = self.words + np.eye(1, self.words.shape[1], dtype=np.uint32) * attempt
        keys = batch.place(jax.random.wrap_key_data(words, impl=self.key_impl))
        while state.running.any() and not run.over:
            steps = int(state.steps.max())
            run.progress("block descent", self._done(steps / blocks))
            budget, began = self._budget(steps), run.clock.solve_seconds
            time = batch.repeat((np.int32(budget), np.bool_(self.stretches)))
            arguments = keys, batch.place(state), self.placed, self.settings, *time
            state, info = batch.fetch(batch.map(_step_within, *arguments))
            if steps < blocks or not self.joined:  # later rounds train nothing, and say nothing
                measured = (run.clock.solve_seconds - began) / budget
                # A stretched update uses its whole budget, but the next block may have more edges.
                self.last_pass = max(measured, 0.8 * self.last_pass * self.stretches)
            if (state.status == Status.BAD_LABELS).any():
                if isinstance(self.config.block_solver, GPO):
                    raise InputError(NOT_PROBABILITIES)
                k = self.blocks[info.block.max()].size
                raise InputError(f"the block solver must return labels from 0 to k - 1 = {k - 1}")
            yield state, info

    def _budget(self, steps: int) -> int:
        """The passes that the next update may take, if the first round is to fit in the time."""
        each = LESSER_SHARE if self.joined else 1
        share, taken = (JOINT_SHARE, self.joined) if self.joined and not steps else (each, 1)
        shares = share + each * max(len(self.blocks) - steps - taken, 0)
        if self.stretches:  # and the later rounds get the time of one or two more
            seconds, shares = self.last_pass or self.usual_pass, shares + (1 if self.joined else 2)
            longest = max(_LONGEST_STRETCH / seconds, share * COOLING_EPOCHS)
            passes = min(self.run.remaining * share / shares / seconds, longest)
        else:
            passes = self.run.remaining * share / shares / max(self.usual_pass, self.last_pass)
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

    def _plans(self, state: State) -> Plans:
        """Blocks that time did not reach are drawn at random, which is far better than zeros."""
        labels = np.array(state.labels)
        unvisited = ~labels.any(axis=2) & (state.steps < len(self.blocks))[:, None]
        for index, block in np.argwhere(unvisited).tolist():
            generator = np.random.default_rng([block, *self.words[index]])
            labels[index, block] = generator.integers(self.blocks[block].size, size=labels.shape[2])
        placed = self.batch.place(State(labels, *state[1:]))  # type: ignore[arg-type]

        def coloured(repair: bool) -> Plans:
            config = for_colouring(self.config)
            pci = self.batch.map(colour, placed, self.placed, config=config, repair=repair)
            rows = zip(self.batch.fetch(pci), self.problems, strict=True)
            return [np.where(p.real, row[: p.size], 0) for row, p in rows]

        # The repair is seldom needed, and slow to compile.
        plans = coloured(repair=self.left_out)
        return coloured(repair=True) if any(NO_PCI in pci for pci in plans) else plans


def _step_within(
    key: Key,
    state: State,
    problem: Problem,
    config: MMDConfig,
    budget: IntScalar,
    use_all: BoolScalar,
) -> tuple[State, Info]:
    return step(key, state, problem, config, budget=budget, use_all=use_all)
