"""The pure method inside JAX's transformations, and in both layouts."""

import itertools
from dataclasses import replace

import chex
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax
from jax.sharding import Mesh, PartitionSpec
from jax.test_util import check_grads
from jax.tree_util import Partial

import pcijax
from pcijax import InputError, Problem, mmd
from pcijax.mmd import MMDConfig, Status, assign_pcis, expected_interference
from pcijax.partition import GPO, refine

pytestmark = pytest.mark.usefixtures("unoptimised")
PROBLEMS = [pcijax.rgg(60, 0.25), pcijax.rgg(60, 0.15, 1), pcijax.rgg(35, 0.3, 2)]
BATCH = pcijax.stack(PROBLEMS)
KEYS = jax.vmap(jax.random.key)(np.arange(3))
KEY = KEYS[0]


def local_search(key, graph, k):
    """Quick to compile, and it has loops that start from constants."""
    return refine(graph, jnp.zeros(len(graph.nodes), int), k)


def in_rotation(key, graph, k):
    return jnp.arange(len(graph.nodes)) // 7 % k


QUICK, QUICKEST = MMDConfig(Partial(local_search)), MMDConfig(Partial(in_rotation))


def member(tree, index):
    return jax.tree.map(lambda leaf: leaf[index], tree)


def test_under_vmap_it_is_as_good_as_solve_batch_and_is_traced_once():
    jax.config.update("jax_disable_most_optimizations", False)  # it runs much; the fixture resets
    plan = jax.jit(jax.vmap(chex.assert_max_traces(assign_pcis, n=1)))
    ours, theirs = 0.0, 0.0
    for seed in range(0, 24, 3):  # one run's total varies by a percent
        plans = plan(jax.vmap(jax.random.key)(seed + np.arange(3)), BATCH)
        results = pcijax.solve_batch(PROBLEMS, seed, polish=False)
        ours += float(plans.interference.sum())
        theirs += sum(result.score.interference for result in results)
    assert ours == pytest.approx(theirs, rel=0.02)
    assert plans.valid.all()
    assert (plans.status == Status.CONVERGED).all()
    for index, result in enumerate(results):
        pci, padding = np.split(np.asarray(plans.pci[index]), [len(result.pci)])
        exact = pcijax.score(PROBLEMS[index], pci).interference
        assert (padding == -1).all() and plans.interference[index] == pytest.approx(exact, rel=1e-5)
        assert plans.decomposition == result.decomposition and len(tuple(plans)) == 6
    assert [block["size"] for block in result.as_dict()["decomposition"]["blocks"]] == [2, 2, 3, 5]


def test_scan_shard_map_and_the_public_steps_give_the_same_plans():
    problems = pcijax.stack([problem.with_moduli([2, 4]) for problem in PROBLEMS[1:]])
    keys, spec = KEYS[1:], PartitionSpec("batch")

    def whole(key, problem):
        return assign_pcis(key, problem, QUICK).pci

    def in_steps(key, problem):
        def advance(state, _):
            return mmd.step(key, state, problem, QUICK)

        state, infos = lax.scan(advance, mmd.init(problem, QUICK), length=12)
        return mmd.colour(state, problem, QUICK), infos

    def sharded(keys, problems):
        return jax.vmap(whole)(keys, problems), jax.vmap(in_steps)(keys, problems)

    mesh = Mesh(np.array(jax.devices()[:2]), ("batch",))
    run = jax.jit(jax.shard_map(sharded, mesh=mesh, in_specs=spec, out_specs=spec))
    plans, (stepped, infos) = jax.device_get(run(keys, problems))
    scanned = jax.jit(lambda *both: lax.map(lambda each: whole(*each), both))(keys, problems)
    chex.assert_trees_all_equal(plans, stepped, jax.device_get(scanned))
    assert infos.block[0, [0, 1, 2, -1]].tolist() == [0, 1, 0, -1]


def test_a_study_shows_each_overflow():
    def study(key):
        return assign_pcis(key, pcijax.sample_rgg(key, 20, 0.3, capacity=(40, 190)), QUICKEST)

    keys = jax.random.split(KEY, 16)
    plans = jax.jit(jax.vmap(study))(keys)
    points = np.asarray(jax.vmap(lambda key: jax.random.uniform(key, (20, 2)))(keys))
    near = np.linalg.norm(points[:, None] - points[:, :, None], axis=-1) <= 0.3
    too_many = np.triu(near, 1).sum(axis=(1, 2)) > 40
    assert 0 < too_many.sum() < 16
    for flags in (plans.overflow, ~plans.valid, np.isnan(plans.interference)):
        np.testing.assert_array_equal(flags, too_many)


