"""The best plans of a running solve, kept on disk so that a kill loses nothing."""

import hashlib
import io
import logging
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import jax
import numpy as np

from pcijax.core import checks
from pcijax.core.errors import InputError
from pcijax.core.problem import Problem
from pcijax.core.scoring import badness, faults, score
from pcijax.files.atomic import PathLike, check_writable, publish
from pcijax.files.instances_npz import load_arrays
from pcijax.runtime.run import Plans

_FORMAT, _VERSION = "pcijax checkpoint", 1
# Raise this when a cell sheet comes to make other arrays. The first files have none.
_MODEL = 4
# Stored checkpoints depend on these, so a field that a `Problem` gains is not added here.
_HASHED = (
    "interference",
    "conflicts",
    "differ_mod",
    "same_sss",
    "pools",
    "pool_of",
    "live",
    "locked",
    "max_changes",
    "real",
)
_INTERVAL = 2.0  # seconds
_MAX_SHARE = 0.1  # of the time that may go to saving; large problems are saved less often
_REMEDY = "name another file, or delete it to start again"


class Checkpoint:
    """Pass `plans` to `solve_batch` as `starts`, and `offer` as `offer`. Then `save` the result.

    A file names its problems by a hash. That of a cell sheet under an earlier model cannot be
    checked, so with `from_sheet` such a plan is taken up if it fits, and the file is copied.
    `migrate` gives it today's form first. `rank` orders plans in place of the scorer.
    """

    def __init__(
        self,
        path: PathLike,
        problems: Sequence[Problem],
        warn: Callable[[str], None] | None = None,
        from_sheet: bool = False,
        rank: Callable[[np.ndarray], tuple[object, ...]] | None = None,
        migrate: Callable[[np.ndarray], np.ndarray] = lambda plan: plan,
    ) -> None:
        self._own_rank, self._migrate = rank, migrate
        self._path, self._problems = Path(path), problems
        self._warn = warn or logging.getLogger("pcijax").warning
        self._fingerprint = _fingerprint(problems)
        self._due, self._failing = 0.0, False
        check_writable(path, force=True, size=4 * sum(problem.size for problem in problems) + 2048)
        # An empty file, as `mktemp` leaves, holds nothing to lose.
        stored = self._path.exists() and self._path.stat().st_size
        self.plans = self._load(from_sheet) if stored else None

    def offer(self, plans: Callable[[], Plans]) -> None:
        """Save the plans if that is due."""
        began = time.monotonic()
        if began >= self._due:
            self.save(plans())
            self._due = began + max(_INTERVAL, (time.monotonic() - began) / _MAX_SHARE)

    def save(self, plans: Plans) -> None:
        """Keep each problem's better plan. A failure to write warns, and the solve goes on."""
        plans = [np.array(p[: q.num_cells]) for p, q in zip(plans, self._problems, strict=True)]
        ranks = self._rank(plans)
        if self.plans is not None:
            for index, rank in enumerate(self._rank(self.plans)):
                if rank < ranks[index]:
                    plans[index] = self.plans[index]
        self.plans = plans
        file, pci = io.BytesIO(), np.concatenate(plans).astype(np.int32)
        np.savez(
            file, format=_FORMAT, version=_VERSION, model=_MODEL, problem=self._fingerprint, pci=pci
        )
        try:
            publish({self._path: file.getvalue()}, force=True)  # `_load` has refused any other file
        except InputError as error:
            if not self._failing:
                self._warn(f"the solve goes on, but it cannot save a checkpoint for now: {error}")
            self._failing = True
        else:
            self._failing = False

    def _rank(self, plans: Plans) -> list[tuple[Any, ...]]:
        if self._own_rank:
            return list(map(self._own_rank, plans))
        return [badness(score(q, plan)) for q, plan in zip(self._problems, plans, strict=True)]

    def _load(self, from_sheet: bool) -> Plans:
        damaged = InputError(f"{self._path} is not a readable pcijax checkpoint: {_REMEDY}")
        try:
            with self._path.open("rb") as file:
                arrays = load_arrays(file)
        except (InputError, OSError) as error:
            raise damaged from error
        if str(arrays.get("format")) != _FORMAT:
            raise damaged
        if (version := str(arrays.get("version"))) != str(_VERSION):
            raise InputError(
                f"{self._path} is a checkpoint of version {version}, not {_VERSION}: "
                f"update pcijax, {_REMEDY}"
            )
        foreign = InputError(
            f"{self._path} is the checkpoint of another problem, or of another number of "
            f"instances or processes: repeat the command that made it, {_REMEDY}"
        )
        recognised = str(arrays.get("problem")) == self._fingerprint
        if not recognised and not (from_sheet and str(arrays.get("model")) != str(_MODEL)):
            raise foreign
        ends = np.cumsum([problem.num_cells for problem in self._problems])
        try:
            pci = checks.indices("pci", arrays.get("pci", ()), self._problems[0].num_pcis)
            pci = pci if recognised else self._migrate(pci)
            plans = np.split(checks.one_each("pci", pci, int(ends[-1])), ends[:-1])
        except InputError as error:
            raise damaged if recognised else foreign from error
        if not recognised:
            found = [faults(q, plan) for q, plan in zip(self._problems, plans, strict=True)]
            if any(f.locked.size or f.excess_changes for f in found):
                raise foreign
            self._keep_a_copy()
        return plans

    def _keep_a_copy(self) -> None:
        copy = self._path.with_name(f"{self._path.name}.old")
        if not copy.exists() or copy.read_bytes() != self._path.read_bytes():
            publish({copy: self._path.read_bytes()})
        self._warn(
            f"{self._path} is from an earlier release, whose model differed. Its plan fits these "
            f"cells, so it is assumed to be for them. The original file is kept as {copy}"
        )


def _fingerprint(problems: Sequence[Problem]) -> str:
    digest = hashlib.sha256()
    for problem in problems:
        named = [getattr(problem, field) for field in _HASHED]
        leaves = [np.ascontiguousarray(leaf) for leaf in jax.tree.leaves(named)]
        shapes = [leaf.shape for leaf in leaves]
        digest.update(repr((problem.moduli, problem.modulus_weights, shapes)).encode())
        for leaf in leaves:
            digest.update(leaf.data)
    return digest.hexdigest()
