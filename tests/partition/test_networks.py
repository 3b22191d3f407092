"""The relaxed objective, the public GNN, and GPO with a user's own network and optimiser."""

import functools

import chex
import flax.linen as nn
import jax
import jraph
import numpy as np
import optax
import pytest
from jax.test_util import check_grads
from partition_cases import KEY, NODES, random_graph

from pcijax.core.errors import InputError
from pcijax.partition import GNN, GPO, RecurrentGNN, expected_inside_weight
from pcijax.partition.adjacency import pack
from pcijax.partition.blockgraph import limits_of
from pcijax.partition.passing import Packed

pytestmark = pytest.mark.usefixtures("unoptimised")
GRAPH, MATRIX = random_graph(1, nodes=NODES)


class Table(nn.Module):
    """A row of logits for each node."""

    k: int
    softmax: bool = True

    @nn.compact
    def __call__(self, graph):
        logits = self.param("logits", nn.initializers.normal(0.1), (len(graph.nodes), self.k))
        return nn.softmax(logits) if self.softmax else logits


def relaxed(soft):
    return np.trace(np.transpose(soft) @ MATRIX @ soft)


def test_the_relaxed_objective_and_its_gradients():
    soft = np.random.default_rng(0).dirichlet(np.ones(3), NODES)
    with jax.enable_x64():
        loss = jax.jit(lambda w, soft: expected_inside_weight(GRAPH._replace(edges=w), soft))
        assert loss(GRAPH.edges, soft) == pytest.approx(relaxed(soft), rel=1e-12)
        check_grads(loss, (GRAPH.edges, soft), order=1, modes=["rev"])


def test_jraph_and_the_fast_aggregation_give_one_network():
    network = GNN(3)
    variables = jax.jit(network.init)(KEY, GRAPH)

    @jax.jit
    @functools.partial(jax.grad, has_aux=True)
    def gradient(variables, given):
        soft = network.apply(variables, given)
        return expected_inside_weight(GRAPH, soft) / MATRIX.sum(), soft

    fast = gradient(variables, Packed.of(pack(GRAPH), KEY, limits_of(GRAPH, 3)))
    chex.assert_trees_all_close(gradient(variables, GRAPH), fast, atol=1e-5)
    assert np.abs(fast[0]["params"]["embeddings"]).max() > 1e-3


def test_the_recurrent_network_has_true_gradients_through_its_memory():
    network = RecurrentGNN(3)

    @jax.jit
    def loss(variables, weights):
        graph, memory = GRAPH._replace(edges=weights * (GRAPH.edges > 0)), None
        for _ in range(3):
            soft, memory = network.apply(variables, graph, memory)
        return expected_inside_weight(graph, soft)

    with jax.enable_x64():
        variables = jax.tree.map(lambda x: np.asarray(x, float), jax.jit(network.init)(KEY, GRAPH))
        check_grads(loss, (variables, GRAPH.edges + 1), order=1, modes=["rev"], eps=1e-7)


def test_batching_and_padding_change_no_probability():
    graphs = [random_graph(seed, nodes=12, padded_to=(12, 60))[0] for seed in range(2)]
    features = np.random.default_rng(0).normal([[[0]], [[3]]], size=(2, 12, 4)).astype(np.float32)
    graphs = [graph._replace(nodes=own) for graph, own in zip(graphs, features, strict=True)]
    variables, apply = jax.jit(GNN(3).init)(KEY, graphs[0]), jax.jit(GNN(3).apply)
    alone = np.concatenate([apply(variables, graph) for graph in graphs])
    together = apply(variables, jraph.pad_with_graphs(jraph.batch_np(graphs), 32, 256, 4))
    chex.assert_tree_all_finite(together)
    np.testing.assert_allclose(together[:24], alone, atol=1e-5)
    np.testing.assert_allclose(alone.sum(axis=1), 1, rtol=1e-5)


def test_gpo_trains_the_users_network_with_the_users_optimiser():
    even = MATRIX.sum() / 3
    trained = GPO(network=Table, optimizer=optax.adamw(0.3))
    assert relaxed(trained.relax(KEY, GRAPH, 3)) < 0.6 * even
    searching = GPO(network=Table, optimizer=optax.lbfgs(), effort=0.01, layout="serial")
    assert relaxed(searching.relax(KEY, GRAPH, 3)) < 0.6 * even
    frozen = GPO(network=Table(5), optimizer=optax.sgd(0.0)).relax(KEY, GRAPH, 3)
    chex.assert_shape(frozen, (NODES, 3))
    assert relaxed(frozen) == pytest.approx(even, rel=0.02)


def test_gpo_starts_from_pretrained_variables():
    labels = np.arange(NODES) % 3
    variables = {"params": {"logits": 9.0 * np.eye(3)[labels]}}
    solver = GPO(network=Table, variables=variables, optimizer=optax.sgd(0.0), effort=0.01)
    relax = jax.jit(lambda solver: solver.relax(KEY, GRAPH, 3).argmax(axis=1))
    np.testing.assert_array_equal(relax(solver), labels)
    other = jax.tree.map(lambda leaf: leaf[::-1] if np.ndim(leaf) else leaf, solver)
    np.testing.assert_array_equal(relax(other), labels[::-1])
    assert relax._cache_size() == 1


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"network": Table(2)}, "shape"),
        ({"network": Table(3, softmax=False)}, "softmax"),
        ({"network": lambda k: k}, "flax.linen.Module"),
        ({"network": Table, "relaxation": "direct"}, "trains no network"),
        ({"optimizer": optax.adam}, "Optax"),
        ({"network": Table, "variables": {"params": {"logits": np.ones(3)}}}, "fit.*logits"),
    ],
)
def test_a_bad_network_or_optimiser_is_named(settings, message):
    with pytest.raises(InputError, match=message):
        GPO(**settings).relax(KEY, GRAPH, 3)
