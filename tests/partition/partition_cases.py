"""Graphs of one padded shape, so that tests share compiled code, and their cost in plain NumPy."""

import jax
import numpy as np

from pcijax.partition import block_graph
from pcijax.partition.blockgraph import Limits, graphs_tuple

NODES, PAIRS = 40, 400
KEY = jax.random.key(0)


def random_graph(seed, nodes=None, padded_to=(NODES, PAIRS), unit=1.0, signed=False):
    """A graph with a hub and weights over several decades, and its dense W."""
    rng = np.random.default_rng(seed)
    nodes = nodes or int(rng.integers(2, NODES + 1))
    chosen = rng.random((nodes, nodes)) < rng.uniform(0.05, 0.4)
    chosen[0] = True
    upper = np.triu(chosen * rng.lognormal(0, 1.5, (nodes, nodes)), 1) * unit
    if signed:
        upper *= rng.choice([-1, 1], upper.shape)
    graph = block_graph(nodes, np.argwhere(upper), upper[upper != 0], padded_to=padded_to)
    return graph, np.pad(upper + upper.T, (0, padded_to[0] - nodes))


def limited(graph, budget, parts, **more):
    limits = Limits(np.int32(budget), np.int32(parts), **more)
    return graphs_tuple(graph.nodes, graph.senders, graph.receivers, graph.edges, limits)


def cost(matrix, labels, likeness=None):
    i, j = np.asarray(labels)[..., :, None], np.asarray(labels)[..., None, :]
    return (matrix * (i == j if likeness is None else likeness[i, j])).sum(axis=(-1, -2))
