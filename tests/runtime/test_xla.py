"""XLA's internals: in use on this jaxlib, and done without on one that lacks them."""

import jax
import jax.experimental.xla_metadata
import jax.numpy as jnp
import numpy as np
import pytest

from pcijax.runtime import xla
from pcijax.runtime.devices import Batch
from pcijax.runtime.native import get, native, put


@pytest.fixture
def unprobed():
    def forget():
        xla.compiles_units.cache_clear()
        xla._cpu_options.cache_clear()

    forget()
    yield
    forget()


def new_kernel():
    @native
    def reverse(values):
        def move(index, out):
            return put(out, 4 - index, get(values, index))

        return jax.lax.fori_loop(0, 5, move, jnp.zeros_like(values))

    return reverse


def test_this_jaxlib_has_the_fast_paths_even_when_probed_inside_a_trace(unprobed):
    assert "xla_cpu_small_call" in jax.jit(jax.vmap(new_kernel())).lower(np.eye(5)).as_text()
    assert xla.compiler_options("cpu") and not xla.compiler_options("gpu")


def refuse(outputs, **_):
    raise TypeError("no such attribute")


@pytest.mark.parametrize("mark", [refuse, lambda outputs, **_: outputs], ids=["refused", "dropped"])
def test_without_them_loops_are_plain_and_one_warning_says_so(mark, unprobed, monkeypatch):
    monkeypatch.setattr(jax.experimental.xla_metadata, "set_xla_metadata", mark)
    for choices in ("_QUICK_COMPILING", "_WIDE_VECTORS"):
        monkeypatch.setattr(xla, choices, ({"xla_cpu_no_such_option": False},))
    values, batch = np.arange(15).reshape(3, 5), Batch(3)
    with pytest.warns(RuntimeWarning, match="plain loops") as warned:
        results = [batch.fetch(batch.map(new_kernel(), batch.place(values))) for _ in range(2)]
    assert len(warned) == 1 and xla.compiler_options("cpu") == {}
    assert all(result.tolist() == values[:, ::-1].tolist() for result in results)
