"""Customs that the live plan follows, and that a new plan would break unless it is told not to."""

from collections.abc import Iterator

import numpy as np

from pcijax.core.arrays import Int
from pcijax.planner import wording
from pcijax.planner.model.build import Model
from pcijax.planner.model.geometry import groups_of

_CUSTOM = 0.5  # more than this share of groups do not agree by chance


def broken_customs(model: Model, pci: Int[np.ndarray, " cells"]) -> Iterator[str]:
    live, rules = model.cells.pci, model.rules
    if not rules.same_pci_per_sector and (counts := _broken(groups_of(model.sector), live, pci)):
        yield wording.splits_sectors(*counts)
    if rules.site_rule in ("auto", "mod3") and (
        counts := _broken(model.towers.small, live // 3, pci // 3)
    ):
        yield wording.splits_sss(*counts)


def _broken(
    groups: list[list[int]], before: Int[np.ndarray, " cells"], after: Int[np.ndarray, " cells"]
) -> tuple[int, int, int] | None:
    """How many groups agree now, out of how many, and how many will not, if that is a custom."""
    old, new = before.tolist(), after.tolist()
    known = [(g, own) for g in groups if len(own := [old[c] for c in g if old[c] >= 0]) > 1]
    agreeing = [group for group, own in known if len(set(own)) == 1]
    broken = sum(len({new[cell] for cell in group}) > 1 for group in agreeing)
    is_custom = len(agreeing) > _CUSTOM * len(known)
    return (len(agreeing), len(known), broken) if is_custom and broken else None
