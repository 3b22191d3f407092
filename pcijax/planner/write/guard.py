"""What every writer checks before it touches a file."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from pcijax.core.errors import InputError
from pcijax.planner.model.cells import Cells
from pcijax.planner.model.network import Network
from pcijax.planner.results import AuditData, PlanData


def inputs_of(outcome: AuditData | PlanData, network: Network | None = None) -> tuple[Path, ...]:
    """The files that were read. A `network` that the outcome was not made for is refused."""
    planned = outcome.model.network
    if network is None:
        return planned.paths
    if difference := next(_differences(network.cells, _cells_given(network, planned)), None):
        raise InputError(
            f"the plan was made for another network: {difference}. Give the network that was "
            "planned, or plan this one"
        )
    return (*planned.paths, *network.paths)


def without_folders(page: str, inputs: Iterable[Path]) -> str:
    """A web page that calls each input by its name alone, however its path was typed."""
    from jinja2.utils import htmlsafe_json_dumps
    from markupsafe import escape

    names = defaultdict(list)
    for path in inputs:
        names[path.parent].append(path.name)
    for spell in str, escape, lambda text: htmlsafe_json_dumps(text)[1:-1]:
        for folder, own in names.items():
            tails = [os.path.join(*folder.parts[n:], "") for n in range(len(folder.parts))]
            folders, files = ("|".join(re.escape(str(spell(t))) for t in ts) for ts in (tails, own))
            page = re.sub(f"(?:{folders})(?={files})", "", page)
    return page


def as_planned(network: Network, plan: PlanData) -> Network:
    """The network whose cells the plan has. For new cells, that is their neighbourhood."""
    return plan.model.network if plan.model.network.part else network


def _cells_given(network: Network, planned: Network) -> Cells:
    """The cells that a plan was made from. `network` may be with or without the added ones."""
    if planned.part is None or network is planned:
        return planned.cells
    whole = planned.part.whole
    return whole.cells if network.added.any() else whole.cells.only(np.flatnonzero(~whole.added))


def _differences(a: Cells, b: Cells) -> Iterator[str]:
    """The same cells may have been read again, but not with other PCIs or on other carriers."""
    if len(a) != len(b):
        yield f"it has {len(b):,} cells, and this network has {len(a):,}"
    if a.tech != b.tech:
        yield f"it is for {b.tech.upper()}, and this network is {a.tech.upper()}"
    facts = {
        "name or place in the sheet": (a.names, b.names),
        "live PCI": (a.exported_pci, b.exported_pci),
        "carrier": (np.take(a.carrier_names, a.carrier), np.take(b.carrier_names, b.carrier)),
        "position": [np.nan_to_num(cells.lat + 1j * cells.lon) for cells in (a, b)],
        "lock": (a.locked, b.locked),
    }
    for fact, (ours, theirs) in facts.items():
        if (differs := np.asarray(ours) != np.asarray(theirs)).any():
            yield f"{a.names[differs.argmax()]!r} has another {fact} there"
