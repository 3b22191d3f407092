"""An example: pretrain a network on sampled graphs, save it, load it, use it and fine-tune it."""

import tempfile
from pathlib import Path

import flax.linen as nn
import jax
import jax.numpy as jnp
import jraph
import optax
from flax import serialization
from flax.typing import VariableDict

import pcijax
from pcijax.mmd import MMDConfig, assign_pcis
from pcijax.partition import GPO, expected_inside_weight, graph_of, refine, round_by_expectation


class Negotiation(nn.Module):
    """In each round, a node hears what each label would cost it, and revises its odds.

    All labels, nodes and rounds share one small perceptron, so its parameters fit any k and graph.
    """

    k: int
    rounds: int = 24

    @nn.compact
    def __call__(self, graph: jraph.GraphsTuple) -> jax.Array:
        nodes, weights = len(graph.nodes), graph.edges[:, None]
        norms = jnp.sqrt(jraph.segment_sum(weights**2, graph.receivers, nodes) + 1e-20)

        def revise(_: nn.Module, logits: jax.Array, time: jax.Array) -> tuple[jax.Array, None]:
            odds = nn.softmax(logits)
            heard = jraph.segment_sum(weights * odds[graph.senders], graph.receivers, nodes) / norms
            costs = heard - heard.mean(axis=1, keepdims=True)
            inputs = jnp.stack([odds, costs, jnp.full_like(odds, time)], axis=-1)
            change = nn.Dense(1)(nn.relu(nn.Dense(16)(inputs)))[..., 0]
            return nn.log_softmax(logits + change), None

        rounds = nn.scan(revise, variable_broadcast="params", split_rngs={"params": False})
        noise = jax.random.normal(self.make_rng("noise"), (nodes, self.k))  # or all choose alike
        return nn.softmax(rounds(self, 0.3 * noise, jnp.linspace(0, 1, self.rounds))[0])


def pretrain(key: jax.Array, steps: int = 600, cells: int = 150) -> tuple[VariableDict, jax.Array]:
    """The variables, and each step's loss as a part of what random labels cost."""
    network, schedule = Negotiation(3), optax.cosine_decay_schedule(0.02, steps)
    optimiser = optax.chain(optax.clip_by_global_norm(0.1), optax.adam(schedule))

    def sample(key: jax.Array) -> jraph.GraphsTuple:
        return graph_of(pcijax.sample_rgg(key, cells, 0.25, derive_confusions=False))

    def loss(variables: VariableDict, key: jax.Array) -> jax.Array:
        graph = sample(key)
        odds = jnp.asarray(network.apply(variables, graph, rngs={"noise": key}))
        return expected_inside_weight(graph, odds) / (graph.edges.sum() / 3)

    def learn(state: tuple, key: jax.Array) -> tuple[tuple, jax.Array]:
        variables, memory = state
        value, gradient = jax.value_and_grad(loss)(variables, key)
        updates, memory = optimiser.update(gradient, memory)
        return (optax.apply_updates(variables, updates), memory), value

    first = jax.jit(lambda key: network.init(key, sample(key)))(key)
    end, losses = jax.lax.scan(learn, (first, optimiser.init(first)), jax.random.split(key, steps))
    return end[0], losses


def solve(variables: VariableDict, key: jax.Array, graph: jraph.GraphsTuple, k: int) -> jax.Array:
    odds = jnp.asarray(Negotiation(k).apply(variables, graph, rngs={"noise": key}))
    return refine(graph, round_by_expectation(graph, odds), k)


def compare(saved: Path, problem: pcijax.Problem) -> dict[str, float]:
    """The interference with the loaded network as it is, and fine-tuned on each block."""
    variables = serialization.msgpack_restore(saved.read_bytes())
    solvers = {
        "pretrained": MMDConfig(jax.tree_util.Partial(solve, variables)),
        "fine-tuned": MMDConfig(GPO(network=Negotiation, variables=variables, cooling_epochs=0)),
    }
    plans = {name: assign_pcis(jax.random.key(1), problem, each) for name, each in solvers.items()}
    return {name: float(plan.interference) for name, plan in plans.items()}


if __name__ == "__main__":
    trained, losses = pretrain(jax.random.key(0))
    print(f"loss: {losses[:10].mean():.3f} at first, {losses[-10:].mean():.3f} at last")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "negotiation.msgpack")
        path.write_bytes(serialization.to_bytes(trained))
        print(compare(path, pcijax.rgg(500, 0.1)))
