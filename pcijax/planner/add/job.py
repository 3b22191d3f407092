"""What `plan` does before and after its passes when it adds cells to a live network."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from pcijax.planner.add.checks import position_remarks
from pcijax.planner.add.neighbourhood import neighbourhood
from pcijax.planner.add.placed import live_confusions, live_fix, new_cells
from pcijax.planner.audit import assess
from pcijax.planner.model.build import Model
from pcijax.planner.model.doubts import Assumption, Topic, some
from pcijax.planner.model.masts import find_masts
from pcijax.planner.model.network import Network
from pcijax.planner.model.roots import Runs
from pcijax.planner.options.rules import Rules
from pcijax.planner.passes.changes import list_changes
from pcijax.planner.results import PlanData

Plan = TypeVar("Plan", bound=PlanData)


def narrowed(
    network: Network, rules: Rules, runs: Runs | None
) -> tuple[Network, Rules, Runs | None]:
    """The same job for the neighbourhood, in which no live cell changes without a budget.

    A new cell that was given a PCI is held to it like a live one, until `with_given_as_new`.
    """
    cells = network.cells
    budget, mast = rules.budget(len(cells)), find_masts(cells)[0]
    rules = replace(rules, max_changes=budget or None, only_new=rules.only_new or not budget)
    remarks = list(position_remarks(network, mast))
    near = neighbourhood(network, cells.pci, mast, rules, runs)
    if (network.added & (cells.pci >= 0) & ~cells.locked).any() and (unfit := _unfit(near, rules)):
        pci = np.where(np.isin(np.arange(len(cells)), unfit), -1, cells.pci)
        near = neighbourhood(network, pci, mast, rules, runs)
        listed = some([cells.names[cell] for cell in unfit])
        said = f"The given PCIs of {listed} would make a fault, so they get others."
        remarks.append(Assumption(Topic.PCIS, said))
    near = replace(near, remarks=(*near.remarks, *remarks))
    return near, rules, runs.only(near.kept) if runs else None


def _unfit(near: Network, rules: Rules) -> list[int]:
    """The new cells, as the whole network numbers them, whose mast has a fault by a given PCI."""
    model, pci = Model.of(near, rules), near.cells.pci
    faulty = [cell for fault in assess(model, pci).findings.faults for cell in fault.cells]
    given = near.added & (pci >= 0) & ~near.cells.locked
    unfit = given & np.isin(model.mast, model.mast[faulty][given[faulty]])
    return near.kept[unfit].tolist()


def with_given_as_new(plan: Plan) -> Plan:
    """A given PCI is not on the air yet, so it is a change, and its faults are the plan's own."""
    near = plan.model.network
    if not (given := near.added & (near.cells.pci >= 0) & (plan.model.issued < 0)).any():
        return plan
    cells = replace(near.cells, pci=np.where(given, -1, near.cells.pci))
    model = Model.of(replace(near, cells=cells), plan.model.rules)
    before = assess(model, cells.pci)
    after = assess(model, np.where(given & model.in_doubt, -1, plan.pci))
    return replace(plan, before=before, after=after, changes=list_changes(before, after))


def with_new_cells(plan: Plan) -> Plan:
    confusions = live_confusions(plan)
    others = plan.obstacles if len(confusions) < len(plan.after.findings.not_inherited) else ()
    obstacles = (live_fix(plan, confusions), *others) if confusions else plan.obstacles
    return replace(plan, new_cells=new_cells(plan), obstacles=obstacles)
