"""Orders of moves on bare graphs, against a replay and against brute force."""

from itertools import combinations, permutations

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp

from pcijax.planner.rollout.cycles import feedback_set, on_cycles
from pcijax.planner.rollout.moves import Journey, Route
from pcijax.planner.rollout.waves import Preferences, pack


def journey(edges, live, final, pool):
    guarded = np.zeros((len(live),) * 2, bool)
    for a, b in edges:
        guarded[a, b] = guarded[b, a] = True
    pools = np.isin(np.arange(504), pool)[None]
    plans = np.array(live), np.array(final)
    return Journey(sp.csr_array(guarded), *plans, pools, np.zeros(len(live), int), (3, 6, 30))


def waves_of(trip, size=None, mast=None):
    route, changing = Route(trip), np.flatnonzero(trip.live != trip.final).tolist()
    moves, blocked = route.moves, [] if route.bring(changing) else changing
    cells = np.arange(len(trip.live))
    conflicts = [(a, b) for a, b, _ in clashes(trip, trip.live)]
    wishes = Preferences(
        np.array(conflicts, int).reshape(-1, 2),
        cells if mast is None else np.array(mast),
        cells * 0,
    )
    waves = pack(moves, wishes, size)
    return [[(moves[m].cell, moves[m].old, moves[m].new) for m in wave] for wave in waves], blocked


def clashes(trip, pci):
    pairs = np.argwhere(np.triu(trip.guarded.toarray()) & (pci == pci[:, None]) & (pci >= 0))
    return {(a, b, pci[a]) for a, b in pairs.tolist()}


def colouring(graph, pcis, rng):
    """Valid where the pool allows, so that tight cases have some conflicts of their own."""
    pci = np.full(len(graph), -1)
    for cell in rng.permutation(len(graph)):
        pci[cell] = rng.choice(list(set(range(pcis)) - set(pci[list(graph[cell])])) or pcis)
    return pci


def test_any_order_within_waves_is_safe_both_ways():
    parked = stuck = 0
    for seed in range(400):
        rng = np.random.default_rng(seed)
        count, pcis = rng.integers(4, 40), rng.integers(3, 12)
        graph = nx.gnp_random_graph(count, min(rng.uniform(0.5, 2) * pcis / count, 1), seed)
        live, final = colouring(graph, pcis, rng), colouring(graph, pcis, rng)
        live[rng.random(count) < 0.05] = -1
        pool, size = range(pcis + seed % 3), [None, 1, 2, 5][seed % 4]
        trip = journey(graph.edges, live, final, pool)
        waves, blocked = waves_of(trip, size, rng.integers(0, count // 3, count))
        allowed, now = clashes(trip, live) | clashes(trip, final), live.copy()
        back = [[(cell, new, old) for cell, old, new in wave] for wave in waves[::-1]]
        reached = np.where(np.isin(np.arange(count), blocked), live, final)
        for way, end in (waves, reached), (back, live):
            for wave in way:
                assert 0 < len({cell for cell, *_ in wave}) == len(wave) <= (size or count)
                for cell, old, new in rng.permutation(wave):
                    assert now[cell] == old != new and (new in pool or new == live[cell])
                    now[cell] = new
                    assert clashes(trip, now) <= allowed, seed
                # Whatever the shuffle, no cell takes what a rival gives up in the same wave.
                for (a, _, taken), (b, given_up, _) in permutations(wave, 2):
                    if graph.has_edge(a, b) and taken == given_up >= 0:
                        assert (*sorted((a, b)), taken) in allowed, seed
            assert (now == end).all()
        parked += sum(map(len, waves)) > np.sum(reached != live)
        stuck += bool(blocked)
    assert parked > 100 and stuck > 10


def test_cycles_are_broken_with_the_fewest_cells_or_one_more():
    excess = []
    for seed in range(150):
        graph = nx.gnp_random_graph(10, 0.15 + seed % 4 * 0.05, seed, directed=True)

        def acyclic_without(cells, graph=graph):
            return nx.is_directed_acyclic_graph(graph.subgraph(set(graph) - set(cells)))

        cycles = on_cycles({cell: set(graph[cell]) for cell in graph})
        chosen = feedback_set(cycles, set(graph))
        assert acyclic_without(chosen)
        fewer = (k for k in range(len(chosen)) if any(map(acyclic_without, combinations(graph, k))))
        excess.append(len(chosen) - next(fewer, len(chosen)))
    assert max(excess) <= 1 and sum(excess) <= 3


def test_a_rotation_parks_one_cell_on_a_pci_that_interferes_like_its_own():
    trip = journey(combinations(range(3), 2), [0, 1, 2], [1, 2, 0], range(504))
    waves, blocked = waves_of(trip)
    [(cell, _, spare)], *_, [last] = waves
    assert len(waves) == 4 and not blocked
    assert last == (cell, spare, trip.final[cell]) and spare % 30 == trip.final[cell]


def test_with_no_spare_no_cell_moves():
    trip = journey([(0, 1), (1, 2)], [0, 1, 0, 0], [1, 0, 1, 1], [0, 1])
    assert waves_of(trip) == ([], [0, 1, 2, 3])


def test_a_pci_that_a_rival_will_take_later_serves_as_a_spare():
    trip = journey([(0, 1), (0, 2), (1, 2)], [0, 1, -1], [1, 0, 2], [0, 1, 2])
    waves, blocked = waves_of(trip)
    assert not blocked and waves[0][0][2] == 2 and waves[-1] == [(2, -1, 2)]


def test_a_conflict_and_what_it_waits_for_go_before_other_changes():
    live, final = [5, 5, 6, 10, 11, 12], [6, 5, 7, 20, 21, 22]
    trip = journey([(0, 1), (0, 2)], live, final, range(504))
    waves, _ = waves_of(trip, 1)
    assert [cell for [(cell, *_)] in waves] == [2, 0, 3, 4, 5]


@pytest.mark.parametrize("size", [None, 3, 4])
def test_a_mast_waits_until_all_its_cells_can_go(size):
    trip = journey([(0, 3)], [0, 1, 2, 9, 10, 11], [9, 4, 5, 12, 13, 14], range(504))
    waves, _ = waves_of(trip, size, mast=[0, 0, 0, 1, 1, 1])
    assert [sorted(cell for cell, *_ in wave) for wave in waves] == [[3, 4, 5], [0, 1, 2]]
