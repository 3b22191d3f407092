"""Masts, and the rules among their cells. A tower is the cells of one mast on one carrier."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from itertools import combinations, product

import numpy as np
from scipy.spatial import KDTree

from pcijax.core.arrays import Bool, Int
from pcijax.core.errors import InputError
from pcijax.core.spelling import option
from pcijax.planner.model import geometry
from pcijax.planner.model.cells import Cells
from pcijax.planner.model.geometry import MAX_PAIRS, Pairs, distinct_rows, groups_of, in_layers

# Four decimals of a degree move a position by up to 16 m. One site's antennas may share a roof.
_MAST_KM, _ROOF_KM = 0.016, 0.06
# No mast has more on one carrier: such a position is a placeholder, or that of a baseband hotel.
MOST_ON_A_MAST = 12
_MOST_SEARCHED = 10  # cells of a tower whose 3^n patterns are all tried


def find_masts(cells: Cells) -> tuple[Int[np.ndarray, " cells"], Int[np.ndarray, " crowded"]]:
    """Each cell's mast, and the cells at positions too crowded to be one, where sites stand in.

    Sites also stand in where there is no position. Indoor cells have masts of their own.
    """
    indoor, where = cells.indoor, np.nan_to_num(geometry.points(cells))
    own_site = _nearby(in_layers(where, 2 * cells.site + indoor), _ROOF_KM)
    placed = np.flatnonzero(~np.isnan(cells.lat))
    any_site = placed[_nearby(in_layers(where, indoor)[placed], _MAST_KM)]
    by_site = geometry.connected(len(cells), own_site)
    mast = geometry.connected(len(cells), np.concatenate([own_site, any_site]))
    tower = np.unique(_on_carrier(cells, mast), return_inverse=True)[1]
    crowded = np.isin(mast, mast[np.bincount(tower)[tower] > MOST_ON_A_MAST])
    mast = np.unique(np.where(crowded, -1 - by_site, mast), return_inverse=True)[1]
    return mast.astype(np.int32), np.flatnonzero(crowded & ~np.isnan(cells.lat))


def off_the_air(cells: Cells) -> Bool[np.ndarray, " cells"]:
    """A cell with no PCI is not on the air either, but it is to be planned."""
    return (cells.pci >= 0) & (cells.off_air is not None and cells.off_air)


def sharing_equipment(cells: Cells, mast: Int[np.ndarray, " cells"]) -> Pairs:
    """The pairs of one mast, site or base station on one carrier, which never share a PCI."""
    owners = [mast, cells.site]
    if cells.station is not None:
        owners.append(np.where(cells.station < 0, -1 - np.arange(len(cells)), cells.station))
    groups = {tuple(group) for owner in owners for group in groups_of(_on_carrier(cells, owner))}
    if sum(len(group) ** 2 for group in groups) > MAX_PAIRS:
        largest = max(groups, key=len)
        raise InputError(
            f"the site of {cells.names[largest[0]]} has {len(largest):,} cells on one carrier, "
            f"over the limit: choose the right column with {option('columns', like='site=HEADER')}"
        )
    return _cliques(sorted(groups))


@dataclass(frozen=True)
class Towers:
    small: list[list[int]]  # of two or three cells
    large: list[list[int]]  # in order of azimuth, cells with no direction last
    aimed: list[int]  # how many cells of each large tower have a direction
    indoor: list[list[int]]  # of two or three cells. Floors keep them apart, so no rule binds them.

    @classmethod
    def of(cls, cells: Cells, mast: Int[np.ndarray, " cells"]) -> "Towers":
        """A combined cell stands on a tower once, and a cell that is off the air on none."""
        tower, rows = _on_carrier(cells, mast), np.arange(len(cells))
        stands = ~off_the_air(cells)
        if cells.combined is not None:
            first, same = distinct_rows(np.c_[tower, cells.combined])
            stands &= (cells.combined < 0) | (first[same] == rows)
        towers = groups_of(np.where(stands, tower, -1 - rows), cells.azimuth)
        indoor = cells.indoor
        large = [tower for tower in towers if len(tower) > 3 and not indoor[tower[0]]]
        aimed = [int(np.isfinite(cells.azimuth[tower]).sum()) for tower in large]
        few = [tower for tower in towers if len(tower) <= 3]
        inside = [tower for tower in few if indoor[tower[0]]]
        return cls([tower for tower in few if not indoor[tower[0]]], large, aimed, inside)

    def indoor_pairs_apart(self, live: np.ndarray) -> Pairs:
        """The indoor pairs that differ mod 3 now. Somebody chose that, so a plan keeps it."""
        pairs = _cliques(self.indoor)
        first, second = live[pairs.T]
        return pairs[(first >= 0) & (second >= 0) & ((first - second) % 3 != 0)]

    def sharing_sss(self, live: np.ndarray) -> list[list[int]]:
        """The towers whose live cells, two or more, have one SSS."""
        sss = np.where(live < 0, -1, live // 3).tolist()
        known = ((t, [sss[c] for c in t if sss[c] >= 0]) for t in self.small + self.indoor)
        return [tower for tower, values in known if len(values) > 1 == len(set(values))]

    def adjacent_pairs(self) -> Pairs:
        """Those that differ mod 3: all of a small tower, and adjacent azimuths of a large one."""
        rings = (
            [tower[a], tower[b]]
            for tower, aimed in zip(self.large, self.aimed, strict=True)
            for a, b in _ring(aimed)
        )
        return _cliques([*self.small, *rings])

    def evening_pairs(self, live: np.ndarray, fixed: np.ndarray, sss: np.ndarray) -> Pairs:
        """Pairs that, by differing mod 3, spread the residues of the large towers evenly.

        Each tower is cut into triples. They are taken from the good pattern that is nearest to
        the live plan, so a tower that is good already has no need to change. Cells with one
        label in `sss` are to share an SSS, so they get different residues where that can be.
        """
        triples = []
        for tower, aimed in zip(self.large, self.aimed, strict=True):
            residues = np.where(live[tower] < 0, -1, live[tower] % 3)
            pattern = _nearest_pattern(residues, fixed[tower], aimed, sss[tower])
            by_residue = [np.array(tower)[pattern == residue] for residue in range(3)]
            for k in range(-(-len(tower) // 3)):
                triples.append([group[k] for group in by_residue if k < len(group)])
        pairs = _cliques(triples)
        return pairs[~fixed[pairs].all(axis=1)]

    def sss_groups(self, live: np.ndarray, fixed: np.ndarray) -> list[list[int]]:
        """The small towers. Where fixed cells disagree, the others follow the first of them."""
        groups = []
        for tower in self.small:
            held = [live[cell] // 3 for cell in tower if fixed[cell]]
            groups.append([cell for cell in tower if not fixed[cell] or live[cell] // 3 == held[0]])
        return groups


def _on_carrier(cells: Cells, owner: np.ndarray) -> np.ndarray:
    return owner.astype(np.int64) * len(cells.carrier_names) + cells.carrier


def _nearby(where: np.ndarray, km: float) -> Pairs:
    """Enough pairs to connect the points that are this near, however many coincide."""
    first, place = distinct_rows(where)
    between = first[KDTree(where[first]).query_pairs(km, output_type="ndarray")]
    return np.concatenate([np.stack([np.arange(len(where)), first[place]], axis=1), between])


def _cliques(groups: Iterable[Iterable[int]]) -> Pairs:
    pairs = [pair for group in groups for pair in combinations(group, 2)]
    return np.array(pairs, np.int32).reshape(-1, 2)


def _ring(size: int) -> list[tuple[int, int]]:
    return [(i, (i + 1) % size) for i in range(size if size > 2 else size - 1)]


def crowded_pair(tower: list[int], pci: np.ndarray) -> tuple[int, int] | None:
    """Two cells of the commonest residue, if a large tower is uneven."""
    if not is_uneven(own := pci[tower]):
        return None
    crowded = np.bincount(own[own >= 0] % 3).argmax()
    first, second, *_ = (tower[n] for n in np.flatnonzero((own >= 0) & (own % 3 == crowded)))
    return first, second


def is_uneven(pci: np.ndarray) -> bool:
    """Whether a tower's residues are not evenly spread, whatever its new cells get."""
    counts, least = np.bincount(pci[pci >= 0] % 3, minlength=3), len(pci) // 3
    return bool(counts.max() > -(-len(pci) // 3) or np.maximum(counts, least).sum() > len(pci))


def _good(patterns: np.ndarray, aimed: int) -> np.ndarray:
    counts = (patterns[:, :, None] == np.arange(3)).sum(axis=1)
    good = np.ptp(counts, axis=1) <= 1
    for a, b in _ring(aimed):
        good &= patterns[:, a] != patterns[:, b]
    return patterns[good]


@cache
def _patterns(size: int, aimed: int) -> np.ndarray:
    if size <= _MOST_SEARCHED:
        return _good(np.array(list(product(range(3), repeat=size))), aimed)
    cycle = np.arange(size) % 3
    if aimed > 1 and aimed % 3 == 1:  # the ring would close on its first residue
        cycle[aimed - 2 : aimed] = 0, 2
    return (cycle + np.arange(3)[:, None]) % 3


def _nearest_pattern(
    residues: np.ndarray, fixed: np.ndarray, aimed: int, sss: np.ndarray
) -> np.ndarray:
    patterns = _patterns(len(residues), aimed)
    if len(residues) > _MOST_SEARCHED:
        filled = residues.copy()
        for cell in np.flatnonzero(filled < 0):
            filled[cell] = np.bincount(filled[filled >= 0], minlength=3).argmin()
        patterns = np.concatenate([_good(filled[None], aimed), patterns])
    size, (first, second) = len(residues), np.nonzero(np.triu(sss[:, None] == sss, 1))
    costs = (patterns != residues) @ np.where(fixed, size**4, residues >= 0)
    costs = costs + size * (patterns[:, first] == patterns[:, second]).sum(axis=1)
    in_azimuth_order = (patterns == np.arange(size) % 3).all(axis=1)
    return patterns[(costs - in_azimuth_order / 2).argmin()]
