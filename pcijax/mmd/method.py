"""The paper's Algorithm 1: block descent on the residues, then colouring of the quotients."""

import functools
import itertools
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import jax
import numpy as np

from pcijax.core.errors import InputError
from pcijax.core.graph import Graph
from pcijax.core.problem import CELL_POOLS, DIFFER_MOD, NO_PCI, POOL, Problem, stack
from pcijax.core.scoring import badness, score
from pcijax.mmd.colouring import repair, welsh_powell
from pcijax.mmd.config import MMDConfig
from pcijax.mmd.decomposition import Decomposition
from pcijax.mmd.descent import Turn, update_block, update_block_in_turn
from pcijax.mmd.objective import decomposable, stacked_objective
from pcijax.partition.blockgraph import UNLIMITED
from pcijax.partition.gpo import GPO
from pcijax.partition.pmd import PMD
from pcijax.runtime.devices import Batch
from pcijax.runtime.run import Outcome, Plans, Run

HONOURS = frozenset({POOL, CELL_POOLS, DIFFER_MOD})

# What one pass over the edges takes, unless updates turn out to be slower.
_SECONDS_PER_ENTRY, _ENTRIES_PER_CELL = 3e-9, 30
# Beyond these, the unused labels cost more time than compiling again does.
_SHARED_UP_TO_CELLS, _SHARED_UP_TO_SIZE = 20_000, 5


def run_mmd(
    problems: Sequence[Problem], keys: Sequence[jax.Array], config: MMDConfig, run: Run
) -> list[Outcome]:
    """Plan each problem by multi-modular decomposition."""
    method = _Method(problems, keys, config, run)
    best = method.attempt(None)
    while config.restarts and run.timed and method.parts and not run.over:
        scores = [score(p, o.pci) for p, o in zip(problems, best, strict=True)]
        if all(figures.valid and figures.interference == 0 for figures in scores):
            break
        for index, outcome in enumerate(method.attempt([o.pci for o in best])):
            if badness(score(problems[index], outcome.pci)) < badness(scores[index]):
                best[index] = outcome
    return best


