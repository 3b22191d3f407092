"""The Min-k-Partition pieces against plain NumPy and brute force."""

import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from partition_cases import KEY, NODES, PAIRS, cost, limited, random_graph

from pcijax.core.errors import InputError
from pcijax.core.generators import rgg
from pcijax.partition import (
    GPO,
    PMD,
    block_graph,
    expected_inside_weight,
    graph_of,
    inside_weight,
    refine,
    round_by_expectation,
)
from pcijax.partition import adjacency as layouts
from pcijax.partition.blockgraph import limits_of
from pcijax.partition.independent import independent_sets
from pcijax.partition.pairs import relabel_at_once
from pcijax.partition.pmd import descend

GAPS = np.subtract.outer(range(6), range(6))
MOD_2_AND_3 = (GAPS % 2 == 0) + 0.5 * (GAPS % 3 == 0).astype(np.float32)
LAYOUTS = [(np.eye(3), "serial"), (MOD_2_AND_3, "serial"), (MOD_2_AND_3, "parallel")]


def with_likeness(graph, likeness):
    return limited(graph, 10**6, len(likeness), likeness=likeness.astype(np.float32))


@pytest.mark.parametrize("pack", [layouts.pack_in_turn, layouts.pack_by_sorting])
def test_every_layout_multiplies_as_numpy_does(pack):
    for seed in range(5):
        graph, matrix = random_graph(seed)
        shuffled = np.random.default_rng(seed).permutation(2 * PAIRS)
        edges = (a[shuffled] for a in (graph.senders, graph.receivers, graph.edges))
        packed = jax.jit(pack, static_argnames="size")(*edges, size=NODES)
        x = np.random.default_rng(seed).random((NODES, 3), np.float32)
        for product in (layouts.product_in_turn, layouts.product_at_once):
            np.testing.assert_allclose(jax.jit(product)(packed, x), matrix @ x, rtol=1e-5)
        np.testing.assert_allclose(packed.degrees, matrix.sum(axis=1), rtol=1e-5)
        chunks = -(-np.count_nonzero(matrix, axis=1) // layouts.CHUNK)
        np.testing.assert_array_equal(np.diff(packed.first), chunks)  # nobody pays for the hub
        owners = np.repeat(np.arange(NODES + 1), [*chunks, len(packed.owners) - chunks.sum()])
        np.testing.assert_array_equal(packed.owners, owners)  # spare chunks belong to no row


def test_the_dense_product_is_the_sparse_one_and_takes_replicas_as_columns():
    graph, matrix = random_graph(1, signed=True)
    replicas = np.random.default_rng(0).random((4, NODES, 3), np.float32)
    product = jax.jit(jax.vmap(layouts.product, (None, 0)))
    dense, sparse = (layouts.pack(graph, "parallel", dense) for dense in (True, False))
    for packed in (dense, sparse):
        np.testing.assert_allclose(product(packed, replicas), matrix @ replicas, atol=1e-4)
    assert product.lower(dense, replicas).as_text().count("dot_general %") == 1


def test_gradient_of_the_product():
    graph, matrix = random_graph(0)
    x = np.random.default_rng(0).random((NODES, 3), np.float32)
    gradient = jax.jit(jax.grad(lambda x: (x * layouts.product(layouts.pack(graph), x)).sum()))(x)
    np.testing.assert_allclose(gradient, 2 * matrix @ x, rtol=1e-5)


@pytest.mark.parametrize(("likeness", "layout"), LAYOUTS)
def test_rounding_is_conditional_expectation_and_never_raises_the_objective(
    likeness, layout, unoptimised
):
    k = len(likeness)
    sets_of = jax.jit(lambda graph: independent_sets(layouts.pack(graph)))
    for seed in range(20):
        graph, matrix = random_graph(seed, signed=seed % 2)
        soft = np.random.default_rng(seed).dirichlet(np.ones(k), NODES)
        labels = np.asarray(
            round_by_expectation(with_likeness(graph, likeness), soft, layout=layout)
        )
        mean = np.trace(soft.T @ matrix @ soft @ likeness)
        assert cost(matrix, labels, likeness) <= mean + 1e-6 * abs(matrix).sum()
        assert inside_weight(graph, labels) == pytest.approx(cost(matrix, labels), rel=1e-5)
        turns = np.arange(NODES) if layout == "serial" else np.asarray(sets_of(graph))
        assert not matrix[turns[:, None] == turns].any()
        for node in np.argsort(turns):
            label, expected = labels[node], matrix[node] @ soft @ likeness
            assert expected[label] <= expected.min() + 1e-6 * abs(matrix[node]).sum()
            soft[node] = np.eye(k)[label]


@pytest.mark.parametrize(("likeness", "layout"), LAYOUTS)
def test_refinement_ends_at_an_edge_pair_optimum(likeness, layout, unoptimised):
    k = len(likeness)
    for seed in range(18):
        graph, matrix = random_graph(seed, signed=seed % 2)
        if seed % 3 == 0:  # equal weights, so that gains tie
            graph, matrix = graph._replace(edges=np.sign(graph.edges)), np.sign(matrix)
        start = np.random.default_rng(seed).integers(k, size=NODES)
        labels = np.asarray(refine(with_likeness(graph, likeness), start, k, layout=layout))
        reached = cost(matrix, labels, likeness)
        assert reached <= cost(matrix, start, likeness)
        for edge in np.argwhere(np.triu(matrix)):
            moves = np.tile(labels, (k * k, 1))
            moves[:, edge] = list(itertools.product(range(k), repeat=2))
            assert cost(matrix, moves, likeness).min() >= reached - 1e-5 * abs(matrix[edge]).sum()


def test_each_parallel_round_gains_and_moves_only_pairs_that_do_not_touch(unoptimised):
    relabel = jax.jit(lambda graph, *rest: relabel_at_once(layouts.pack(graph), jnp.eye(3), *rest))
    most = 0
    for seed in range(20):
        graph, matrix = random_graph(seed, signed=seed % 2)
        before, after = None, np.zeros(NODES, np.int32)
        while not np.array_equal(before, after):
            before, after = after, np.asarray(relabel(graph, after, matrix @ np.eye(3)[after]))
            moved = before != after
            assert np.count_nonzero(matrix[moved][:, moved], axis=1).max(initial=0) <= 1
            assert cost(matrix, after) < cost(matrix, before) or not moved.any()
            most = max(most, moved.sum())
    assert most > 4


def test_ties_do_not_make_the_parallel_refinement_serial(unoptimised):
    cells = np.arange(2000)
    ring = block_graph(2000, np.c_[cells, np.roll(cells, 1)])
    rounds = 25  # each of which takes four passes
    labels = refine(limited(ring, 4 * rounds, 3), 0 * cells, 3, layout="parallel")
    assert inside_weight(ring, labels) == 0


def test_edges_may_be_listed_once_or_repeated_also_under_jit(unoptimised):
    def solve(graph):
        return GPO(effort=0.05, layout="serial")(KEY, graph, 3)

    graph, _ = random_graph(1, nodes=NODES)
    graph = graph._replace(edges=np.ceil(graph.edges) / 2**20)  # so that halves are exact
    low, high = np.sort([graph.senders, graph.receivers], axis=0)
    once = graph._replace(edges=graph.edges * (graph.senders < graph.receivers))
    twice_one_way = graph._replace(senders=low, receivers=high)
    jitted = jax.jit(solve)
    for given in (once, twice_one_way):
        np.testing.assert_array_equal(jitted(given), jitted(graph))
    np.testing.assert_array_equal(solve(once), solve(graph))


@pytest.mark.parametrize("solver", [GPO(), PMD()])
def test_solvers_find_the_optimum_of_tiny_graphs(solver):
    every = np.array(list(itertools.product(range(3), repeat=8)))
    for seed in range(8):
        rng = np.random.default_rng(seed)
        upper = np.triu(rng.random((8, 8)) - 0.5 * (seed % 2), 1)  # half have signed weights
        graph = block_graph(8, np.argwhere(upper), upper[upper != 0], padded_to=(NODES, PAIRS))
        found = [solver(jax.random.key(i), graph, 3)[:8] for i in range(8)]
        best = cost(upper, every).min()
        assert cost(upper, found).min() == pytest.approx(best)


def test_the_network_learns_whatever_the_unit():
    graph, matrix = random_graph(1, nodes=30)
    soft = np.asarray(GPO().relax(KEY, graph, 3))
    np.testing.assert_allclose(soft.sum(axis=1), 1, rtol=1e-5)
    assert np.trace(soft.T @ matrix @ soft) < 0.6 * matrix.sum() / 3
    for unit in (1e-50, 0.3, 1e30):
        other = GPO().relax(KEY, random_graph(1, nodes=30, unit=unit)[0], 3)
        np.testing.assert_array_equal(other, soft)


def test_pieces_work_inside_jit_and_vmap():
    graphs = [random_graph(seed)[0] for seed in range(3)]
    soft = np.random.default_rng(0).dirichlet(np.ones(3), NODES)

    def solve(graph):
        return refine(graph, round_by_expectation(graph, soft), 3)

    stacked = jax.tree.map(lambda *leaves: np.stack(leaves), *graphs)
    together = jax.jit(jax.vmap(solve))(stacked)
    np.testing.assert_array_equal(together, [solve(graph) for graph in graphs])


@pytest.mark.parametrize("solver", [PMD(), GPO()])
def test_solvers_keep_to_their_limits(solver):
    graph, matrix = random_graph(1, nodes=NODES)
    full, rushed = (solver(KEY, limited(graph, budget, 2), 3) for budget in (10**6, 1))
    assert set(np.asarray(full)) == set(np.asarray(rushed)) == {0, 1}
    assert cost(matrix, full) < cost(matrix, rushed)


def test_ablation_switches():
    graph, matrix = random_graph(1, nodes=NODES)
    bare = GPO(relaxation="random", rounding=False, refinement=False)
    drawn = bare(KEY, graph, 3)
    np.testing.assert_array_equal(drawn, bare.relax(KEY, graph, 3).argmax(axis=1))
    refined = GPO(relaxation="random", rounding=False)(KEY, graph, 3)
    np.testing.assert_array_equal(refined, refine(graph, drawn, 3))
    direct = GPO(learning_rate=0.3, relaxation="direct", rounding=False, refinement=False)(
        KEY, graph, 3
    )
    assert cost(matrix, direct) < 0.6 * matrix.sum() / 3


def test_published_mirror_descent_takes_the_published_steps():
    graph, matrix = random_graph(2, nodes=NODES)
    settings, packed = PMD.paper(), layouts.pack(graph)
    run = jax.jit(lambda limits: descend(KEY, packed, limits, settings, 3))
    x, after = (run(limits_of(graph, 3)._replace(budget=np.int32(b))) for b in (0, 6))
    x, penalised = np.asarray(x, float), 2 * matrix - 1e-8 * np.eye(NODES)
    for m in range(3):
        x = x * np.exp(-penalised @ x / (np.linalg.norm(penalised) + m + 1))
        x /= x.sum(axis=1, keepdims=True)
    np.testing.assert_allclose(after, x, rtol=1e-4)


def test_the_papers_network_trains_on_raw_weights():
    graph = graph_of(rgg(300, 0.15))  # its weighted degrees are in the hundreds
    soft = GPO.paper().relax(KEY, graph, 3)
    assert expected_inside_weight(graph, soft) < 0.8 * graph.edges.sum() / 3


def test_gpo_is_within_a_percent_of_the_best_known_cuts(shared):
    for name, published in (("G14", 0.99 * 4012), ("G22", 0.99 * 17169)):
        rows = np.loadtxt(next((shared / "data" / "gset").glob(f"{name}*")), skiprows=1)
        graph = block_graph(2000, rows[:, :2] - 1, rows[:, 2], padded_to=(2000, 20_000))
        assert len(rows) - inside_weight(graph, GPO()(KEY, graph, 3)) / 2 >= published


def test_one_node_and_no_edges():
    graph = block_graph(1, [])
    assert refine(graph, round_by_expectation(graph, [[0.2, 0.8]]), 2).tolist() == [1]


PATH = block_graph(3, [(0, 1), (1, 2)])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: GPO(learning_rate=0), "learning_rate"),
        (lambda: GPO(relaxation="other"), "relaxation"),
        (lambda: GPO(layout="gpu"), "layout"),
        (lambda: GPO()(0, PATH, 2), "JAX key"),
        (lambda: PMD(growth=1), "growth"),
        (lambda: GPO()(KEY, PATH, 0), "k must"),
        (lambda: GPO()(KEY, np.eye(3), 2), "GraphsTuple"),
        (lambda: GPO(product="dense")(KEY, block_graph(20_001, []), 2), "at most 20,000"),
        (lambda: refine(PATH, [0, 1, 2], 2), "out of range"),
        (lambda: refine(PATH, [0, 1], 2), "each node"),
        (lambda: round_by_expectation(PATH, [[1.0, 0.0]]), "each node"),
        (lambda: block_graph(3, [(0, 1)], [np.inf]), "finite"),
        (lambda: block_graph(3, [(0, 1)], padded_to=(2, 1)), "padded"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
