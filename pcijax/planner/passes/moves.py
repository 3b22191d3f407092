"""The best new PCIs for a few tied cells, while all other cells stay as they are.

Once the cells' residues mod 3 are chosen, each set that shares an SSS can take its best one alone.
So every pattern of residues gives one candidate, and the candidates are then priced exactly.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import permutations, product

import numpy as np

from pcijax.core.arrays import Bool, Float, Int
from pcijax.core.graph import Graph
from pcijax.planner.model.conventions import Tie, is_broken
from pcijax.planner.model.demands import Breach, Demands, Pcis
from pcijax.planner.passes.costs import Costs, row_of

Part = tuple[int, ...]  # cells that move at once
Links = tuple[tuple[int, int, int, int], ...]  # two places in a part, their tie and its breach
_MOST_RESIDUES = 6  # that are chosen at once
_MOST_BLOCKS = 3  # whose residues mod 4 or 6 are chosen at once
_TURNS = np.array(list(permutations(range(3))))
_SHARING = (Tie.SAME_SSS, Tie.SAME_PCI)


@dataclass(frozen=True)
class MastMove:
    cells: list[int]
    pcis: Int[np.ndarray, " moved"]
    saving: float
    changes: int  # how many more live cells restart. It is negative if some are taken back.
    worth: float  # the saving for each of those, before their price

    def make(self, pci: Pcis) -> None:
        pci[self.cells] = self.pcis


def best_move(
    costs: Costs, pci: Pcis, parts: Iterable[Part], held: Pcis | None = None
) -> MastMove | None:
    """The move of one of these parts that saves most. There is none if nothing can be saved."""
    best = None
    for part in parts:
        cells, (options, total) = list(part), priced(costs, pci, part, held)
        new, saving = options[total.argmin()], total[0] - total.min()
        if saving > (best.saving if best else 1e-12 * (1 + total[0])):
            live = costs.demands.live[cells]
            changes = int((live >= 0) @ (1 * (new != live) - (options[0] != live)))
            worth = (saving + costs.price * changes) / max(changes, 0.5)
            best = MastMove(cells, new, float(saving), changes, float(worth))
    return best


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
    if carrier is not None and len(cells) > _MOST_BLOCKS:
        parts += [tuple(c for c in cells if carrier[c] == carrier[one]) for one in cells]
        parts += [(cell,) for cell in cells]
    return list(dict.fromkeys(parts))


def priced(
    costs: Costs, pci: Pcis, part: Part, held: Pcis | None = None
) -> tuple[Int[np.ndarray, "options part"], Float[np.ndarray, " options"]]:
    """The part's present PCIs and then the candidates, with what each costs."""
    cells, links = list(part), _links(costs.demands, part)
    held = pci if held is None else held
    now, had = pci[cells], held[cells]
    pci[cells] = held[cells] = -1
    alone = np.stack([costs.of_cell(cell, pci, held) for cell in cells])
    pci[cells], held[cells] = now, had
    found = [now[None]]
    for residues, in_block in _shapes(len(part), links):
        patterns = _TURNS[:, now % 3] if residues is None else residues
        classes = costs.period // 3 if len(in_block) <= _MOST_BLOCKS else 1
        found.append(_candidates(alone, patterns, in_block, classes))
    options = np.concatenate(found)
    total = alone[np.arange(len(part)), options].sum(axis=1)
    return options, total + _together(costs, part, links, options)


def _candidates(
    alone: Float[np.ndarray, "part pcis+1"],
    residues: Int[np.ndarray, "patterns part"],
    in_block: Bool[np.ndarray, "blocks part"],
    classes: int,
) -> Int[np.ndarray, "options part"]:
    """Each block takes its best SSS of each remainder by `classes`, in every combination."""
    by_residue, block = alone[:, :-1].reshape(len(alone), -1, 3), in_block.argmax(axis=0)
    by_sss = in_block.astype(float) @ by_residue[np.arange(len(alone)), :, residues]
    best = by_sss.reshape(len(residues), len(in_block), -1, classes).argmin(axis=2)
    remainders = _all_patterns(classes, len(in_block))[:, block]
    sss = classes * best[:, block, remainders] + remainders
    return (3 * sss + residues[:, None]).reshape(-1, len(alone))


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
def _shapes(size: int, links: Links) -> list[tuple[np.ndarray | None, np.ndarray]]:
    """Patterns of residues and sets that share an SSS: with all ties kept, then with ever fewer.

    Where there are too many patterns, the present residues can only be exchanged.
    """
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
    ]


def _residues(slot: tuple[int, ...], links: Links) -> Int[np.ndarray, "patterns part"] | None:
    names, index = np.unique(slot, return_inverse=True)
    if len(names) > _MOST_RESIDUES:
        return None
    patterns = _all_patterns(3, len(names))[:, index]
    apart = [patterns[:, a] != patterns[:, b] for a, b, tie, _ in links if tie == Tie.DIFFER_MOD_3]
    good = np.all(apart, axis=0) if apart and len(names) > 3 else np.ones(len(patterns), bool)
    return patterns[good] if good.any() else patterns


@cache
def _all_patterns(values: int, size: int) -> Int[np.ndarray, "patterns size"]:
    return np.array(list(product(range(values), repeat=size)))


def _components(size: int, links: Iterable[Sequence[int]]) -> tuple[int, ...]:
    """A label for each place, shared by those that the links connect."""
    label = list(range(size))
    for a, b, *_ in links:
        low, high = sorted((label[a], label[b]))
        label = [low if each == high else each for each in label]
    return tuple(label)
