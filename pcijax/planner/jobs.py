"""`audit` and `plan` as users call them: the PCIs, and then what else the sheet is asked for."""

import threading
from collections.abc import Callable
from dataclasses import replace

from pcijax.core.problem import Problem
from pcijax.planner.audit import audit as audit_pcis
from pcijax.planner.model.network import Network
from pcijax.planner.model.rules import Rules
from pcijax.planner.outcome import Audit, Plan
from pcijax.planner.plan import plan as plan_pcis
from pcijax.planner.read.frames import Given
from pcijax.planner.read.plan_file import read_plan_file
from pcijax.planner.rollout.against import with_comparison
from pcijax.planner.rsi.findings import plannable_runs, with_new_rsis, with_overlaps
from pcijax.planner.solve.steps import Keeper


def audit(
    network: Network,
    rules: Rules | None = None,
    *,
    rsi_roots: int | None = None,
    against: Given | None = None,
) -> Audit:
    """Score the live plan, and list its faults, its heaviest pairs and its nearest reuses.

    Where the sheet has RSIs, their overlaps are listed too.

    Args:
        rsi_roots: how many PRACH roots a cell uses, where the sheet has no index or radius.
        against: a sheet from `write_plan`, to say which of its changes have landed.
    """
    earlier = None if against is None else read_plan_file(against, network)
    if earlier and earlier.path:  # it is an input too, which no writer may replace
        network = replace(network, paths=(*network.paths, earlier.path))
    outcome = with_overlaps(audit_pcis(network, rules), network, rsi_roots)
    return with_comparison(outcome, network, earlier) if earlier else outcome


def plan(
    network: Network,
    rules: Rules | None = None,
    *,
    rsi: bool = False,
    rsi_roots: int | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    effort: float = 1.0,
    curve: bool = False,
    bound: bool = False,
    progress: Callable[[str, float], None] | None = None,
    stop: threading.Event | None = None,
    warn: Callable[[str], None] = lambda message: None,
    _checkpoint: Callable[[Problem], Keeper] | None = None,
) -> Plan:
    """Plan a network by annealing. The result is never worse than a valid live plan.

    Args:
        rsi: also plan the PRACH root sequences, for `Plan.rsi`.
        rsi_roots: as in `audit`.
        time_limit: seconds of search, compilation aside. Without one, a seed gives one plan.
        effort: without a time limit, how long to search, as a multiple of the default.
        curve: also make quick plans under other caps on changes, for `Plan.curve`.
        bound: also prove how little interference any plan can have, for `Plan.lower_bound`.
        progress, stop: as in `solve`.
        warn: is told at once of any simple proof that no valid plan exists.
    """
    only_new = rules is not None and rules.only_new
    runs = plannable_runs(network, only_new, rsi_roots) if rsi else None
    outcome = plan_pcis(
        network,
        rules,
        seed=seed,
        time_limit=time_limit,
        effort=effort,
        curve=curve,
        bound=bound,
        progress=progress,
        stop=stop,
        warn=warn,
        _checkpoint=_checkpoint,
    )
    return outcome if runs is None else with_new_rsis(outcome, runs, seed, stop)
