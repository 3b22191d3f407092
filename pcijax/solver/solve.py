"""The one entry point: problems, a method and its settings in; scored results out."""

import logging
import math
import threading
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import TYPE_CHECKING, TypeAlias, TypedDict, Unpack

import jax
import numpy as np
from jaxtyping import Int, UInt32

from pcijax.core import checks
from pcijax.core.errors import InputError
from pcijax.core.graph import pad_to
from pcijax.core.problem import Problem, refuse_flawed, with_plain_weights
from pcijax.core.proofs import Proof, has_room, impossibilities
from pcijax.core.scoring import Faults, Score, badness, faults, score
from pcijax.core.spelling import option
from pcijax.core.types import Key, Values
from pcijax.runtime.run import Clock, Outcome, Plans, Run
from pcijax.solver import memory, methods
from pcijax.solver.methods import Config, Method
from pcijax.solver.result import PolishReason, Result, Stage

if TYPE_CHECKING:
    from pcijax.mmd.decomposition import Decomposition

_LOG = logging.getLogger("pcijax")
_MAX_SEED = 2**63 - 1
_SHARE_BEFORE_POLISH = 0.5  # of a time limit
_PAIRS, _CELLS = np.empty((0, 2), np.int32), np.empty(0, np.int64)
_NO_FAULTS = Faults(_PAIRS, _PAIRS, _PAIRS, _PAIRS, _PAIRS, _CELLS, _CELLS, 0)


Seed: TypeAlias = int | np.integer | Key | UInt32[np.ndarray, " 2"]


class Options(TypedDict, total=False):
    """What `solve` passes on to `solve_batch`."""

    method: str
    config: "Config | None"
    polish: "Config | bool | None"
    time_limit: float | None
    progress: Callable[[str, float], None] | None
    stop: threading.Event | None
    offer: Callable[[Callable[[], Plans]], None] | None
    warn: Callable[[str], None]
    on_proof: Callable[[int, Proof], None] | None


def solve(
    problem: Problem, key: Seed = 0, *, start: Values | None = None, **options: Unpack[Options]
) -> Result:
    """Plan one network. `key` is a seed or a JAX key; the options are those of `solve_batch`.

    >>> triangle = Problem.from_edges(3, [(0, 1), (1, 2), (0, 2)], moduli=[3])
    >>> solve(triangle, method="anneal")
    Result(method='anneal', cells=3, interference=0, valid=True)
    """
    return solve_batch([problem], [key], starts=None if start is None else [start], **options)[0]


def solve_batch(
    problems: Iterable[Problem],
    keys: Seed | Iterable[Seed] = 0,
    *,
    method: str = methods.DEFAULT,
    config: "Config | None" = None,
    polish: "Config | bool | None" = None,
    time_limit: float | None = None,
    starts: Sequence[Values] | None = None,
    progress: Callable[[str, float], None] | None = None,
    stop: threading.Event | None = None,
    offer: Callable[[Callable[[], Plans]], None] | None = None,
    warn: Callable[[str], None] = _LOG.warning,
    on_proof: Callable[[int, Proof], None] | None = None,
) -> list[Result]:
    """Plan networks of any sizes together, spread over this process's devices.

    Args:
        keys: a seed or JAX key for each problem, or one seed s, which gives problem i s + i.
        method: mmd-gpo, anneal, mmd-pmd, rgp, genetic, memetic or ggc.
        config: the method's settings, such as an `MMDConfig` or an `AnnealConfig`.
        polish: True, or an `AnnealConfig`, lets the search go on from the method's plan, and
            then every hard rule is honoured. False forbids that. By default the search follows
            only mmd-gpo, and only where that cannot keep a rule or leaves conflicts.
        time_limit: seconds for the whole batch, compilation aside. Without one, the same keys
            give the same plans.
        starts: a plan for each problem, which the result is never worse than. Where the search
            is in use, it goes on from these in place of the method.
        progress: is told the stage's name and the part of it that is done.
        stop: set it to end the solve with the best plans so far.
        offer: is handed, now and then, a function that returns the best plans so far.
        warn: is told the solver's warnings.
        on_proof: is told at once of each simple proof that a problem has no valid plan, with the
            problem's index. By default the proof is a warning.
    """
    problems = _checked(problems)
    typed = _keys(keys, len(problems))
    first = methods.load(method, config)
    search = _search_after(first, polish)
    if search is None:
        _refuse_unkept_rules(first, problems)
    limit = math.inf if time_limit is None else checks.positive_number("time_limit", time_limit)
    plans = None if starts is None else _starts(starts, problems)
    memory.require_for_solve(problems, method, search is not None)

    run = Run(
        Clock(), limit, stop or threading.Event(), progress or Run.progress, offer or Run.offer
    )
    records = [_Record(p, key, impossibilities(p)) for p, key in zip(problems, typed, strict=True)]
    for index, record in enumerate(records):
        for proof in record.proofs:
            if on_proof:
                on_proof(index, proof)
            else:
                where = f" for instance {index}" if len(records) > 1 else ""
                warn(f"no valid plan exists{where}: {proof}")

    stages = _Stages(records, run, warn)
    # The baselines broadcast across ranks, which is no concern of a caller who forbids that.
    with run.clock.watching_compilation(), jax.numpy_rank_promotion("allow"):
        for record, plan in zip(records, plans or [], strict=False):
            record.add("start", Outcome(plan), 0.0)
        if method == methods.SEARCH:
            stages.search(method, first, records)
        elif search is None:
            stages.method(first, records, run)
        else:
            stages.method_then_search(first, search, asked=polish is not None)
    results = [record.result(method, run) for record in records]
    return [replace(result, seconds=results[-1].seconds) for result in results]


