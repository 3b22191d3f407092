"""The best new PCIs for a few tied cells, while all other cells stay as they are.

Once the cells' residues mod 3 are chosen, each set that shares an SSS can take its best one alone.
So every pattern of residues gives one candidate, and the candidates are then priced exactly.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import product

import numpy as np

from pcijax.core.arrays import Bool, Float, Int
from pcijax.core.graph import Graph
from pcijax.planner.model.conventions import Tie, is_broken
from pcijax.planner.passes.costs import Costs, row_of
from pcijax.planner.passes.demands import Breach, Demands, Pcis

Part = tuple[int, ...]  # cells that move at once
Links = tuple[tuple[int, int, int, int], ...]  # two places in a part, their tie and its breach
_MOST_RESIDUES = 6  # that are chosen at once
_MOST_CHOICES = 24
_SHARING = (Tie.SAME_SSS, Tie.SAME_PCI)


@dataclass(frozen=True)
class Move:
    cells: list[int]
    pcis: Int[np.ndarray, " moved"]
    saving: float
    changes: int  # how many more live cells restart. It is negative if some are taken back.
    worth: float  # the saving for each of those, before their price

    def make(self, pci: Pcis) -> None:
        pci[self.cells] = self.pcis


def best_move(
    costs: Costs, pci: Pcis, parts: Iterable[Part], room: float = np.inf, thrifty: bool = False
) -> Move | None:
    """The move of one of these parts that saves most, or if `thrifty` most for each change.

    It makes at most `room` more changes. There is none if nothing can be saved.
    """
    parts = list(parts)
    if costs.period > 3:  # a single cell sees its mates' residues mod 4
        ties = costs.demands.ties
        cells = {cell for part in parts for cell in part}
        untied = (c for c in cells if not np.isin(ties.values[row_of(ties, c)], _SHARING).any())
        parts = list(dict.fromkeys([*parts, *((cell,) for cell in sorted(untied))]))
    moves = (_best_of_part(costs, pci, part, room, thrifty) for part in parts)
    found = [move for move in moves if move]
    return max(found, key=lambda move: move.worth if thrifty else move.saving, default=None)


def parts_of(demands: Demands, mast: Sequence[int], carrier: Pcis | None = None) -> list[Part]:
    """The sets of a mast's cells that are worth moving at once.

    With `carrier`, also each carrier's and each single cell, which can break ties.
    """
    links = _links(demands, cells := tuple(mast))
    block = _components(len(cells), [link for link in links if link[2] in _SHARING])
    slot = _components(len(cells), [link for link in links if link[2] == Tie.SAME_PCI])
    chosen = [set(block)]
    if len(set(slot)) > 3:
        chosen += [{block[a], block[b]} for a, b, _, _ in links] + [{label} for label in block]
    parts = [tuple(c for c, b in zip(cells, block, strict=True) if b in some) for some in chosen]
    if carrier is not None:
        parts += [tuple(c for c in cells if carrier[c] == carrier[one]) for one in cells]
        parts += [(cell,) for cell in cells]
    return list(dict.fromkeys(parts))


def choices(
    costs: Costs, pci: Pcis, part: Part
) -> tuple[Int[np.ndarray, "options part"], Float[np.ndarray, " options"]]:
    """The part's present PCIs, then its best for other residues, with their costs.

    None of them breaks a rule or a convention that the present ones keep.
    """
    period = costs.period
    options, total = _priced(costs, pci, part, period // 3)
    order = np.argsort(total[1:], kind="stable") + 1
    order = order[total[order] < total[0] + 10 * costs.ceiling]
    firsts = {
        row.tobytes(): place
        for row, place in zip(options[order[::-1]] % period, order[::-1], strict=True)
    }
    best = sorted(firsts.values(), key=total.__getitem__)
    kept = [0, *[place for place in best if (options[place] != options[0]).any()][:_MOST_CHOICES]]
    return options[kept], total[kept]


def _priced(
    costs: Costs, pci: Pcis, part: Part, classes: int = 1
) -> tuple[Int[np.ndarray, "options part"], Float[np.ndarray, " options"]]:
    """The part's present PCIs and the candidates, with what each costs."""
    cells, links = list(part), _links(costs.demands, part)
    now = pci[cells]
    pci[cells] = -1
    alone = np.stack([costs.of_cell(cell, pci) for cell in cells])
    pci[cells] = now
    shapes = _shapes(len(part), links)
    found = [_candidates(alone, *shape, classes) for shape in shapes]
    if costs.period > 3 and now.min() >= 0:
        # Cells that choose alone may agree mod 4. With their present residues they stay apart.
        other = (np.arange(alone.shape[1]) - now[:, None]) % costs.period != 0
        same = alone + costs.of_breach[Breach.FORBIDDEN] * other
        found += [_candidates(same, now[None] % 3, in_block, 1) for _, in_block in shapes]
    options = np.concatenate([now[None], *found])
    total = alone[np.arange(len(part)), options].sum(axis=1)
    return options, total + _together(costs, part, links, options)


