"""Native loops, batches over devices, the clock, and the limits of the host."""

from types import SimpleNamespace

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import pcijax
from pcijax import InputError
from pcijax.runtime import host
from pcijax.runtime.devices import Batch
from pcijax.runtime.native import get, native, put
from pcijax.runtime.run import Clock, Outcome, Run
from pcijax.solver import memory


@native
def histogram(values, *, bins):
    def count(index, counts):
        value = get(values, index)
        return put(counts, value, get(counts, value) + 1)

    return jax.lax.fori_loop(0, len(values), count, jnp.zeros(bins, jnp.int32))


@pytest.mark.parametrize("members", [1, 2, 5])
def test_a_batch_of_any_size_runs_a_native_loop_on_its_devices(members):
    values = np.random.default_rng(members).integers(0, 6, (members, 40))
    batch = Batch(members)
    counts = batch.map(histogram, batch.place(values), bins=6)
    assert len(counts.sharding.device_set) == min(members, 2)
    assert batch.fetch(counts).tolist() == [np.bincount(v, minlength=6).tolist() for v in values]


def test_the_clock_counts_compilation_only_while_it_watches():
    clock = Clock()
    with clock.watching_compilation():
        jax.jit(lambda x: x + 1)(1.0)
    counted = clock.compile_seconds
    jax.jit(lambda x: x + 2)(1.0)
    assert 0 < counted == clock.compile_seconds < clock.seconds


def test_a_share_of_a_run_ends_sooner_and_stops_with_it():
    run = Run(deadline=4000.0)
    quarter = run.share(0.25)
    assert quarter.remaining == pytest.approx(1000, rel=0.1)
    assert not quarter.over
    run.stop.set()
    assert quarter.over
    assert not Run().share(0.25).timed


def test_cycles_are_counted_with_no_limit_and_go_on_until_the_end_with_one():
    assert [(cycle, overall(0.5)) for cycle, overall in Run().cycles(2)] == [(0, 0.25), (1, 0.75)]
    run, seen = Run(deadline=4000.0), []
    for cycle, _ in run.cycles(2):
        seen.append(cycle)
        if cycle == 4:
            run.stop.set()
    assert seen == [0, 1, 2, 3, 4]
    assert not list(Run(deadline=4000.0).sooner(4000).cycles(2))


CGROUPS = {
    "0::/job/step": {
        "job/memory.max": "5000",
        "job/memory.current": "3000",
        "job/memory.stat": "anon 2500\ninactive_file 500",
        "job/step/memory.max": "max",
        "job/step/memory.current": "100",
    },
    "4:memory:/job\n3:cpu,cpuacct:/job": {
        "memory/memory.limit_in_bytes": "5000",
        "memory/memory.usage_in_bytes": "2500",
    },
}


@pytest.mark.parametrize("membership", CGROUPS, ids=["version 2", "version 1"])
def test_a_containers_limits_are_seen(membership, tmp_path, monkeypatch):
    for name, text in {**CGROUPS[membership], "membership": membership}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(host, "_GROUPS", tmp_path)
    monkeypatch.setattr(host, "_MEMBERSHIP", tmp_path / "membership")
    assert host.free_memory() == 2500


@pytest.mark.parametrize("radius", [0.02, 0.1, 0.3, 2.0])
def test_the_size_of_an_rgg_is_known_before_it_is_generated(radius):
    expected, problem = memory.rgg_size(600, radius), pcijax.rgg(600, radius)
    assert expected.interfering == pytest.approx(problem.interference.num_entries, rel=0.15)
    assert 0.9 < expected.conflicting / problem.conflicts.num_entries < 1.7


def test_a_solve_that_cannot_fit_is_refused(monkeypatch):
    monkeypatch.setattr(host, "free_memory", lambda: 1000)
    with pytest.raises(InputError, match=r"needs about .* of memory.*fewer cells"):
        pcijax.solve(pcijax.rgg(50))


def test_a_solve_that_cannot_fit_the_card_is_refused_before_it_starts(cli, monkeypatch):
    problem, report = pcijax.rgg(50), {"bytes_limit": 10**6, "bytes_in_use": 10**6 - 1000}
    card = SimpleNamespace(memory_stats=lambda: report)
    monkeypatch.setattr(jax, "local_devices", lambda: [card])
    monkeypatch.setattr(jax, "local_device_count", lambda: 1)
    with pytest.raises(InputError, match="of each device's memory"):
        pcijax.solve(problem)
    assert "each device's memory" in cli("solve", "--graph", "rgg").stderr
    size = memory.Size(50, problem.interference.num_entries, problem.conflicts.num_entries)
    report = {
        "bytes_limit": size.cost(memory._SOLVING["anneal"]) + 2.5 * size.cost(memory._REPLICA)
    }
    assert memory.replicas_that_fit([problem], 8, 1) == 3


def test_replicas_are_counted_with_the_spare_places_of_their_devices(monkeypatch):
    problem = pcijax.rgg(50)
    size = memory.Size(50, problem.interference.num_entries, problem.conflicts.num_entries)
    one, further = size.cost(memory._SOLVING["anneal"]), size.cost(memory._REPLICA)

    def fitting(room, wanted, devices, instances=1):
        free = instances * one + (room - instances + 0.5) * further
        monkeypatch.setattr(host, "free_memory", lambda: free)
        return memory.replicas_that_fit([problem] * instances, wanted, devices)

    assert [fitting(room, 16, 16) for room in (1, 5, 16, 99)] == [1, 5, 16, 16]
    assert fitting(9, 4, 16, instances=4) == 2
    assert fitting(17, 17, 16) == 16  # seventeen take two places on each of nine devices


@pytest.mark.parametrize("method", ["anneal", "mmd-gpo"])
def test_the_search_takes_fewer_replicas_before_a_solve_is_refused(method, monkeypatch):
    taken, warnings = [], []

    def search(problems, keys, config, run, starts=None):
        taken.append(config.replicas)
        return [Outcome(np.arange(50))]

    monkeypatch.setattr("pcijax.search.method.run_anneal", search)
    monkeypatch.setattr(jax, "local_device_count", lambda: 16)
    monkeypatch.setattr(memory, "_REPLICA", (10**6, 0, 0))
    for free in (10**9, 3.5 * 50 * 10**6):
        monkeypatch.setattr(host, "free_memory", lambda free=free: free)
        options = {"start": np.arange(50), "time_limit": 1, "warn": warnings.append}
        pcijax.solve(pcijax.rgg(50), method=method, polish=True, **options)
    assert taken == [None, 4]
    assert warnings == ["the search runs only 4 of 16 replicas, because memory is short"]
