"""What a researcher does with GPO after the first call: look inside, sweep, restart, extend."""

import flax.linen as nn
import jax
import numpy as np
import optax
import pytest
from partition_cases import KEY, NODES, cost, limited, random_graph

from pcijax.core.errors import InputError
from pcijax.partition import GPO, PMD, RecurrentGNN, Stop, inside_weight, round_by_expectation
from pcijax.partition.adjacency import pack
from pcijax.partition.blockgraph import limits_of
from pcijax.partition.passing import Packed

pytestmark = pytest.mark.usefixtures("unoptimised")
GRAPH, MATRIX = random_graph(1, nodes=NODES)
EVEN = MATRIX.sum() / 3
BRIEF = {"cooling_epochs": 100, "max_epochs": 300, "layout": "serial"}


def relaxed(soft):
    return np.trace(np.transpose(soft) @ MATRIX @ soft)


def test_the_record_of_a_training():
    run = GPO(**BRIEF).train(KEY, GRAPH, 3)
    assert run.stop == Stop.PATIENCE and 105 <= run.epochs < 300  # patience counts after cooling
    assert run.loss.shape == run.entropy.shape == (run.epochs,)
    np.testing.assert_allclose([run.loss[0], run.entropy[0]], [EVEN, np.log(3)], rtol=0.01)
    assert run.loss.min() == pytest.approx(relaxed(np.asarray(run.probabilities)), rel=1e-4)
    assert run.entropy[-1] < 0.1 * run.entropy[0]
    assert run.parameters["neighbours"] != 0  # the weight of the messages was trained

    long = GPO(**BRIEF, effort=10).train(KEY, GRAPH, 3)
    assert (long.stop, long.epochs) == (Stop.MAX_EPOCHS, 300)
    rushed = GPO(**BRIEF).train(KEY, limited(GRAPH, 20, 3), 3)
    assert (rushed.stop, rushed.epochs) == (Stop.TIME, 20)


def test_a_sweep_in_one_call_gives_the_runs_of_separate_calls():
    def run(row):
        settings = dict(zip(("learning_rate", "temperature", "effort"), row, strict=True))
        return GPO(**BRIEF, **settings).train(KEY, GRAPH, 3)

    rows = np.array([[0.01, 1, 1], [0.001, 1, 1], [0.01, 9, 1], [0.01, 1, 2]], np.float32)
    swept = jax.vmap(run)(rows)
    for index, row in enumerate(rows):
        alone = run(row)
        np.testing.assert_allclose(swept.loss[index, : alone.epochs], alone.loss, rtol=1e-5)
        assert np.isfinite(swept.loss[index]).sum() == swept.epochs[index]
    assert len(set(swept.loss[:, 20].tolist())) == 4
    assert swept.epochs[3] > 200


def test_replicas_keep_the_least_loss_with_either_product():
    brief = {**BRIEF, "cooling_epochs": 10, "layout": "parallel"}
    each = [
        min(GPO(**brief).train(key, GRAPH, 3).loss.tolist()) for key in jax.random.split(KEY, 4)
    ]
    best = min(GPO(**brief, replicas=4, product="dense").train(KEY, GRAPH, 3).loss.tolist())
    assert best == pytest.approx(min(each), rel=1e-3) and max(each) > 1.01 * best


def test_an_extra_loss_is_read_again_in_each_call():
    def term(soft, graph):
        return 1e3 * soft[:, avoided].sum()

    solver = GPO(**BRIEF, extra_loss=term)
    for avoided in (0, 1):
        assert solver.relax(KEY, GRAPH, 3)[:, avoided].max() < 0.05


def test_training_goes_on_from_labels_or_parameters_in_fewer_epochs():
    solver = GPO(**BRIEF)
    first = solver.train(KEY, GRAPH, 3)
    labels = np.asarray(first.probabilities).argmax(axis=1)
    solver = GPO(**BRIEF, temperature=0.3)  # a graph this small drifts far when it is warm
    for start, wanted in ((first, labels), (labels, labels), ((labels + 1) % 3, (labels + 1) % 3)):
        again = solver.train(jax.random.key(1), GRAPH, 3, start=start)
        assert again.epochs < 100 and again.loss[0] < 0.8 * EVEN
        assert np.mean(again.probabilities.argmax(axis=1) == wanted) > 0.7
    assert solver.train(KEY, GRAPH, 3, start=np.full(NODES, -1)).epochs > 100


def test_the_recurrent_network_hears_its_neighbours_through_jraph_as_inside_gpo():
    def third_call(network, graph):
        variables, memory = RecurrentGNN(3).init(KEY, GRAPH), None
        for _ in range(3):
            soft, memory = network.apply(variables, graph, memory)
        return soft

    @jax.jit
    def outputs(graph):
        packed = Packed.of(pack(graph, "serial"), KEY, limits_of(graph, 3))
        cases = ((True, graph), (True, packed), (False, graph))
        return [third_call(RecurrentGNN(3, messages), given) for messages, given in cases]

    (plain, fast, deaf), other = outputs(GRAPH), outputs(random_graph(2, nodes=NODES)[0])
    np.testing.assert_allclose(plain, fast, atol=1e-6)
    assert abs(plain - other[0]).max() > 1e-3
    np.testing.assert_array_equal(deaf, other[2])