def _best_of_part(costs: Costs, pci: Pcis, part: Part, room: float, thrifty: bool) -> Move | None:
    cells, (options, total) = list(part), _priced(costs, pci, part)
    live = costs.demands.live[cells]
    restarts = ((options != live) & (live >= 0)).sum(axis=1)
    saving, changes = total[0] - total, restarts - restarts[0]
    worth = (saving + costs.price * changes) / np.maximum(changes, 0.5)
    fits = (changes <= room) & (saving > 1e-12 * (1 + total[0]))
    if not fits.any():
        return None
    best = int(np.where(fits, worth if thrifty else -total, -np.inf).argmax())
    return Move(cells, options[best], float(saving[best]), int(changes[best]), float(worth[best]))


def _candidates(
    alone: Float[np.ndarray, "part pcis+1"],
    residues: Int[np.ndarray, "patterns part"],
    in_block: Bool[np.ndarray, "blocks part"],
    classes: int,
) -> Int[np.ndarray, "options part"]:
    """With `classes`, each block in turn also takes its best SSS of each remainder by that."""
    by_residue = alone[:, :-1].reshape(len(alone), -1, 3)
    by_sss = (
        in_block.astype(float) @ by_residue[np.arange(len(alone)), :, residues]
    )  # [patterns, blocks, sss]
    picks = [best := by_sss.argmin(axis=2)]
    for block, remainder in product(range(len(in_block) * (classes > 1)), range(classes)):
        picks.append(best.copy())
        picks[-1][:, block] = classes * by_sss[:, block, remainder::classes].argmin(1) + remainder
    return (3 * np.stack(picks)[:, :, in_block.argmax(axis=0)] + residues).reshape(-1, len(alone))


def _together(
    costs: Costs, part: Part, links: Links, options: Int[np.ndarray, "options part"]
) -> Float[np.ndarray, " options"]:
    """What the pairs within the part cost."""
    first, second, entries = _inside(costs.interference.graph, part)
    total = costs.interference.entry_costs(entries, options[:, first], options[:, second]).sum(1)
    first, second, entries = _inside(costs.demands.rivals, part)
    equal = (options[:, first] == options[:, second]) & (options[:, first] >= 0)
    total += equal @ costs.of_breach[costs.demands.rivals.values[entries]]
    first, second, tie, breach = np.array(links, int).reshape(-1, 4).T
    return total + is_broken(tie, options[:, first], options[:, second]) @ costs.of_breach[breach]


def _inside(graph: Graph, part: Part) -> Int[np.ndarray, "3 pairs"]:
    """The graph's pairs within a part: the places of their two cells, and their entries."""
    rows = [row_of(graph, cell) for cell in part[:-1]]
    entries = np.concatenate([np.empty(0, int), *(np.arange(r.start, r.stop) for r in rows)])
    cells = np.array(part)
    entry, second = np.nonzero(graph.columns[entries, None] == cells)
    first = np.searchsorted(cells, graph.rows[entries[entry]])
    return np.stack([first, second, entries[entry]])[:, first < second]


def _links(demands: Demands, part: Part) -> Links:
    first, second, entries = _inside(demands.ties, part)
    columns = first, second, demands.ties.values[entries], demands.tie_breach[entries]
    return tuple(zip(*(column.tolist() for column in columns), strict=True))


@lru_cache(maxsize=4096)
def _shapes(size: int, links: Links) -> list[tuple[np.ndarray, np.ndarray]]:
    """Patterns of residues and sets that share an SSS: with all ties kept, then with ever fewer."""
    sharing = [link for link in links if link[2] in _SHARING]
    binding = [link for link in sharing if link[3] > Breach.WISH]
    labels = {
        (
            _components(size, [link for link in kept if link[2] == Tie.SAME_PCI]),
            _components(size, kept),
        )
        for kept in (sharing, binding, [link for link in binding if link[2] == Tie.SAME_SSS], [])
    }
    return [
        (_residues(slot, links), np.unique(block)[:, None] == block)
        for slot, block in sorted(labels)
        if len(set(slot)) <= _MOST_RESIDUES
    ]


def _residues(slot: tuple[int, ...], links: Links) -> Int[np.ndarray, "patterns part"]:
    names, index = np.unique(slot, return_inverse=True)
    patterns = _all_patterns(len(names))[:, index]
    apart = [patterns[:, a] != patterns[:, b] for a, b, tie, _ in links if tie == Tie.DIFFER_MOD_3]
    good = np.all(apart, axis=0) if apart and len(names) > 3 else np.ones(len(patterns), bool)
    return patterns[good] if good.any() else patterns


@cache
def _all_patterns(size: int) -> Int[np.ndarray, "patterns size"]:
    return np.array(list(product(range(3), repeat=size)))


def _components(size: int, links: Iterable[Sequence[int]]) -> tuple[int, ...]:
    """A label for each place, shared by those that the links connect."""
    label = list(range(size))
    for a, b, *_ in links:
        low, high = sorted((label[a], label[b]))
        label = [low if each == high else each for each in label]
    return tuple(label)
