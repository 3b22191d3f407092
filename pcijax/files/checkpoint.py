"""The best plans of a running solve, kept on disk so that a kill loses nothing."""

import hashlib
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
from pcijax.core.scoring import badness, score
from pcijax.files.atomic import PathLike, check_writable, replacing
from pcijax.files.instances_npz import load_arrays
from pcijax.runtime.run import Plans

_FORMAT, _VERSION = "pcijax checkpoint", 1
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
_REMEDY = "name another file, or delete it to start afresh"


class Checkpoint:
    """Pass `plans` to `solve_batch` as `starts`, and `offer` as `offer`. Then `save` the result."""

    def __init__(
        self,
        path: PathLike,
        problems: Sequence[Problem],
        warn: Callable[[str], None] | None = None,
    ) -> None:
        self._path, self._problems = Path(path), problems
        self._warn = warn or logging.getLogger("pcijax").warning
        self._fingerprint = _fingerprint(problems)
        self._due, self._failing = 0.0, False
        check_writable(path, size=4 * sum(problem.size for problem in problems) + 2048)
        # An empty file, as `mktemp` leaves, holds nothing to lose.
        self.plans = self._load() if self._path.exists() and self._path.stat().st_size else None
        self._ranks = None if self.plans is None else self._rank(self.plans)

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
        if self.plans is not None and self._ranks is not None:
            for index, rank in enumerate(self._ranks):
                if rank < ranks[index]:
                    plans[index], ranks[index] = self.plans[index], rank
        self.plans, self._ranks = plans, ranks
        try:
            with replacing(self._path) as temporary, temporary.open("wb") as file:
                pci = np.concatenate(plans).astype(np.int32)
                np.savez(file, format=_FORMAT, version=_VERSION, problem=self._fingerprint, pci=pci)
        except InputError as error:
            if not self._failing:
                self._warn(f"going on without new checkpoints for now: {error}")
            self._failing = True
        else:
            self._failing = False

    def _rank(self, plans: Plans) -> list[tuple[Any, ...]]:
        return [badness(score(q, plan)) for q, plan in zip(self._problems, plans, strict=True)]

    def _load(self) -> Plans:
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
        if str(arrays.get("problem")) != self._fingerprint:
            raise InputError(
                f"{self._path} is the checkpoint of another problem, or of another number of "
                f"instances or processes: repeat the command that made it, {_REMEDY}"
            )
        ends = np.cumsum([problem.num_cells for problem in self._problems])
        try:
            pci = checks.indices("pci", arrays.get("pci"), self._problems[0].num_pcis)
            return np.split(checks.one_each("pci", pci, int(ends[-1])), ends[:-1])
        except InputError as error:
            raise damaged from error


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
