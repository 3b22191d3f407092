"""One function for each job. The command line and Python both go through these.

Each imports its own steps when it is called, since imports are most of a quick job's time.
"""

import logging
import threading
from collections.abc import Callable
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import TYPE_CHECKING

from pcijax.core.arrays import Values
from pcijax.core.errors import InputError
from pcijax.files.atomic import PathLike, check_writable
from pcijax.planner.audit import assess
from pcijax.planner.model.build import Model
from pcijax.planner.model.doubts import CellDoubt, Unsure, doubted, some
from pcijax.planner.model.given_plan import plan_of
from pcijax.planner.model.network import Network
from pcijax.planner.model.plan_file import PlanFile
from pcijax.planner.options.rules import Rules
from pcijax.planner.outcome import Audit, Plan
from pcijax.planner.present.sentences import range_cautions
from pcijax.planner.read.frames import Given
from pcijax.planner.read.inputs import as_measured, with_added
from pcijax.planner.read.plan_file import read_plan_file
from pcijax.planner.read.polygons import with_polygons
from pcijax.planner.rsi.findings import plannable_runs, with_overlaps, with_rsi_remarks
from pcijax.planner.running import Running

if TYPE_CHECKING:
    from pcijax.planner.explain.explanation import Explanation

_LOG = logging.getLogger("pcijax")


def audit(
    network: Network,
    rules: Rules | None = None,
    *,
    pci: Values | None = None,
    rsi_roots: int | None = None,
    against: Given | None = None,
) -> Audit:
    """Score the live plan, and list its faults, its heaviest pairs and its nearest reuses.

    Where the sheet has RSIs, their overlaps are listed too.

    Args:
        pci: another plan to score in place of the live one. It has a PCI for each cell, in the
            order of `network.cells.names`, or it is a mapping from some cells' names to their
            PCIs. An empty value or -1 means that the cell has no PCI.
        rsi_roots: how many PRACH roots a cell uses, where the sheet has no index or radius.
        against: a plan as `rollout` takes it, to say which of its changes have landed.
    """
    network, rules = _checked(network, rules)
    network, earlier = (network, None) if against is None else _with_plan(network, against)
    model = Model.of(network, rules)
    given = network.cells.pci if pci is None else plan_of(network, pci)
    outcome = assess(model, given, area_only=True)
    outcome = with_overlaps(outcome, rsi_roots)
    if earlier is None:
        return outcome
    from pcijax.planner.approved import with_comparison

    return with_comparison(outcome, earlier)


def explain(
    network: Network,
    cell: str,
    rules: Rules | None = None,
    *,
    pci: int | None = None,
    rsi_roots: int | None = None,
) -> "Explanation":
    """Say what is wrong with one cell, who interferes with it, and which PCIs would be better.

    The first call models the network. Later calls with the same network and rules are quick.

    Args:
        cell: the cell's name, ECI or CGI.
        pci: a PCI to try, for `Explanation.what_if`.
        rsi_roots: as in `audit`.
    """
    from pcijax.planner.explain.explanation import Explanation
    from pcijax.planner.explain.names import find_cell
    from pcijax.planner.explain.what_if import Bench

    bench: Bench | None = getattr(network, "_bench", None)
    if bench is None or not bench.fits(network.cells, rules):
        checked = _checked(network, rules)
        find_cell(network, str(cell))  # a wrong name is refused before the model is built
        bench = vars(network)["_bench"] = Bench(Model.of(*checked), rules)
    index = bench.cell_named.get(str(cell))
    index = find_cell(network, str(cell)) if index is None else index
    answer = Explanation(bench, index, None, rsi_roots)
    return answer if pci is None else Explanation(bench, index, answer.try_pci(pci), rsi_roots)


