"""A plan that was approved earlier, set against today's network."""

from dataclasses import replace

import numpy as np

from pcijax.planner.audit import assess
from pcijax.planner.model.build import Model
from pcijax.planner.model.network import Network
from pcijax.planner.model.plan_file import PlanFile
from pcijax.planner.options.rules import Rules
from pcijax.planner.outcome import Audit, Plan
from pcijax.planner.results import Change
from pcijax.planner.rollout.against import compare, still_to_come
from pcijax.planner.rollout.schedule import roll_out
from pcijax.planner.rollout.vetting import vet, without
from pcijax.planner.rsi.findings import with_overlaps
from pcijax.planner.rsi.planning import with_rsis


def with_comparison(audit: Audit, approved: PlanFile) -> Audit:
    """The audit with what became of the plan, and with what would now be blocked."""
    model, network = audit.model, audit.model.network
    is_today = np.array_equal(model.problem.live, audit.pci) and model.cells.pending_pci is None
    if not is_today or model.rules.only_new or model.area:
        network = replace(network, cells=replace(network.cells, pci=audit.pci))
        model = _today(network, model.rules, approved)
    way, blocked = vet(*still_to_come(model, approved, audit.roots))
    return replace(audit, against=compare(way, approved, blocked))


def roll_out_approved(
    network: Network,
    rules: Rules,
    approved: PlanFile,
    rsi_roots: int | None,
    limits: tuple[int | None, int | None],
) -> Plan:
    """The plan that leads from today's values to those approved ones that can go ahead."""
    model = _today(network, rules, approved)
    before = assess(model, model.cells.pci)
    before = with_overlaps(before, rsi_roots) if approved.rsi else before
    way, blocked = vet(*still_to_come(model, approved, before.roots))
    rollout, found = roll_out(way, *limits), compare(way, approved, blocked)
    way = without(way, [change.cell for change in rollout.blocked])
    suffix = approved.path.suffix if approved.path else ""
    rollout = replace(
        rollout,
        blocked=blocked + rollout.blocked,
        landed=len(found.landed),
        missing=tuple(
            np.compress(approved.changes & (approved.cells < 0), approved.names).tolist()
        ),
        source={f"plan{suffix}": approved.data} if approved.data else {},
    )
    steps = map(way.step, np.flatnonzero(way.live != way.final).tolist())
    changes = (Change(c, old if old >= 0 else None, new, "approved") for c, old, new, *_ in steps)
    after = replace(assess(model, way.final), remarks=before.remarks)
    plan = Plan(before, after, tuple(changes), method="approved", rollout=rollout, rsi=way.rsi)
    return plan if way.runs is None or way.rsi is None else with_rsis(plan, way.runs, way.rsi)


def _today(network: Network, rules: Rules, approved: PlanFile) -> Model:
    """The limits of a search do not bind a plan that is approved, nor is it pending to itself."""
    cells, known = network.cells, approved.cells >= 0

    def others(pending: np.ndarray | None, setting: tuple | None) -> np.ndarray | None:
        if pending is None or setting is None:
            return pending
        own = approved.cells[known & (pending[approved.cells] == setting[1])]
        return np.where(np.isin(np.arange(len(pending)), own), -1, pending)

    pci, rsi = others(cells.pending_pci, approved.pci), others(cells.pending_rsi, approved.rsi)
    # Its own new cells are not on the air yet.
    live = cells.pci if pci is None else np.where(pci < 0, cells.exported_pci, cells.pci)
    cells = replace(cells, pci=live, pending_pci=pci, pending_rsi=rsi)
    network = replace(network, cells=cells, replaced=None)
    return Model.of(network, replace(rules, max_changes=None, only_new=False))
