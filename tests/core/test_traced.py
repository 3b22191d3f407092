"""Problems that are built inside a trace, against the same ones built on the host."""

import chex
import jax
import jax.numpy as jnp
import numpy as np
import pytest

import pcijax
from pcijax import InputError, Problem
from pcijax.core.generators import from_points

pytestmark = pytest.mark.usefixtures("unoptimised")
KEY = jax.random.key(0)
RNG = np.random.default_rng(0)
TABLE = (RNG.random((12, 12)) * (RNG.random((12, 12)) < 0.2)).astype(np.float32)


def assert_same_network(found, expected, rtol=1e-6):
    for name in ("interference", "conflicts"):
        ours, theirs = (getattr(p, name).to_scipy().toarray() for p in (found, expected))
        np.testing.assert_allclose(ours, theirs, rtol=rtol)
    plan = np.arange(expected.size) % 5  # padding entries must count for nothing
    ours, theirs = (pcijax.score(p, plan).as_dict() for p in (found, expected))
    chex.assert_trees_all_close(ours, theirs, rtol=rtol)


@pytest.mark.parametrize(
    "options", [{}, {"derive_confusions": False, "moduli": [3]}, {"carriers": [3e9, 3e9 + 1] * 6}]
)
def test_a_traced_matrix_gives_the_hosts_problem(options):
    found = jax.jit(lambda table: Problem.from_matrix(table, **options))(TABLE)
    assert_same_network(found, Problem.from_matrix(TABLE, **options))


@pytest.mark.parametrize("directed", [False, True])
def test_traced_weights_give_the_hosts_problem(directed):
    edges, weights = [(0, 1), (1, 0), (2, 2), (3, 1), (0, 4)], np.array([2, 2, 7, 0.5, 1])

    def build(weights):
        return Problem.from_edges(5, edges, weights, directed=directed, carriers=[0, 0, 0, 0, 1])

    assert_same_network(jax.jit(build)(weights), build(weights))


def test_a_sampled_graph_follows_the_definition():
    found = jax.jit(lambda key: pcijax.sample_rgg(key, 80, 0.2))(KEY)
    points = np.asarray(jax.random.uniform(KEY, (80, 2)), float)
    assert_same_network(found, from_points(points, 0.2), 1e-5)
    assert found.interference.num_entries < 2 * found.interference.offsets[-1]


@pytest.mark.parametrize(("cells", "radius"), [(1, 0.1), (40, 0.02), (40, 0.3), (40, 0.9)])
def test_the_default_capacity_is_enough(cells, radius):
    flaws = jax.jit(jax.vmap(lambda key: pcijax.sample_rgg(key, cells, radius).flaw))
    assert not flaws(jax.random.split(KEY, 500)).any()


def test_an_overflow_or_a_bad_weight_is_never_valid():
    whole = Problem.from_matrix(TABLE)
    exact = np.array([whole.interference.num_entries, whole.conflicts.num_entries]) // 2

    def figures(table, short=(0, 0)):
        problem = Problem.from_matrix(table, capacity=tuple(exact - short))
        return pcijax.score(problem, jnp.arange(12))

    assert jax.jit(figures)(TABLE).valid
    cases = [(TABLE, (1, 0)), (TABLE, (0, 1)), (-TABLE, (0, 0))]
    for table, short in cases:
        found = jax.jit(figures, static_argnums=1)(table, short)
        assert not found.valid
        assert np.isnan(found.interference)
    small = jax.jit(lambda key: pcijax.sample_rgg(key, 12, 0.5, capacity=(1, 1)))(KEY)
    with pytest.raises(InputError, match="capacity"):
        pcijax.solve(small)


def test_rules_keep_their_names_inside_a_trace():
    plain = Problem.from_edges(3, [(0, 1)])
    batch = pcijax.stack([plain, plain.with_rules(live=[0, 1, 2], locked=[0])])
    seen = []
    jax.eval_shape(jax.vmap(lambda problem: seen.append(problem.rules)), batch)
    assert seen == [("locked cells",)]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda x: Problem.from_matrix(x[:3]), "square"),
        (lambda x: Problem.from_matrix(x, capacity=5), "two numbers"),
        (lambda x: Problem.from_matrix(x, neighbours=[(0, 1)]), "neighbours cannot"),
        (lambda x: Problem.from_matrix(x).with_rules(distinct=[(0, 1)]), "distinct cannot"),
        (lambda x: Problem.from_edges(12, x[:, :2]), "only the weights"),
        (lambda x: Problem.from_edges(12, [(0, 1)], x[0]), "each edge"),
        (lambda x: pcijax.sample_rgg(0, 12), "JAX key"),
        (lambda x: pcijax.score(Problem.from_matrix(x), jnp.arange(3)), "each cell"),
    ],
)
def test_what_cannot_be_traced_is_named(build, message):
    with pytest.raises(InputError, match=message):
        jax.eval_shape(build, TABLE)


def test_a_batch_of_samples_needs_the_temporaries_of_only_one():
    def temporaries(count):
        keys = jax.random.split(jax.random.key(0), count)
        sample = jax.jit(jax.vmap(lambda key: pcijax.sample_rgg(key, 500, 0.05)))
        return sample.lower(keys).compile().memory_analysis().temp_size_in_bytes

    assert temporaries(20) < 1.5 * temporaries(2)