def plan(
    network: Network,
    rules: Rules | None = None,
    *,
    add: Given | None = None,
    rsi: bool = False,
    rsi_roots: int | None = None,
    rollout: bool = False,
    wave_size: int | None = None,
    per_night: int | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    effort: float = 1.0,
    curve: bool = False,
    bound: bool = False,
    checkpoint: PathLike | None = None,
    progress: Callable[[str, float], None] | None = None,
    stop: threading.Event | None = None,
    warn: Callable[[str], None] = _LOG.warning,
    _before_search: Callable[[], None] = Running.before_search,
) -> Plan:
    """Plan a network. The result is never worse than a valid live plan.

    Args:
        add: a sheet of new cells. No live cell changes unless `max_changes` allows it, and the
            result has only their neighbourhood. `write_plan` and `to_frame` give the whole table.
        rsi: also plan the PRACH root sequences, for `Plan.rsi`.
        rsi_roots: as in `audit`.
        rollout: also order the changes in waves that add no conflict, for `Plan.rollout`.
        wave_size: the most cells that a wave may restart. It implies `rollout`.
        per_night: the most restarts in a night, for `Plan.rollout.nights`. It implies `rollout`.
        time_limit: seconds of search, compilation aside. Without one, a seed gives one plan.
        effort: without a time limit, how long to search, as a multiple of the default.
        curve: also find what fewer and more changes would gain, for `Plan.curve`.
        bound: also prove how little interference any plan can have, for `Plan.lower_bound`.
        checkpoint: a file that keeps the best plan so far. A later call goes on from it.
        progress, stop: as in `solve`.
        warn: is told at once of a proof that no valid plan exists, and of the solver's warnings.
    """
    from pcijax.planner.add.job import narrowed, with_given_as_new, with_new_cells
    from pcijax.planner.plan import plan_pcis
    from pcijax.planner.rsi.planning import with_new_rsis

    network, rules = _checked(network, rules)
    network = network if add is None else with_added(network, add)
    network.require_answers()
    if rollout := rollout or wave_size is not None or per_night is not None:
        from pcijax.planner.rollout.schedule import check_limits

        check_limits(wave_size, per_night)
    kept = None if checkpoint is None else Path(checkpoint)
    if kept:
        check_writable(kept, network.paths, force=True)  # it is checked as it is opened
    progress, stop = progress or Running.progress, stop or threading.Event()
    run = Running(seed, time_limit, effort, progress, stop, warn, kept, _before_search)
    adds = bool(network.added.any())
    runs = plannable_runs(network, rules.only_new or adds, rsi_roots) if rsi else None
    if adds:
        network, rules, runs = narrowed(network, rules, runs)
    network = with_rsi_remarks(network, runs) if runs else network
    outcome = with_given_as_new(plan_pcis(network, rules, run, curve, bound))
    outcome = replace(outcome, cautions=(*outcome.cautions, *range_cautions(outcome)))
    if runs is not None:
        outcome = with_new_rsis(outcome, runs, seed, stop)
    if adds:
        outcome = with_new_cells(outcome)
    elif outcome.model.area:
        before, after = (
            assess(each.model, each.pci, area_only=True) for each in (outcome.before, outcome.after)
        )
        outcome = replace(outcome, in_area=(before, after))
    if rollout:
        from pcijax.planner.rollout.schedule import roll_out

        outcome = replace(outcome, rollout=roll_out(outcome.transition, wave_size, per_night))
    return outcome


def rollout(
    network: Network,
    rules: Rules | None = None,
    *,
    plan: Given,
    rsi_roots: int | None = None,
    wave_size: int | None = None,
    per_night: int | None = None,
) -> Plan:
    """Find the safe way from today's network to an approved plan, for `write_rollout`.

    The result has the changes that can go ahead. The others are in `Plan.rollout.blocked`.

    Args:
        plan: a sheet or a data frame with the names of cells and their new PCIs, and perhaps RSIs,
            or a mapping from some cells' names to their new PCIs.
        rsi_roots: as in `audit`.
        wave_size, per_night: as in `plan`.
    """
    from pcijax.planner.approved import roll_out_approved

    network, rules = _checked(network, rules)
    network, approved = _with_plan(network, plan)
    network.require_answers()
    return roll_out_approved(network, rules, approved, rsi_roots, (wave_size, per_night))


def _with_plan(network: Network, given: Given) -> tuple[Network, PlanFile]:
    """The plan's file is an input too, which no writer may replace."""
    plan = read_plan_file(given, network)
    network = as_measured(network, before := plan.before(len(network.cells)))
    empty = (network.cells.exported_pci < 0) & ~doubted(network.cells.names, network.remarks)
    if lost := tuple(compress(network.cells.names, empty & (before >= 0))):
        said = f"The export has no PCI for {some(lost)}, but {plan.label} had one. Fill it in."
        doubt = CellDoubt(Unsure.PCI, lost, said)  # a rollback would take them off the air
        network = replace(network, remarks=(*network.remarks, doubt))
    return replace(network, paths=(*network.paths, *filter(None, [plan.path]))), plan


def _checked(network: Network, rules: Rules | None) -> tuple[Network, Rules]:
    if not isinstance(network, Network):
        raise InputError(
            f"expected a Network, not {type(network).__name__}: make one with pcijax.read_network"
        )
    if not isinstance(rules, Rules | None):
        raise InputError(f"expected Rules, not {type(rules).__name__}: use pcijax.Rules(...)")
    return with_polygons(network, rules or Rules())
