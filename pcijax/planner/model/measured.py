"""A measured network as the paper's problem, with none of the planner's own rules or estimates."""

import numpy as np

from pcijax.core.errors import InputError
from pcijax.core.public import Problem
from pcijax.core.spelling import option
from pcijax.planner.model.cells import PCI_COUNTS
from pcijax.planner.model.geometry import NO_PAIRS
from pcijax.planner.model.lists import Lists
from pcijax.planner.model.network import Kind, Network


def measured_problem(network: Network) -> Problem:
    """The problem of a network from `read_network`. Cell i is `network.cells.names[i]`.

    Each row of a table makes its target a neighbour of its source, which gives the collisions and
    confusions. W is the table that tells most of interference, made symmetric. The moduli are 3,
    4, 6 and 30, and the PCIs are the technology's. Positions play no part. The sheet's PCIs are
    the live plan, and only the cells that it locks must keep theirs.
    """
    if not isinstance(network, Network):
        raise InputError(f"expected a Network, not {type(network).__name__}: use read_network")
    network.require_answers()
    cells, weighted = network.cells, [table for table in network.tables if table.kind.weighted]
    if not weighted:
        raise InputError(
            "the paper's problem needs measured weights: give a table of interference or "
            f"handovers with {option('relations', like='FILE')}"
        )
    best = min(weighted, key=lambda table: list(Kind).index(table.kind))
    alike = [
        t for t in weighted if (t.kind, t.unit.casefold()) == (best.kind, best.unit.casefold())
    ]
    pairs, weights = (np.concatenate([getattr(t, n) for t in alike]) for n in ("pairs", "weights"))
    inside, count = pairs[:, 0] < len(cells), PCI_COUNTS[cells.tech]
    lists = Lists.of(network, NO_PAIRS, np.arange(len(cells)))
    return Problem.from_edges(
        len(cells),
        pairs[inside],
        weights[inside],
        directed=True,
        neighbours=lists.neighbours,
        confusions=lists.confusions,
        carriers=cells.carrier,
        num_pcis=count,
    ).with_rules(live=cells.pci, locked=cells.locked & (cells.pci >= 0) & (cells.pci < count))
