"""The example of a learned solver, and the parts of the benchmark for accelerators."""

import time

import jax
from flax import serialization

import pcijax
from benchmarks.solver import accelerator
from learned_solver import compare, pretrain


def test_the_example_learns_and_plans_a_graph_that_it_has_not_seen(unoptimised, tmp_path):
    variables, losses = pretrain(jax.random.key(0), steps=80, cells=60)
    assert losses[-10:].mean() < 0.7  # random labels have 1
    (tmp_path / "saved").write_bytes(serialization.to_bytes(variables))
    problem = pcijax.rgg(100, 0.2, moduli=[3])
    found = compare(tmp_path / "saved", problem)
    assert max(found.values()) < 0.6 * problem.interference.values.sum() / 3


def stuck_after(row):
    yield row
    time.sleep(600)


def test_a_kernel_that_is_stuck_is_stopped_and_its_earlier_rows_are_kept(monkeypatch):
    clock = iter([0, 0, 600])  # the time is up once the first row has come
    monkeypatch.setattr(accelerator, "monotonic", lambda: next(clock))
    assert list(accelerator.within(300, stuck_after, {"batch": 1})) == [{"batch": 1}]