def as_key(key: Seed) -> Key:
    """A typed JAX key, from a seed or from a key of either style."""
    if isinstance(key, Integral):
        seed = checks.whole_number("the seed", key, 0, _MAX_SEED)
        # The same as `jax.random.key(seed)`, but it keeps the high bits and compiles nothing.
        key = np.array(divmod(seed, 1 << 32), np.uint32)
    if isinstance(key, jax.Array | np.ndarray):
        if jax.dtypes.issubdtype(key.dtype, jax.dtypes.prng_key) and key.shape == ():
            return key  # type: ignore[return-value]
        if key.dtype == np.uint32 and key.shape == (2,):
            return jax.random.wrap_key_data(jax.device_put(key), impl="threefry2x32")
    raise InputError(f"a key must be a whole-number seed or one JAX key, not {key!r}")


@dataclass(eq=False)
class _Record:
    """One problem's best plan and its way there."""

    problem: Problem
    key: Key
    proofs: list[Proof]
    pci: Int[np.ndarray, " cells"] = field(init=False)
    score: Score = field(init=False)
    stages: list[Stage] = field(default_factory=list)
    history: list[float] = field(default_factory=list)
    decomposition: "Decomposition | None" = None
    polish_reason: PolishReason | None = None

    def add(self, name: str, outcome: Outcome, seconds: float, kept: bool = False) -> None:
        """A `kept` plan is the search's, whose own order of plans also puts a price on changes."""
        figures = score(self.problem, outcome.pci)
        if kept or not self.stages or badness(figures) <= badness(self.score):
            self.pci, self.score = np.asarray(outcome.pci, np.int32), figures
        self.stages.append(Stage(name, self.score, seconds))
        self.history.extend(map(float, outcome.history))
        self.decomposition = getattr(outcome, "decomposition", self.decomposition)

    def result(self, method: str, run: Run) -> Result:
        devices = jax.local_devices()
        return Result(
            pci=self.pci[: self.problem.num_cells].copy(),
            score=self.score,
            faults=_NO_FAULTS if self.score.valid else faults(self.problem, self.pci),
            proofs=tuple(self.proofs),
            history=tuple(self.history),
            stages=tuple(self.stages),
            method=method,
            seconds=run.clock.seconds,
            compile_seconds=run.clock.compile_seconds,
            device=f"{len(devices)} x {devices[0].device_kind}",
            interrupted=run.stop.is_set(),
            decomposition=self.decomposition,
            polish_reason=self.polish_reason,
        )


