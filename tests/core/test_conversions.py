"""Problems from jraph, NetworkX and JAX's sparse matrices, against the dense table."""

import jax
import jraph
import networkx as nx
import numpy as np
import pytest
import scipy.linalg
from jax.experimental import sparse

import pcijax
from pcijax import InputError, Problem
from pcijax.partition import block_graph

pytestmark = pytest.mark.usefixtures("unoptimised")
RNG = np.random.default_rng(0)
TABLE = (RNG.integers(1, 9, (6, 6)) * (RNG.random((6, 6)) < 0.4)).astype(np.float32)
TABLE[5], TABLE[:, 5] = 0, 0  # a last cell with no edge is still a cell
SENDERS, RECEIVERS = np.nonzero(TABLE)
GRAPH = jraph.GraphsTuple(
    None, TABLE[TABLE > 0], RECEIVERS, SENDERS, None, np.array([6]), np.array([len(SENDERS)])
)


def assert_is_table(problem, table):
    for name in ("interference", "conflicts"):
        ours, theirs = (getattr(p, name).to_scipy() for p in (problem, Problem.from_matrix(table)))
        np.testing.assert_allclose(ours.toarray(), theirs.toarray())


@pytest.mark.parametrize("nodes", [None, np.ones((6, 2)), {"kind": np.zeros(6)}])
@pytest.mark.parametrize(("spare_edges", "graphs"), [(0, 2), (7, 2), (7, 5)])
def test_jraphs_padding_never_becomes_cells(nodes, spare_edges, graphs):
    graph = GRAPH._replace(nodes=nodes)
    padded = jraph.pad_with_graphs(graph, 10, len(SENDERS) + spare_edges, graphs)
    assert_is_table(Problem.from_graphs_tuple(padded), TABLE)


def test_our_own_padding_never_becomes_cells():
    padded = block_graph(3, [(0, 1)], [2.0], padded_to=(8, 5))
    assert_is_table(Problem.from_graphs_tuple(padded), [[0, 2, 0], [2, 0, 0], [0, 0, 0]])


def test_a_batch_is_one_network_unless_it_has_padding_inside():
    batch = jraph.batch_np([GRAPH, GRAPH])
    for given in (batch, jraph.pad_with_graphs(batch, 16, 40, 3)):
        assert_is_table(Problem.from_graphs_tuple(given), scipy.linalg.block_diag(TABLE, TABLE))
    with pytest.raises(InputError, match="padding"):
        Problem.from_graphs_tuple(jraph.batch_np([jraph.pad_with_graphs(GRAPH, 8, 40)] * 2))


def test_networkx_graphs():
    directed = nx.relabel_nodes(nx.DiGraph(TABLE), dict(enumerate("fedcba")))
    assert_is_table(Problem.from_networkx(directed), TABLE)
    assert_is_table(Problem.from_networkx(nx.Graph(TABLE + TABLE.T)), TABLE + TABLE.T)
    parallel = nx.MultiGraph([("a", "b", {"load": 2}), ("b", "a", {})])
    assert_is_table(Problem.from_networkx(parallel, "load"), [[0, 3], [3, 0]])
    with pytest.raises(InputError, match="'lod'"):
        Problem.from_networkx(parallel, "lod")
    for wrong in (Problem.from_matrix, Problem.from_graphs_tuple):
        with pytest.raises(InputError, match="from_networkx"):
            wrong(directed)


def test_jaxs_sparse_matrices_on_the_host_and_traced():
    padded = sparse.BCOO.fromdense(TABLE, nse=30)
    for matrix in (padded, sparse.BCSR.fromdense(TABLE)):
        assert_is_table(Problem.from_matrix(matrix), TABLE)
    assert_is_table(jax.jit(Problem.from_matrix)(padded), TABLE)

    def of_values(data):
        return Problem.from_matrix(sparse.BCOO((data, padded.indices), shape=(6, 6)))

    assert_is_table(jax.jit(of_values)(padded.data), TABLE)


def test_traced_weights_of_the_moduli():
    problem, plan = Problem.from_matrix(TABLE), np.array([0, 3, 4, 12, 6, 1])
    rows = np.array([[1, 0.5], [0, 2], [-1, 1]], np.float32)
    scores = jax.vmap(lambda row: pcijax.score(problem.with_moduli([3, 4], row), plan))(rows)
    exact = [pcijax.score(problem.with_moduli([3, 4], row), plan).interference for row in rows[:2]]
    np.testing.assert_allclose(scores.interference, [*exact, np.nan])
    built = jax.jit(lambda row: Problem.from_matrix(TABLE, moduli=[3, 4], modulus_weights=row))
    assert pcijax.score(built(rows[0]), plan).interference == exact[0]
    assert pcijax.stack([built(rows[0])]).modulus_weights == (1, 0.5)
