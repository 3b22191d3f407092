"""Building problems: the constructors, the generator, and bad input."""

import itertools

import jraph
import numpy as np
import pytest
import scipy.sparse as sp

import pcijax
from pcijax import InputError, Problem
from pcijax.core.generators import from_points
from pcijax.core.graph import bucket

PATH = [(0, 1), (1, 2)]


def dense(problem):
    return problem.interference.to_scipy().toarray()


def test_every_constructor_averages_a_directed_table():
    rng = np.random.default_rng(0)
    table = rng.random((7, 7)) * (rng.random((7, 7)) < 0.4)
    senders, receivers = np.nonzero(table)
    weights = table[senders, receivers]
    graph = jraph.GraphsTuple(None, weights, receivers, senders, None, [7], [len(senders)])
    expected = (table + table.T) / 2 * (1 - np.eye(7))
    for problem in (
        Problem.from_matrix(table),
        Problem.from_matrix(table.tolist()),
        Problem.from_matrix(sp.csr_matrix(table)),
        Problem.from_graphs_tuple(graph),
        Problem.from_edges(7, np.argwhere(table), weights, directed=True),
    ):
        np.testing.assert_allclose(dense(problem), expected)


def test_an_undirected_pair_listed_both_ways_counts_once():
    problem = Problem.from_edges(2, [(0, 1), (1, 0)], [2.0, 2.0])
    assert dense(problem).tolist() == [[0, 2], [2, 0]]


def test_confusions_follow_the_direction_of_the_lists():
    def confusions(lists):
        return pcijax.score(Problem.from_edges(3, lists, directed=True), [5, 0, 5]).confusions

    assert confusions([(1, 0), (1, 2)]) == 1
    assert confusions([(0, 1), (2, 1)]) == 0


def test_a_cell_on_another_carrier_can_be_confused_but_never_collides():
    figures = pcijax.score(Problem.from_edges(3, PATH, carriers=[0, 1, 0]), [5, 5, 5])
    assert (figures.interference, figures.collisions, figures.confusions) == (0, 0, 1)


def test_rgg_follows_its_definition():
    points = np.random.default_rng(3).random((60, 2))
    expected = np.zeros((60, 60))
    for i, j in itertools.permutations(range(60), 2):
        distance = np.hypot(*(points[i] - points[j]))
        expected[i, j] = 1 / distance if distance <= 0.2 else 0
    np.testing.assert_allclose(dense(pcijax.rgg(60, 0.2, 3)), expected, rtol=1e-14)


def test_coincident_points_are_the_heaviest_pair_but_finite():
    weights = dense(from_points([(0, 0), (0, 0), (0.01, 0)], 0.1))
    assert weights[0, 2] < weights[0, 1] < np.inf


def test_rules_are_named_and_leave_the_original_alone():
    plain = Problem.from_edges(3, PATH)
    ruled = plain.with_rules(
        live=[0, 1, 2],
        locked=[True, False, False],
        pool=range(9),
        cell_pools={2: [2, 5]},
        differ_mod={3: [(0, 1)]},
        same_sss=[[0, 1]],
        max_changes=1,
    )
    assert plain.rules == ()
    assert len(set(ruled.rules)) == 6


def test_buckets_hold_their_size_and_waste_little():
    assert all(size <= bucket(size) <= max(1.25 * size, size + 16) for size in range(5000))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"weights": [1, np.nan]}, "finite"),
        ({"weights": [1, np.inf]}, "finite"),
        ({"weights": [1, -1]}, "negative"),
        ({"weights": [1]}, "one value for each edge"),
        ({"weights": ["a", "b"]}, "real numbers"),
        ({"edges": [(0, 3)]}, "out of range"),
        ({"edges": [(-1, 0)]}, "out of range"),
        ({"edges": [(0, 1.5)]}, "whole numbers"),
        ({"edges": [(0, 1, 2)]}, "pairs of cells"),
        ({"edges": [(0, 1), (1, 0)], "weights": [1, 2]}, "joined twice"),
        ({"moduli": [3, 1]}, "at least 2"),
        ({"moduli": []}, "no moduli"),
        ({"moduli": [3, 4], "modulus_weights": [1]}, "2 moduli but 1 weights"),
        ({"cells": 0}, "number of cells"),
    ],
)
def test_bad_networks_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        Problem.from_edges(**{"cells": 3, "edges": PATH, **arguments})


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"pool": []}, "pool is empty"),
        ({"pool": [1008]}, "out of range"),
        ({"cell_pools": {1: []}}, "pool of cell 1 is empty"),
        ({"locked": [0]}, "no live PCI"),
        ({"max_changes": 1}, "needs a live plan"),
        ({"live": [0, 1]}, "one value for each cell"),
        ({"differ_mod": {3: [(1, 1)]}}, "differ from itself"),
        ({"same_sss": [[0, 3]]}, "out of range"),
    ],
)
def test_bad_rules_are_refused(rules, message):
    with pytest.raises(InputError, match=message):
        Problem.from_edges(3, PATH).with_rules(**rules)


def test_a_matrix_must_be_square():
    with pytest.raises(InputError, match="square"):
        Problem.from_matrix(np.ones((2, 3)))
