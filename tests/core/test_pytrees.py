"""The core's types are pytrees whether JAX or pcijax is imported first."""

import subprocess
import sys

import pytest

BUILD = """
import pcijax
problem = pcijax.Problem.from_edges(2, [(0, 1)], [1.5])
figures = pcijax.score(problem, [0, 3])
"""
CHECK = """
import jax
assert len(jax.tree.leaves(problem)) > 20 and len(jax.tree.leaves(problem.conflicts)) == 4
assert jax.tree.map(lambda figure: 2 * figure, figures).interference == 6
assert "pcijax" not in type(jax.__spec__.loader).__module__
"""
# Looking for JAX does not load it, and must not use up the registration.
WITHOUT_JAX = """
import importlib.util, sys
assert importlib.util.find_spec("jax") and "jax" not in sys.modules
from jax.numpy import zeros
"""


@pytest.mark.parametrize("code", ["import jax" + BUILD, BUILD + WITHOUT_JAX], ids=["jax", "pcijax"])
def test_either_may_be_imported_first(code):
    subprocess.run([sys.executable, "-c", code + CHECK], check=True)
