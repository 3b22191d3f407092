"""Min-k-Partition: label a graph's nodes so that the least weight lies inside the parts.

A block solver is a function `(key, graph, k) -> labels`. All but `block_graph` work inside `jit`
and `vmap`, with k static.
"""

from pcijax.partition.blockgraph import block_graph, inside_weight
from pcijax.partition.gpo import GPO
from pcijax.partition.pmd import PMD
from pcijax.partition.refinement import refine
from pcijax.partition.rounding import round_by_expectation

__all__ = ["GPO", "PMD", "block_graph", "inside_weight", "refine", "round_by_expectation"]
