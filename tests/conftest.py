"""Every test runs on two CPU devices, with a compilation cache that is not the user's own."""

import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent

# Set before JAX is imported, and inherited by the commands that tests start.
os.environ["JAX_PLATFORMS"] = "cpu"
os.environ["JAX_NUM_CPU_DEVICES"] = "2"
os.environ["JAX_COMPILATION_CACHE_DIR"] = str(ROOT / ".pytest_cache" / "jax")
os.environ["JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS"] = "0"


@pytest.fixture(scope="session")
def shared():
    """The folder of real instances beside the checkout. Tests that need it skip without it."""
    folder = ROOT.parent / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("../shared is not there")
    return folder


@pytest.fixture
def cli():
    """Run `pcijax ARGS` in this process. The result has `exit_code`, `stdout` and `stderr`."""
    from click.testing import CliRunner

    from pcijax.cli import main

    return lambda *args: CliRunner().invoke(main, list(map(str, args)), catch_exceptions=False)


@pytest.fixture
def case(tmp_path, monkeypatch):
    """`case(NAME)` moves the test into a copy of that folder of tests/cases."""
    cases = ROOT / "tests" / "cases"
    return lambda name: monkeypatch.chdir(shutil.copytree(cases / name, tmp_path / name))


@pytest.fixture
def unoptimised():
    """Compile in half the time, for tests that compile much and run little."""
    import jax

    before = jax.config.values["jax_disable_most_optimizations"]
    jax.config.update("jax_disable_most_optimizations", True)
    yield
    jax.config.update("jax_disable_most_optimizations", before)
