"""The conventions that a live plan follows, and the cells that a new plan holds to each."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from itertools import combinations, pairwise

import numpy as np

from pcijax.core.arrays import Bool, Int
from pcijax.planner.model.cells import PCI_COUNTS, Cells
from pcijax.planner.model.geometry import groups_of
from pcijax.planner.model.masts import Towers
from pcijax.planner.options.rules import Rules

Pcis = Int[np.ndarray, " cells"]
_FOLLOWED = 0.8  # the share of a live plan that makes a convention
_BY_CHANCE = 0.01  # a pattern that is likelier than this in a random plan shows nothing


class Tie(IntEnum):
    """How the PCI of a first cell is bound to that of a second."""

    DIFFER_MOD_3 = 0
    SAME_SSS = 1
    SAME_PCI = 2
    NEXT_RESIDUE = 3  # the second's residue mod 3 follows the first's
    PREVIOUS_RESIDUE = 4


def is_broken(tie: np.ndarray | int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """A cell with no PCI breaks no tie."""
    step = (second - first) % 3
    ways = step == 0, first // 3 != second // 3, first != second, step != 1, step != 2
    return np.choose(tie, ways) & (first >= 0) & (second >= 0)


def ties(tie: Tie, pairs: Iterable[tuple[int, int]] | np.ndarray) -> Int[np.ndarray, "ties 3"]:
    """Rows of first cell, second cell and tie."""
    listed = np.array(pairs if isinstance(pairs, np.ndarray) else list(pairs), int).reshape(-1, 2)
    return np.column_stack([listed, np.full(len(listed), tie)])


def within(groups: Iterable[Iterable[int]]) -> Iterator[tuple[int, int]]:
    return (pair for group in groups for pair in combinations(group, 2))


@dataclass(frozen=True)
class Domain:
    """The PCIs that some cells keep to."""

    cells: Int[np.ndarray, " members"]
    pcis: Bool[np.ndarray, " pcis"]


@dataclass(frozen=True, eq=False)
class Convention:
    name: str  # "sss", "azimuth", "sector" or "ranges", as `Rules.ignore_conventions` has them
    following: int  # masts, sectors or cells of the live plan
    out_of: int
    ties: Int[np.ndarray, "ties 3"] = field(default_factory=lambda: ties(Tie.SAME_SSS, []))
    # Ties that the live plan breaks. They are followed where a cell changes anyway.
    wishes: Int[np.ndarray, "wishes 3"] = field(default_factory=lambda: ties(Tie.SAME_SSS, []))
    domains: tuple[Domain, ...] = ()
    cell_class: str = ""  # of a range
    span: tuple[int, int] | None = None  # its first and last PCI

    def broken(self, live: Pcis, pci: Pcis) -> Int[np.ndarray, " breakers"]:
        """The cells whose new PCIs do not follow the convention."""
        first, second, tie = self.ties.T
        found = [self.ties[is_broken(tie, pci[first], pci[second]), :2].ravel()]
        found += [d.cells[~d.pcis.take(pci[d.cells], mode="clip")] for d in self.domains]
        cells = np.unique(np.concatenate(found))
        return cells[(pci[cells] != live[cells]) & (pci[cells] >= 0)]


def conventions_of(
    cells: Cells, rules: Rules, live: Pcis, mast: Pcis, towers: Towers, sector: Callable[[], Pcis]
) -> tuple[Convention, ...]:
    found: list[Convention] = []
    if rules.keeps("sss"):
        found += one_sss(cells, live, mast, towers)
    if rules.keeps("azimuth"):
        found += azimuth_order(cells, live, towers)
    if rules.keeps("sector") and len(cells.carrier_names) > 1:
        found += one_pci_per_sector(cells, live, sector())
    if rules.keeps("ranges"):
        found += class_ranges(cells, live, rules.class_pools)
    return tuple(found)


def one_sss(cells: Cells, live: Pcis, mast: Pcis, towers: Towers) -> Iterator[Convention]:
    """Cells that share an SSS on a mast or a site go on sharing one, and new cells join them."""
    sss, few = (live // 3).tolist(), towers.small + towers.indoor
    following, out_of = agreeing(towers.small, sss)
    if not is_convention(following, out_of, 3 / PCI_COUNTS[cells.tech]):
        return
    sharing = []
    for owner in mast, cells.site:
        label = np.unique(np.c_[owner, cells.carrier, live // 3], axis=0, return_inverse=True)[1]
        sharing += [group for group in groups_of(label.ravel()) if sss[group[0]] >= 0]
    new = (
        sorted((cell for cell in tower if sss[cell] < 0), key=lambda cell: cells.site[cell])
        for tower in towers.large
    )
    few_or_new = few + [tower[i : i + 3] for tower in new for i in range(0, len(tower), 3)]
    bound = set(within(map(sorted, sharing + with_new_cells(few_or_new, sss, 3))))
    wished = set(within(map(sorted, towers.small))) - bound
    kept, wishes = (ties(Tie.SAME_SSS, sorted(pairs)) for pairs in (bound, wished))
    yield Convention("sss", following, out_of, kept, wishes)


def one_pci_per_sector(cells: Cells, live: Pcis, sector: Pcis) -> Iterator[Convention]:
    sectors, pci = groups_of(sector), live.tolist()
    following, out_of = agreeing(sectors, pci)
    if is_convention(following, out_of, 1 / PCI_COUNTS[cells.tech]):
        bound = {(a, b) for a, b in within(sectors) if pci[a] == pci[b]}
        bound |= set(within(with_new_cells(sectors, pci, len(pci))))
        wished = set(within(sectors)) - bound
        kept, wishes = (ties(Tie.SAME_PCI, sorted(pairs)) for pairs in (bound, wished))
        yield Convention("sector", following, out_of, kept, wishes)


def azimuth_order(cells: Cells, live: Pcis, towers: Towers) -> Iterator[Convention]:
    """The residues are 0, 1, 2 clockwise from north, or at least clockwise from some sector."""
    azimuth, residue = (cells.azimuth % 360).tolist(), np.where(live < 0, -1, live % 3).tolist()
    aimed = [sorted(tower, key=azimuth.__getitem__) for tower in towers.small + towers.large]
    aimed = [t for t in aimed if all(azimuth[a] < azimuth[b] for a, b in pairwise(t))]
    patterns = [tuple(residue[cell] for cell in tower) for tower in aimed]
    seen = Counter(pattern for pattern in patterns if len(pattern) == 3 and min(pattern) >= 0)
    from_north, clockwise = seen[0, 1, 2], seen[0, 1, 2] + seen[1, 2, 0] + seen[2, 0, 1]
    is_strict = is_convention(from_north, seen.total(), 1 / 6)
    if not (is_strict or is_convention(clockwise, seen.total(), 1 / 2)):
        return
    pinned, steps = np.full(len(live), -1), list[tuple[int, int]]()
    for tower, pattern in zip(aimed, patterns, strict=True):
        if len(tower) % 3 == 1:  # the last residue would be the first again
            continue
        wanted = [place % 3 for place in range(len(tower))]
        if len(tower) == 2 and 0 <= pattern[0] < pattern[1]:
            wanted = list(pattern)
        known = [(now, then) for now, then in zip(pattern, wanted, strict=True) if now >= 0]
        shifts = {(now - then) % 3 for now, then in known}
        if is_strict and shifts <= {0}:
            pinned[tower] = wanted
        elif len(tower) > 2 and len(shifts) <= 1:
            steps += pairwise(tower)
    pcis = np.arange(PCI_COUNTS[cells.tech])
    yield Convention(
        "azimuth",
        from_north if is_strict else clockwise,
        seen.total(),
        ties(Tie.NEXT_RESIDUE, steps),
        domains=tuple(Domain(np.flatnonzero(pinned == r), pcis % 3 == r) for r in range(3)),
    )


def class_ranges(cells: Cells, live: Pcis, ruled: Iterable[str]) -> Iterator[Convention]:
    """The ranges that set a class apart from the other cells, unless a rule gives it a pool."""
    count = PCI_COUNTS[cells.tech]
    names, kind = np.unique([name.casefold() for name in cells.classes], return_inverse=True)
    known, skipped = (live >= 0) & (live < count), {"", *(name.casefold() for name in ruled)}
    # The cells of a site were numbered together, so they are one observation.
    first = np.unique(np.c_[cells.site, kind, live // 3][known], axis=0, return_index=True)[1]
    sample = np.flatnonzero(known)[first]
    for number, name in enumerate(names.tolist() if len(names) < len(sample) else []):
        ours, others = (
            live[sample[(kind[sample] == number) == is_member]] // 3 for is_member in (True, False)
        )
        if name in skipped or not (span := _range_apart(ours, others, count // 3)):
            continue
        members, pcis = np.flatnonzero(kind == number), np.zeros(count, bool)
        pcis[3 * span[0] : 3 * span[1] + 3] = True
        numbered = live[members[known[members]]]
        if pcis[numbered].mean() >= _FOLLOWED:
            yield Convention(
                "ranges",
                int(pcis[numbered].sum()),
                len(numbered),
                domains=(Domain(members, pcis),),
                cell_class=cells.classes[members[0]],
                span=(3 * span[0], 3 * span[1] + 2),
            )


def _range_apart(ours: np.ndarray, others: np.ndarray, count: int) -> tuple[int, int] | None:
    """The first and last SSS of the range that best tells two sets of cells apart."""
    if (smaller := min(len(ours), len(others))) < 2:
        return None
    held, foreign = (np.r_[0, np.bincount(sss, minlength=count).cumsum()] for sss in (ours, others))
    inside, intruders = (totals[None, 1:] - totals[:-1, None] for totals in (held, foreign))
    width = np.arange(count) - np.arange(count)[:, None]
    merit = inside / len(ours) - intruders / len(others) - 1e-9 * width
    merit[inside < _FOLLOWED * len(ours)] = -np.inf
    first, last = map(int, np.unravel_index(merit.argmax(), merit.shape))
    members_inside, mixed = inside[first, last], intruders[first, last]
    ways = _log_ways(len(ours), members_inside) + _log_ways(len(others), mixed)
    chance = smaller * math.exp(ways - _log_ways(len(ours) + len(others), members_inside + mixed))
    if merit[first, last] < 0.5 or chance > _BY_CHANCE:
        return None
    # Ranges are filled from the bottom, so the true one probably has room above.
    above = others[others > last].min(initial=count)
    return first, int(min(last + (last - first + 2) // 2, above - 1))


def _log_ways(total: int, chosen: int) -> float:
    return math.lgamma(total + 1) - math.lgamma(chosen + 1) - math.lgamma(total - chosen + 1)


def is_convention(following: int, out_of: int, chance: float) -> bool:
    """Whether enough follow a pattern that one would follow with this chance in a random plan."""
    if not following or following < _FOLLOWED * out_of:
        return False
    luck = following * math.log(chance) + (out_of - following) * math.log(1 - chance)
    return following > 1 and _log_ways(out_of, following) + luck <= math.log(_BY_CHANCE)


def agreeing(groups: list[list[int]], values: list[int]) -> tuple[int, int]:
    """Of the groups with two or more known values, how many have only one, and how many are."""
    known = ([values[cell] for cell in group if values[cell] >= 0] for group in groups)
    distinct = [len(set(group)) for group in known if len(group) > 1]
    return distinct.count(1), len(distinct)


def with_new_cells(groups: list[list[int]], values: list[int], most: int) -> list[list[int]]:
    """For each group that has new cells: those, and the live ones with its commonest value."""
    joined = []
    for group in groups:
        if new := [cell for cell in group if values[cell] < 0]:
            known = Counter(values[cell] for cell in group if values[cell] >= 0)
            usual = {value for value, _ in known.most_common(1)}
            joined.append(sorted([cell for cell in group if values[cell] in usual] + new)[:most])
    return joined