def test_labels_are_constants_to_the_gradient_in_the_weights():
    def objective(weights):
        graph = GRAPH._replace(edges=weights)
        soft = jax.nn.softmax(weights[: 3 * NODES].reshape(NODES, 3))
        labels = GPO(**BRIEF)(KEY, graph, 3), round_by_expectation(graph, soft, layout="serial")
        return inside_weight(graph, labels[0]) + 2 * inside_weight(graph, labels[1]), labels

    gradient, labels = jax.jit(jax.grad(objective, has_aux=True))(GRAPH.edges)
    first, second = (x[GRAPH.senders] == x[GRAPH.receivers] for x in np.asarray(labels))
    np.testing.assert_array_equal(gradient, (first + 2 * second) * (GRAPH.edges > 0))
    assert cost(MATRIX, labels[0]) < 0.5 * EVEN


class Dropping(nn.Module):
    k: int

    @nn.compact
    def __call__(self, graph, train):
        table = self.param("table", nn.initializers.normal(1.0), (len(graph.nodes), 16))
        hidden = nn.Dropout(0.2, deterministic=not train)(nn.BatchNorm(not train)(table))
        return nn.softmax(nn.Dense(self.k)(hidden))


def modern(k):
    # A release of Flax can be too old for the newest JAX in this part alone.
    nnx = pytest.importorskip("flax.nnx", exc_type=ImportError)

    class Modern(nnx.Module):
        def __init__(self, rngs):
            self.table = nnx.Param(rngs.normal((NODES, 16)))
            self.dropout, self.out = nnx.Dropout(0.2, rngs=rngs), nnx.Linear(16, k, rngs=rngs)

        def __call__(self, graph):
            return nnx.softmax(self.out(self.dropout(self.table[...])))

    return Modern(nnx.Rngs(0))


@pytest.mark.parametrize("network", [lambda: Dropping, lambda: modern(3)])
def test_a_network_with_dropout_in_linen_or_nnx(network):
    solver = GPO(**BRIEF, network=network(), learning_rate=0.05)
    assert relaxed(solver.train(KEY, GRAPH, 3).probabilities) < 0.6 * EVEN
    frozen = GPO(**BRIEF, network=solver.network, learning_rate=1e-20).train(KEY, GRAPH, 3)
    assert len(set(frozen.loss[:10].tolist())) == 10  # each epoch drops other features


def avoid_last(soft, graph):
    return 1e3 * soft[:, -1].sum()


class Choosy(nn.Module):
    sows: bool

    @nn.compact
    def __call__(self, graph):
        soft = nn.softmax(self.param("logits", nn.initializers.normal(0.1), (NODES, 3)))
        if not self.sows:
            return soft, avoid_last(soft, graph)
        self.sow("losses", "last", avoid_last(soft, graph))
        return soft


@pytest.mark.parametrize(
    "settings",
    [
        {"network": Choosy(sows=True), "optimizer": optax.adam(0.3)},
        {"network": Choosy(sows=False), "optimizer": optax.adam(0.3)},
    ],
)
def test_an_extra_loss_is_minimised_too(settings):
    run = GPO(**BRIEF, **settings).train(KEY, GRAPH, 3)
    assert run.probabilities[:, -1].max() < 0.05
    assert run.loss[0] == pytest.approx(EVEN + 1e3 * NODES / 3, rel=0.05)


@pytest.mark.parametrize(
    "solver",
    [
        GPO(),
        GPO.paper(),
        GPO(relaxation="direct"),
        GPO(network=Dropping),
        GPO(network=modern),
        PMD(),
    ],
)
def test_strict_rank_promotion_and_x64(solver):
    own = getattr(solver, "network", None)  # Flax's own layers promote ranks
    with jax.numpy_rank_promotion("allow" if own else "raise"), jax.enable_x64():
        assert jax.eval_shape(lambda graph: solver(KEY, graph, 3), GRAPH).dtype == np.int32


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: GPO(effort=0), "effort"),
        (lambda: GPO(width_per_part=3), "two-layer"),
        (lambda: GPO(relaxation="direct", messages=False), "recurrent"),
        (lambda: GPO(relaxation="random").train(KEY, GRAPH, 3), "trains nothing"),
        (lambda: GPO()(KEY, GRAPH, 3, start=[3] * NODES), "out of range"),
        (lambda: GPO()(KEY, GRAPH, 3, start=[0]), "each node"),
        (lambda: GPO()(KEY, GRAPH, 3, start={"logits": 0.0}), "do not fit"),
        (lambda: GPO.paper()(KEY, GRAPH, 3, start=[0] * NODES), "from labels"),
        (lambda: GPO(extra_loss=lambda soft, graph: soft)(KEY, GRAPH, 3), "one number"),
        (lambda: jax.vmap(lambda e: GPO(effort=e).train(KEY, GRAPH, 3))(np.ones(2)), "max_epochs"),
    ],
)
def test_bad_settings_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
