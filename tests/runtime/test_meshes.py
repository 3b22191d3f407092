"""A batch that is sharded on JAX's default kind of mesh, whose axes are explicit."""

import jax
import numpy as np
from jax.sharding import NamedSharding, PartitionSpec

import pcijax
from pcijax.mmd import MMDConfig, assign_pcis
from pcijax.partition import GPO, PMD, graph_of
from pcijax.search import anneal, prepare

KEYS = jax.random.split(jax.random.key(0), 4)


def sharded(tree):
    return jax.device_put(tree, NamedSharding(jax.make_mesh((2,), ("i",)), PartitionSpec("i")))


def test_each_device_samples_and_plans_its_own_members():
    @jax.jit
    @jax.vmap
    def study(key):
        problem = pcijax.sample_rgg(key, 12, 0.5, moduli=[3])
        return assign_pcis(key, problem, MMDConfig(PMD(), layout="serial")).pci

    plans = study(sharded(KEYS))
    assert plans.sharding.spec[0] == "i" and np.array_equal(plans, study(KEYS))


def test_the_search_and_the_default_method_take_such_a_batch():
    problems = [pcijax.rgg(12, 0.5, seed, moduli=[3]) for seed in range(4)]
    for function, batch in [
        (anneal, prepare(problems, layout="serial")),
        (lambda key, each: GPO(layout="serial")(key, graph_of(each), 3), pcijax.stack(problems)),
        (
            lambda *given: assign_pcis(*given, MMDConfig(layout="serial")).pci,
            pcijax.stack(problems),
        ),
    ]:
        plans = jax.jit(jax.vmap(function)).eval_shape(*sharded((KEYS, batch)))
        assert plans.shape == (4, 12) and plans.sharding.spec[0] == "i"


def test_one_problem_takes_sharded_keys():
    prepared = prepare(pcijax.rgg(12, 0.5, moduli=[3]), layout="serial")
    plans = jax.jit(jax.vmap(anneal, (0, None))).eval_shape(sharded(KEYS), prepared)
    assert plans.shape == (4, 12) and plans.sharding.spec[0] == "i"