class _Method:
    """A batch of problems on the devices, and the host's side of the descent."""

    def __init__(
        self, problems: Sequence[Problem], keys: Sequence[jax.Array], config: MMDConfig, run: Run
    ) -> None:
        self.problems, self.config, self.run = problems, config, run
        self.batch = Batch(len(problems))
        stacked = stack(problems)
        objective = stacked_objective(problems, stacked)
        widest = max(int(np.sum(p.pools, axis=1).max()) for p in problems)
        self.parts = decomposable(objective.moduli, widest)
        self.period = self.parts.period if self.parts else 1
        self.left_out = any(self.period % modulus for modulus in objective.moduli)
        self.shape = stacked.real.shape
        self.words: Any = np.stack([jax.random.key_data(key) for key in keys])
        self.key_impl = jax.random.key_impl(keys[0])
        self.objective, self.real = self.batch.place((objective, stacked.real))
        self.palette = self.batch.place((stacked.conflicts, stacked.pools, stacked.pool_of))
        solver = config.block_solver
        self.solver = solver if isinstance(solver, Hashable) else functools.partial(solver)
        self.numbers = itertools.count()

        work = objective.graph.num_entries + _ENTRIES_PER_CELL * stacked.size
        self.usual_pass = _SECONDS_PER_ENTRY * work * -(-len(problems) // jax.local_device_count())
        self.last_pass = 0.0

    def attempt(self, best: Plans | None) -> list[Outcome]:
        """One descent from zero, and its plans. `best` are those of earlier attempts."""
        histories: list[list[float]] = [[] for _ in self.problems]
        residues = np.zeros(self.shape, np.int32)
        if self.parts:
            blocks = len(self.parts.blocks)
            labels = np.zeros((blocks, *self.shape), np.int32)
            visited: set[int] = set()
            for block, labels, accepted in self._descend(self.parts):
                visited.add(block)
                for index in np.flatnonzero(accepted):
                    histories[index].append(self._interference(index, labels[:, index]))
                residues = self._residues(labels, visited)
                self.run.offer(functools.partial(lambda r: best or self._plans(r), residues))
            if len(visited) < blocks:
                residues = self._residues(labels, visited)
        plans = self._plans(residues)
        return [Outcome(pci, tuple(steps)) for pci, steps in zip(plans, histories, strict=True)]

    def _descend(self, parts: Decomposition) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """Yields each block as it is solved, all the labels, and which instances accepted it."""
        run, batch, (count, cells) = self.run, self.batch, self.shape
        order = _block_order(parts, self.config.coarse_first)
        update = update_block_in_turn if jax.default_backend() == "cpu" else update_block
        keys = batch.place(jax.random.wrap_key_data(self.words, impl=self.key_impl))
        placed = batch.place(np.zeros((count, len(order), cells), np.int32))
        failures = np.zeros(count, int)  # blocks in a row that did not improve
        for step, block in enumerate(itertools.cycle(order)):
            going = failures < len(order)
            if run.over or not going.any():
                return
            run.progress("block descent", self._done(step / len(order)))
            budget, began = self._budget(max(len(order) - step, 1)), run.clock.solve_seconds
            turn = Turn(*np.array([[block], [next(self.numbers)], [budget]], np.int32) * going)
            result = batch.map(
                update,
                *(self.objective, self.real, keys, placed, batch.place(turn)),
                parts=parts,
                solver=self.solver,
                k=self._compiled_size(parts, block),
            )
            placed = result.labels
            labels, gain, in_range = batch.fetch(result)
            self.last_pass = (run.clock.solve_seconds - began) / budget
            if not in_range.all():
                k = parts.blocks[block].size
                raise InputError(f"the block solver must return labels from 0 to k - 1 = {k - 1}")
            failures = np.where(gain > self.config.tolerance, 0, failures + 1)
            yield block, labels.swapaxes(0, 1), gain > 0

    def _compiled_size(self, parts: Decomposition, block: int) -> int:
        """Our solvers can leave labels unused, so small blocks share the largest one's code."""
        sizes = [each.size for each in parts.blocks]
        if type(self.solver) not in (GPO, PMD) or self.shape[1] > _SHARED_UP_TO_CELLS:
            return sizes[block]
        return max(size for size in sizes if size <= max(sizes[block], _SHARED_UP_TO_SIZE))

    def _budget(self, updates: int) -> int:
        """The passes that an update may take, if this many updates are to fit in the time left."""
        passes = self.run.remaining / updates / max(self.usual_pass, self.last_pass)
        return int(np.clip(passes, 1, UNLIMITED))

    def _done(self, rounds: float) -> float:
        if self.run.timed and self.config.restarts:
            return 1 - self.run.remaining / self.run.deadline
        return 1 - 0.5**rounds  # how many rounds it will take is not known

    def _residues(self, labels: np.ndarray, visited: set[int]) -> np.ndarray:
        """Blocks that time did not reach are drawn at random, which is far better than zeros."""
        assert self.parts
        labels = labels.copy()
        for block in set(range(len(labels))) - visited:
            for row, words in zip(labels[block], self.words, strict=True):
                generator = np.random.default_rng([block, *words])
                row[:] = generator.integers(self.parts.blocks[block].size, size=len(row))
        return self.parts.decode(labels).astype(np.int32)

    def _interference(self, index: Any, labels: np.ndarray) -> float:
        assert self.parts
        problem = self.problems[index]
        alone = replace(problem, conflicts=Graph.empty(problem.size))  # conflicts are slow to count
        return score(alone, self.parts.decode(labels)[: problem.size]).interference

    def _plans(self, residues: np.ndarray) -> Plans:
        batch, placed = self.batch, self.batch.place(residues)
        pci = batch.map(welsh_powell, *self.palette, None, placed, period=self.period)
        if self.left_out or (batch.fetch(pci) == NO_PCI).any():
            pci = batch.map(
                repair,
                *(*self.palette, pci, placed, self.objective),
                period=self.period,
                change_residues=self.config.change_residues,
                every_cell=self.left_out,
            )
        return [row[: p.size] for row, p in zip(batch.fetch(pci), self.problems, strict=True)]


def _block_order(parts: Decomposition, coarse_first: bool) -> list[int]:
    if coarse_first:  # the moduli are in order of importance
        return list(dict.fromkeys(itertools.chain(*parts.block_sets)))
    return list(range(len(parts.blocks)))
