"""Whether a log or a report was made before some PCIs changed, or after."""

import numpy as np

from pcijax.planner.model.doubts import Assumption, Remark, Topic
from pcijax.planner.read.relations.rows import Matched

_CLEARLY = 1.5  # how much better a cell must fit a signal than the other candidate does
# With this share of signals against the rest, a file is from during the changes. In real reports
# from one side of them, far cells alone put up to a fifth on the other.
_MIXED = 0.3


def pcis_of_its_time(
    then: Matched, now: Matched, old: np.ndarray, new: np.ndarray
) -> tuple[np.ndarray, Remark]:
    """The PCIs that were on the air, from how a file matches the old ones and today's."""
    votes, differ = np.zeros((2, len(old)), int), False
    for (old_cell, old_misfit), (cell, misfit) in zip(then.fits, now.fits, strict=False):
        votes[0] += np.bincount(old_cell[_CLEARLY * old_misfit < misfit], minlength=len(old))
        votes[1] += np.bincount(cell[_CLEARLY * misfit < old_misfit], minlength=len(old))
        differ |= bool((old_cell != cell).any())
    before, after = votes.sum(axis=1)
    evidence = f"of its signals, {before:,} fit the old PCIs better and {after:,} today's"
    if before == after == 0:
        said = "nothing shows whether it is from before the changes, so today's PCIs are taken"
        return new, Assumption(Topic.MEASUREMENTS, said) if differ else "no change affects it"
    pci, when = (old, "before") if before > after else (new, "after")
    if min(before, after) > _MIXED * (before + after):
        pci = np.select([votes[0] > votes[1], votes[0] < votes[1]], [old, new], pci)
        when = "during"
    said = f"it is matched by the PCIs from {when} the changes: {evidence}"
    return pci, Assumption(Topic.MEASUREMENTS if when == "after" else Topic.OLD_PCIS, said)
