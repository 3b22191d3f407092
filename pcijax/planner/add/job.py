"""What `plan` does before and after its passes when it adds cells to a live network."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pcijax.planner import wording
from pcijax.planner.add.neighbourhood import neighbourhood
from pcijax.planner.add.placed import new_cells
from pcijax.planner.model.doubts import some
from pcijax.planner.model.network import Network
from pcijax.planner.model.notes import Doubt
from pcijax.planner.options.rules import Rules
from pcijax.planner.outcome import Plan
from pcijax.planner.rsi.runs import Runs


def narrowed(
    network: Network, rules: Rules, runs: Runs | None
) -> tuple[Network, Rules, Runs | None]:
    """The same job for the neighbourhood, in which no live cell changes without a budget."""
    budget, cells = rules.budget(len(network.cells)), network.cells
    rules = replace(rules, max_changes=budget or None, only_new=rules.only_new or not budget)
    if others := [cells.names[cell] for cell in np.flatnonzero((cells.pci < 0) & ~network.added)]:
        note = (
            "Some cells of the network's own sheet have no PCI, so they get one too: "
            f"{some(others)}."
        )
        network = replace(network, remarks=(*network.remarks, Doubt(note)))
    near = neighbourhood(network, rules, runs)
    if runs and near.part:
        kept = near.part.cells
        runs = replace(
            runs,
            **{
                name: values[kept]
                for name, values in vars(runs).items()
                if isinstance(values, np.ndarray)
            },
        )
    return near, rules, runs


def with_new_cells(plan: Plan, cautions: tuple[str, ...]) -> Plan:
    return replace(
        plan, new_cells=new_cells(plan), cautions=(*cautions, *_confusions(plan), *plan.cautions)
    )


def _confusions(plan: Plan) -> Iterator[str]:
    """A new cell that lists two live cells with one PCI is confused, whatever its own PCI is."""
    cells, lists, found = plan.after.cells, plan.model.lists, list[tuple[int, int, int]]()
    for cell in np.flatnonzero(plan.before.pci < 0).tolist():
        first_with: dict[tuple[int, int], int] = {}
        for other in lists.indices[slice(*lists.indptr[cell : cell + 2])].tolist():
            first = first_with.setdefault((cells.carrier[other], plan.pci[other]), other)
            if first != other and plan.pci[other] >= 0:
                found.append((cell, first, other))
    if found:
        (cell, first, other), more = found[0], len({each[0] for each in found}) - 1
        yield (
            f"The new cell {cells.names[cell]} may hear both {cells.names[first]} and "
            f"{cells.names[other]}, which have the PCI {plan.pci[first]}."
            + f" The same holds for {wording.counted(more, 'other new cell')}." * bool(more)
            + " Only a change of a live cell can fix that confusion: add --max-changes N."
        )