def test_it_says_why_it_stopped_even_with_a_batch_of_solvers():
    def status(shift):
        config = MMDConfig(lambda *given: in_rotation(*given) + shift, max_rounds=1)
        return assign_pcis(KEY, PROBLEMS[0].with_moduli([3]), config).status

    found = jax.jit(jax.vmap(status))(np.arange(2))
    assert found.tolist() == [Status.MAX_ROUNDS, Status.BAD_LABELS]


def test_a_batch_in_lockstep_runs_one_solver_in_each_step():
    runs = []

    def solver(key, graph, k):
        jax.debug.callback(lambda: runs.append(k))
        return jax.random.randint(key, (len(graph.nodes),), 0, k)

    config = MMDConfig(solver, layout="parallel")
    plans = jax.jit(jax.vmap(lambda *both: assign_pcis(*both, config)))(KEYS, BATCH)
    assert len(set(plans.steps.tolist())) > 1
    jax.effects_barrier()
    assert len(runs) == plans.steps.max()


def test_a_plans_interference_has_a_gradient_in_the_weights():
    def interference(table):
        plan = assign_pcis(KEY, Problem.from_matrix(table, moduli=[3]), QUICKEST)
        return plan.interference, plan.pci

    gradient, pci = jax.jit(jax.grad(interference, has_aux=True))(np.ones((30, 30)))
    residues = np.asarray(pci) % 3
    np.testing.assert_array_equal(gradient, (residues[:, None] == residues) - np.eye(30))


def test_it_exports_for_accelerators_with_nothing_of_the_cpu_or_the_host():
    def study(key):
        return assign_pcis(key, pcijax.sample_rgg(key, 40, 0.2)).pci

    text = jax.export.export(jax.jit(jax.vmap(study)), platforms=["cuda", "tpu"])(
        KEYS
    ).mlir_module()
    assert "stablehlo.while" in text
    assert not [word for word in ("callback", "xla_cpu", "_in_turn", "_sweep") if word in text]


@pytest.mark.parametrize(("moduli", "change_residues"), [((3, 4), False), ((3, 64), True)])
def test_both_layouts_colour_and_repair_alike(moduli, change_residues):
    serial = MMDConfig(change_residues=change_residues, layout="serial")
    rng = np.random.default_rng(0)
    # Equal weights add up exactly, so both break ties alike. The sparse one fills a whole wave.
    problems = [
        Problem.from_edges(300, rng.integers(300, size=(edges, 2)), moduli=moduli, num_pcis=40)
        for edges in (20, 1500)
    ]
    rules = {"pool": range(2, 38), "cell_pools": {0: [5], 9: [7, 39]}}
    batch = pcijax.stack([problem.with_rules(**rules) for problem in problems])
    for problem in (member(batch, 0), member(batch, 1)):
        state = mmd.init(problem)
        state = state._replace(labels=rng.integers(2, size=state.labels.shape))
        found = mmd.colour(state, problem, replace(serial, layout="parallel"))
        np.testing.assert_array_equal(found, mmd.colour(state, problem, serial))
        assert found[0] == 5


def test_the_parallel_layout_plans_a_batch_in_lockstep_and_keeps_its_rules():
    pairs = np.arange(34).reshape(-1, 2)
    ruled = [p.with_rules(differ_mod={3: pairs}, pool=range(100, 700)) for p in PROBLEMS]
    config = MMDConfig(GPO(effort=0.05), layout="parallel")
    plans = jax.jit(jax.vmap(lambda *both: assign_pcis(*both, config)))(KEYS, pcijax.stack(ruled))
    for problem, pci in zip(ruled, np.asarray(plans.pci), strict=True):
        figures = pcijax.score(problem, pci[: problem.size])
        assert figures.valid
        assert figures.interference < 0.6 * problem.interference.values.sum() * 47 / 60  # at random


