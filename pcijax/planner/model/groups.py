"""Which changes of a plan wait for each other, and what groups of them gain."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from pcijax.core.arrays import Float
from pcijax.core.objective import Interference
from pcijax.planner.model.build import Model
from pcijax.planner.model.demands import Mask, Pcis
from pcijax.planner.model.geometry import Pairs


def handovers(model: Model, live: Pcis, final: Pcis) -> Pairs:
    """The pairs in which the first cell can take its new PCI only after the second has left it."""
    changed = np.flatnonzero(live != final)
    taker, holder = changed[np.array(model.guarded[changed][:, changed].nonzero())]
    handed = (final[taker] == live[holder]) & (live[holder] >= 0)
    return np.stack([taker[handed], holder[handed]], axis=1)


def temporary(model: Model, live: Pcis, final: Pcis) -> Mask:
    """One cell of each set that wait for each other. It needs a temporary PCI."""
    pairs, chosen = handovers(model, live, final), np.zeros(len(live), bool)
    waits = sp.csr_array((np.ones(len(pairs), bool), pairs.T), (len(live),) * 2)
    sets = connected_components(waits, connection="strong")[1]
    _, first, sizes = np.unique(sets, return_index=True, return_counts=True)
    chosen[first[sizes > 1]] = True
    return chosen


def restarts(model: Model, live: Pcis, final: Pcis) -> int:
    return int(np.sum(live != final) + temporary(model, live, final).sum())


def group_gains(
    interference: Interference, live: Pcis, final: Pcis, group_of: Pcis, count: int
) -> tuple[Float[np.ndarray, " groups"], sp.csr_array]:
    """What each group gains alone, and how much more once another has been made."""
    graph = interference.graph
    entries = np.flatnonzero(group_of[graph.rows] >= 0)
    rows, columns = graph.rows[entries], graph.columns[entries]
    neither, first, second, both = (
        interference.entry_costs(entries, plan[rows], other[columns])
        for plan, other in ((live, live), (final, live), (live, final), (final, final))
    )
    group, partner = group_of[rows], group_of[columns]
    inside, across = group == partner, (group != partner) & (partner >= 0)
    gains = np.bincount(group, np.where(inside, (neither - both) / 2, neither - first), count)
    extra = (first + second - neither - both)[across]
    return gains.astype(float), sp.csr_array(
        (extra, (group[across], partner[across])), (count,) * 2
    )
