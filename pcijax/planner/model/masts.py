"""The rules among the cells of one site and carrier, which are called a tower here."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from itertools import combinations, product

import numpy as np

from pcijax.core.errors import InputError
from pcijax.planner.model.cells import Cells
from pcijax.planner.model.geometry import MAX_PAIRS

_MOST_SEARCHED = 10  # cells of a tower whose 3^n patterns are all tried


@dataclass(frozen=True)
class Towers:
    small: list[list[int]]  # of two or three cells
    large: list[list[int]]  # in order of azimuth, cells with no direction last
    aimed: list[int]  # how many cells of each large tower have a direction

    @classmethod
    def of(cls, cells: Cells) -> "Towers":
        key = cells.site.astype(np.int64) * len(cells.carrier_names) + cells.carrier
        order = np.lexsort((cells.azimuth, key))
        towers = [t.tolist() for t in np.split(order, np.flatnonzero(np.diff(key[order])) + 1)]
        if sum(len(tower) ** 2 for tower in towers) > MAX_PAIRS:
            largest = max(towers, key=len)
            raise InputError(
                f"site {cells.site_names[cells.site[largest[0]]]!r} has {len(largest):,} cells on "
                "one carrier, over the limit: choose the right column with --column site=HEADER"
            )
        large = [tower for tower in towers if len(tower) > 3]
        aimed = [int(np.isfinite(cells.azimuth[tower]).sum()) for tower in large]
        return cls([tower for tower in towers if 1 < len(tower) <= 3], large, aimed)

    def pairs(self) -> np.ndarray:
        """Those that never share a PCI."""
        return _cliques(self.small + self.large)

    def adjacent_pairs(self) -> np.ndarray:
        """Those that differ mod 3: all of a small tower, and adjacent azimuths of a large one."""
        rings = (
            [tower[a], tower[b]]
            for tower, aimed in zip(self.large, self.aimed, strict=True)
            for a, b in _ring(aimed)
        )
        return _cliques([*self.small, *rings])

    def uneven(self, pci: np.ndarray) -> list[list[int]]:
        """The large towers whose residues are not evenly spread, whatever their new cells get."""
        return [tower for tower in self.large if _is_uneven(pci[tower])]

    def evening_pairs(self, live: np.ndarray, fixed: np.ndarray) -> np.ndarray:
        """Pairs that, by differing mod 3, spread the residues of the large towers evenly.

        Each tower is cut into triples. They are taken from the good pattern that is nearest to
        the live plan, so a tower that is good already has no need to change.
        """
        triples = []
        for tower, aimed in zip(self.large, self.aimed, strict=True):
            residues = np.where(live[tower] < 0, -1, live[tower] % 3)
            pattern = _nearest_pattern(residues, fixed[tower], aimed)
            by_residue = [np.array(tower)[pattern == residue] for residue in range(3)]
            for k in range(-(-len(tower) // 3)):
                triples.append([own[k] for own in by_residue if k < len(own)])
        pairs = _cliques(triples)
        return pairs[~fixed[pairs].all(axis=1)]

    def sss_groups(self, live: np.ndarray, fixed: np.ndarray) -> list[list[int]]:
        """The small towers. Where fixed cells disagree, the others follow the first of them."""
        groups = []
        for tower in self.small:
            held = [live[cell] // 3 for cell in tower if fixed[cell]]
            groups.append([cell for cell in tower if not fixed[cell] or live[cell] // 3 == held[0]])
        return groups


def _cliques(groups: Iterable[list[int]]) -> np.ndarray:
    pairs = [pair for group in groups for pair in combinations(group, 2)]
    return np.array(pairs, np.int32).reshape(-1, 2)


def _ring(size: int) -> list[tuple[int, int]]:
    return [(i, (i + 1) % size) for i in range(size if size > 2 else size - 1)]


def _is_uneven(pci: np.ndarray) -> bool:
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


def _nearest_pattern(residues: np.ndarray, fixed: np.ndarray, aimed: int) -> np.ndarray:
    patterns = _patterns(len(residues), aimed)
    if len(residues) > _MOST_SEARCHED:
        filled = residues.copy()
        for cell in np.flatnonzero(filled < 0):
            filled[cell] = np.bincount(filled[filled >= 0], minlength=3).argmin()
        patterns = np.concatenate([_good(filled[None], aimed), patterns])
    costs = np.where(fixed, len(residues), residues >= 0)
    return patterns[((patterns != residues) @ costs).argmin()]
