"""An example: train your own network once, on sampled graphs, then use it as a block solver.

Run it as it is, or `scripts/benchmark.py learned` to compare it with GPO on graphs it has not seen.
"""

import flax.linen as nn
import jax
import jax.numpy as jnp
import jraph
import optax

import pcijax
from pcijax.mmd import MMDConfig, assign_pcis
from pcijax.partition import (
    BlockSolver,
    expected_inside_weight,
    graph_of,
    refine,
    round_by_expectation,
)


class Negotiation(nn.Module):
    """In each round, a node hears what each label would cost it, and revises its odds.

    All labels, nodes and rounds share one small perceptron, so it fits any k and any graph.
    """

    rounds: int = 24
    width: int = 16

    @nn.compact
    def __call__(self, key: jax.Array, graph: jraph.GraphsTuple, k: int) -> jax.Array:
        nodes, weights = len(graph.nodes), graph.edges[:, None]
        norms = jnp.sqrt(jraph.segment_sum(weights**2, graph.receivers, nodes) + 1e-20)

        def revise(_: nn.Module, logits: jax.Array, time: jax.Array) -> tuple[jax.Array, None]:
            odds = nn.softmax(logits)
            heard = jraph.segment_sum(weights * odds[graph.senders], graph.receivers, nodes) / norms
            costs = heard - heard.mean(axis=1, keepdims=True)
            inputs = jnp.stack([odds, costs, jnp.full_like(odds, time)], axis=-1)
            change = nn.Dense(1)(nn.relu(nn.Dense(self.width)(inputs)))[..., 0]
            return nn.log_softmax(logits + change), None

        rounds = nn.scan(revise, variable_broadcast="params", split_rngs={"params": False})
        noise = 0.3 * jax.random.normal(key, (nodes, k))  # or all nodes would choose alike
        return nn.softmax(rounds(self, noise, jnp.linspace(0, 1, self.rounds))[0])


def train(key: jax.Array, steps: int = 600, cells: int = 150) -> tuple[BlockSolver, jax.Array]:
    """A block solver, and each step's loss as a part of what random labels cost."""
    network = Negotiation()
    schedule = optax.cosine_decay_schedule(0.02, steps)
    optimiser = optax.chain(optax.clip_by_global_norm(0.1), optax.adam(schedule))

    def sample(key: jax.Array) -> jraph.GraphsTuple:
        return graph_of(pcijax.sample_rgg(key, cells, 0.25, derive_confusions=False))

    def loss(parameters: optax.Params, key: jax.Array) -> jax.Array:
        points, noise = jax.random.split(key)
        graph = sample(points)
        odds = network.apply({"params": parameters}, noise, graph, 3)
        return expected_inside_weight(graph, jnp.asarray(odds)) / (graph.edges.sum() / 3)

    def learn(state: tuple, key: jax.Array) -> tuple[tuple, jax.Array]:
        parameters, memory = state
        value, gradient = jax.value_and_grad(loss)(parameters, key)
        updates, memory = optimiser.update(gradient, memory)
        return (optax.apply_updates(parameters, updates), memory), value

    first = jax.jit(lambda key: network.init(key, key, sample(key), 3))(key)["params"]
    keys = jax.random.split(key, steps)
    (parameters, _), losses = jax.lax.scan(learn, (first, optimiser.init(first)), keys)

    def solver(key: jax.Array, graph: jraph.GraphsTuple, k: int) -> jax.Array:
        odds = jnp.asarray(network.apply({"params": parameters}, key, graph, k))
        return refine(graph, round_by_expectation(graph, odds), k)

    return solver, losses


if __name__ == "__main__":
    solver, losses = train(jax.random.key(0))
    print(f"loss: {losses[:10].mean():.3f} at first, {losses[-10:].mean():.3f} at last")
    plan = assign_pcis(jax.random.key(1), pcijax.rgg(500, 0.1), MMDConfig(block_solver=solver))
    print(f"RGG(500, 0.1): interference {plan.interference:,.0f}, valid {plan.valid}")
