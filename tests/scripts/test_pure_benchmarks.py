"""The example of a trained block solver, and the count of loop trips."""

import jax
import jax.numpy as jnp
from jax import lax

import pcijax
from benchmarks.harness.trips import count_trips, counting_trips
from learned_solver import train
from pcijax.mmd import MMDConfig, assign_pcis
from pcijax.runtime.devices import Batch

KEY = jax.random.key(0)


def test_the_example_learns_and_plans_a_graph_that_it_has_not_seen(unoptimised):
    solver, losses = train(KEY, steps=80, cells=60)
    assert losses[-10:].mean() < 0.7  # random labels have 1
    problem = pcijax.rgg(100, 0.2, moduli=[3])
    plan = assign_pcis(KEY, problem, MMDConfig(block_solver=solver))
    assert plan.valid
    assert plan.interference < 0.6 * problem.interference.values.sum() / 3


def test_trips_are_counted_through_calls_branches_and_nested_loops():
    @jax.jit
    def triangle(n):
        return lax.fori_loop(0, n, lambda i, x: lax.fori_loop(0, i, lambda _, y: y + 1, x), 0)

    def work(n):
        total = lax.cond(n > 2, triangle, lambda n: n, n)
        return lax.scan(lambda x, _: (x + x, None), total, length=7)[0]

    assert count_trips(work, jnp.int32(5)) == 5 + (0 + 1 + 2 + 3 + 4) + 7
    assert count_trips(lambda sizes: lax.map(triangle, sizes), jnp.array([2, 3])) == 2 + 3 + 6


def test_the_trips_of_a_solve_are_those_of_the_longest_member_of_each_call():
    def count_to(n):
        return lax.fori_loop(0, n, lambda _, total: total + 1, 0)

    batch = Batch(2)
    with counting_trips() as trips:
        totals = batch.fetch(batch.map(count_to, batch.place(jnp.array([4, 9]))))
    assert totals.tolist() == [4, 9] and trips == {__name__: 9 + 1}