@pytest.mark.parametrize(
    ("rules", "name"),
    [
        ({"live": range(60), "locked": [0]}, "locked cells"),
        ({"live": range(60), "max_changes": 5}, "a cap on changes"),
        ({"same_sss": [[0, 1]]}, "share an SSS"),
    ],
)
def test_rules_that_it_cannot_keep_are_refused_by_name_while_tracing(rules, name):
    ruled = PROBLEMS[0].with_rules(**rules)
    with pytest.raises(InputError, match=name):
        jax.eval_shape(assign_pcis, KEY, ruled)
    with pytest.raises(InputError, match=name):
        jax.eval_shape(jax.vmap(assign_pcis), KEYS[:2], pcijax.stack([PROBLEMS[1], ruled]))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: assign_pcis(KEY, BATCH), "jax.vmap"),
        (lambda: assign_pcis(KEYS, PROBLEMS[0]), "one JAX key"),
        (lambda: assign_pcis(PROBLEMS[0], KEY), "expected a Problem"),
        (lambda: assign_pcis(KEY, PROBLEMS[0], GPO()), "MMDConfig"),
        (lambda: assign_pcis(KEY, PROBLEMS[0], MMDConfig(lambda k, g, _: np.sort(g.edges))), "JAX"),
        (lambda: mmd.colour(mmd.init(PROBLEMS[2]), PROBLEMS[0]), "this problem"),
        (lambda: MMDConfig(layout="gpu"), "layout"),
        (lambda: expected_interference(PROBLEMS[0], np.ones((3, 60))), "each cell"),
        (lambda: expected_interference(PROBLEMS[0], [np.ones((60, 2))]), "each block"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_the_expected_interference_is_the_mean_over_all_plans_and_has_gradients():
    rng, moduli, factors = np.random.default_rng(0), (4, 6, 4), (1.0, 0.5, 2.0)
    table, parts = rng.uniform(0.5, 1, (3, 3)), mmd.decompose(moduli)
    blocks = [rng.dirichlet(np.ones(block.size), 3) for block in parts.blocks]
    joint = np.prod([b[:, row] for b, row in zip(blocks, parts.encode(range(12)), strict=True)], 0)
    plans = np.array(list(itertools.product(range(12), repeat=3)))
    gaps = plans[:, :, None] - plans[:, None, :]
    equal = sum(factor * (gaps % m == 0) for m, factor in zip(moduli, factors, strict=True))
    costs = (equal * table * (1 - np.eye(3))).sum(axis=(1, 2))

    @jax.jit
    def relaxed(table, probabilities):
        problem = Problem.from_matrix(table, moduli=moduli, modulus_weights=factors)
        return expected_interference(problem, probabilities)

    with jax.enable_x64():
        dependent = rng.dirichlet(np.ones(12), 3)
        for given, chances in ((blocks, joint), (dependent, dependent)):
            mean = chances[np.arange(3), plans].prod(axis=1) @ costs
            assert relaxed(table, given) == pytest.approx(mean, rel=1e-12)
            check_grads(relaxed, (table, given), order=1, modes=["rev"])


def test_a_sweep_over_the_moduli_weights_gives_the_plans_of_separate_calls():
    config = replace(QUICK, layout="serial")

    def plan(weights):
        return assign_pcis(KEY, PROBLEMS[2].with_moduli([3, 2], weights), config)

    rows = np.array([[1, 8], [1, 0.25], [1, -1]], np.float32)
    swept = jax.jit(jax.vmap(plan))(rows)
    for index in range(2):  # mod 2 goes first in one, and mod 3 in the other
        alone = plan(rows[index])
        np.testing.assert_array_equal(swept.pci[index], alone.pci)
        np.testing.assert_allclose(swept.interference[index], alone.interference, rtol=1e-5)
    assert swept.status.tolist() == [Status.CONVERGED, Status.CONVERGED, Status.BAD_WEIGHTS]


def test_the_decomposition_has_only_the_moduli_that_fit_the_pool():
    problem = PROBLEMS[2].with_moduli([3, 4, 7], [2, 1, 1]).with_rules(pool=range(40))
    parts = jax.eval_shape(lambda: assign_pcis(KEY, problem, QUICKEST)).decomposition
    assert (parts.moduli, parts.weights, parts.period) == ((3, 4), (2, 1), 12)


@pytest.mark.parametrize("layout", ["serial", "parallel"])
def test_the_method_keeps_to_strict_rank_promotion_and_x64(layout):
    def study(key, rate):
        problem = pcijax.sample_rgg(key, 20, 0.4, moduli=[2, 3, 64], num_pcis=50)
        ruled = PROBLEMS[2].with_rules(differ_mod={3: [(0, 1)]})
        config = MMDConfig(GPO(learning_rate=rate), layout=layout)
        return [assign_pcis(key, each, config).pci for each in (problem, ruled)]

    with jax.numpy_rank_promotion("raise"), jax.enable_x64():
        plans = jax.eval_shape(jax.vmap(study), KEYS, np.full(3, 0.01))
    assert [(pci.shape, pci.dtype) for pci in plans] == [((3, 20), np.int32), ((3, 35), np.int32)]
