"""The core's types are pytrees whether JAX or pcijax is imported first."""

import pickle
import subprocess
import sys

import pytest

from pcijax import Problem

BUILD = "problem = pcijax.Problem.from_edges(2, [(0, 1)], [1.5])"
# An audit has defined the types by then, without JAX.
AFTER_A_QUICK_JOB = """
import sys
before = list(sys.meta_path)
import pcijax.core.scoring
assert "jax" not in sys.modules and sys.meta_path == before
"""
CHECK = """
import jax
assert len(jax.tree.leaves(problem)) > 20 and len(jax.tree.leaves(problem.conflicts)) == 4
import pcijax
assert jax.tree.map(lambda figure: 2 * figure, pcijax.score(problem, [0, 3])).interference == 6
"""
PICKLED = pickle.dumps(Problem.from_edges(2, [(0, 1)], [1.5]))
ORDERS = {
    "jax": "import jax, pcijax; " + BUILD,
    "pcijax": AFTER_A_QUICK_JOB + BUILD,
    "pickle": f"import pickle; problem = pickle.loads({PICKLED!r})",
}


@pytest.mark.parametrize("first", ORDERS)
def test_either_may_be_imported_first(first):
    subprocess.run([sys.executable, "-c", ORDERS[first] + CHECK], check=True)