@dataclass(frozen=True)
class _Stages:
    """Runs the stages of a batch. A stage may be for only some of its problems."""

    records: list[_Record]
    run: Run
    warn: Callable[[str], None]

    def method_then_search(self, method: Method, search: Method, asked: bool) -> None:
        for record in self.records:
            if asked:
                record.polish_reason = PolishReason.ASKED
            elif not method.honours.issuperset(record.problem.rules):
                record.polish_reason = PolishReason.UNKEPT_RULE
        foreseen = any(record.polish_reason for record in self.records)
        if foreseen and method.restarts:
            method = method.having(restarts=False)
        held_back = foreseen or any(_may_keep_faults(r.problem) for r in self.records)
        # Where the search is sure to run, a starting plan takes the method's place.
        unplanned = [r for r in self.records if not (r.stages and r.polish_reason)]
        self.method(method, unplanned, self.run.share(_SHARE_BEFORE_POLISH if held_back else 1))
        for record in self.records:
            if not (record.polish_reason or record.score.valid):
                record.polish_reason = PolishReason.FAULTS_LEFT
        if polished := [record for record in self.records if record.polish_reason]:
            self.search("polish", search, polished)
        elif held_back and method.restarts and self.run.timed and not self.run.over:
            for record in self.records:  # the search did not need its time
                record.key = jax.random.fold_in(record.key, 1)
            self.method(method, self.records, self.run)

    def method(self, method: Method, some: list[_Record], run: Run) -> None:
        if some:
            self._stage(method.name, method, some, run)

    def search(self, name: str, search: Method, some: list[_Record]) -> None:
        search = _within_memory(search, [r.problem for r in some], self.run.timed, self.warn)
        starts = [record.pci for record in some] if some[0].stages else None
        if starts:
            self.run.offer(lambda: [record.pci for record in self.records])
        self._stage(name, search, some, self.run, starts)

    def _stage(
        self, name: str, method: Method, some: list[_Record], run: Run, starts: Plans | None = None
    ) -> None:
        def offer(plans: Callable[[], Plans]) -> None:
            def whole_batch() -> Plans:
                fresh = iter(plans())
                return [next(fresh) if r in chosen else r.pci for r in self.records]

            run.offer(whole_batch)

        chosen, began = set(some), run.clock.seconds
        given = [r.problem for r in some], [r.key for r in some], method.config
        outcomes = method.run(*given, replace(run, offer=offer), *([starts] if starts else []))
        seconds = run.clock.seconds - began
        for record, outcome in zip(some, outcomes, strict=True):
            record.add(name, outcome, seconds, kept=starts is not None)


def _may_keep_faults(problem: Problem) -> bool:
    return bool(np.any(problem.differ_mod.values)) or not has_room(problem)


def _checked(problems: Iterable[Problem]) -> list[Problem]:
    if not isinstance(problems, Iterable):
        raise InputError("solve_batch takes a list of problems: use solve for a single one")
    problems = list(problems)
    if not problems:
        raise InputError("the batch is empty: give at least one problem")
    return list(map(checked_problem, problems))


def checked_problem(problem: Problem) -> Problem:
    """One problem that is fit for the host's work."""
    if not isinstance(problem, Problem):
        raise InputError(
            f"expected a Problem, not {type(problem).__name__}: "
            "build one with Problem.from_edges or Problem.from_matrix"
        )
    if problem.real.ndim > 1:
        raise InputError("this problem is a stack: pass its problems one by one, or as a list")
    refuse_flawed(problem)
    return with_plain_weights(problem)


def _keys(keys: Seed | Iterable[Seed], count: int) -> list[Key]:
    if isinstance(keys, Integral):
        keys = range(int(keys), int(keys) + count)
    if not isinstance(keys, Iterable) or getattr(keys, "ndim", 1) == 0:
        raise InputError("a batch needs a key for each problem: use jax.random.split, or a seed")
    checked = [as_key(key) for key in keys]
    if len(checked) != count:
        raise InputError(f"give a key for each problem ({count}), not {len(checked)}")
    return checked


def _starts(starts: Sequence[Values], problems: list[Problem]) -> Plans:
    if len(starts) != len(problems):
        raise InputError(
            f"give a starting plan for each problem ({len(problems)}), not {len(starts)}"
        )
    plans = []
    for start, problem in zip(starts, problems, strict=True):
        plan = checks.indices("the starting plan", start, problem.num_pcis, "PCI")
        checks.one_each("the starting plan", plan, problem.num_cells)
        plans.append(pad_to(plan, problem.size))
    return plans


def _search_after(method: Method, polish: "Config | bool | None") -> Method | None:
    """The search, if it may follow this method."""
    if not methods.may_polish(method.name, polish):
        return None
    if polish is not None and polish is not True:
        return methods.load(methods.SEARCH, polish)  # type: ignore[arg-type]
    return methods.load(methods.SEARCH).having(layout=getattr(method.config, "layout", None))


def _within_memory(
    search: Method, problems: list[Problem], timed: bool, warn: Callable[[str], None]
) -> Method:
    """The search, with fewer replicas if those that it would take do not fit."""
    devices = jax.local_device_count()
    usual = max(devices // len(problems), 1) if timed else memory.UNTIMED_REPLICAS
    wanted = getattr(search.config, "replicas", None) or usual
    fitting = memory.replicas_that_fit(problems, wanted, devices)
    if fitting == wanted:
        return search
    warn(f"the search runs only {fitting} of {wanted} replicas, because memory is short")
    return search.having(replicas=fitting)


def _refuse_unkept_rules(method: Method, problems: list[Problem]) -> None:
    unkept = {rule: None for p in problems for rule in p.rules if rule not in method.honours}
    if unkept:
        raise InputError(
            f"{method.name} alone does not honour {' or '.join(unkept)}: "
            f"add {option('polish', True)}, or use {option('method', methods.SEARCH)}"
        )
