"""Min-k-Partition: label a graph's nodes so that the least weight lies inside the parts.

A block solver is a function `(key, graph, k) -> labels`. All but `block_graph` work inside `jit`
and `vmap`, with k static.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from pcijax.partition.blockgraph import (
    BlockSolver,
    block_graph,
    expected_inside_weight,
    graph_of,
    inside_weight,
)
from pcijax.partition.gpo import GPO
from pcijax.partition.pmd import PMD
from pcijax.partition.refinement import refine
from pcijax.partition.rounding import round_by_expectation
from pcijax.partition.training import Stop, Training

if TYPE_CHECKING:
    from pcijax.partition.gnn import GNN
    from pcijax.partition.recurrent import RecurrentGNN

__all__ = [
    "GNN",
    "GPO",
    "PMD",
    "BlockSolver",
    "RecurrentGNN",
    "Stop",
    "Training",
    "block_graph",
    "expected_inside_weight",
    "graph_of",
    "inside_weight",
    "refine",
    "round_by_expectation",
]

_NETWORKS = {"GNN": "gnn", "RecurrentGNN": "recurrent"}  # Flax is slow to import


def __getattr__(name: str) -> type:
    if name not in _NETWORKS:
        raise AttributeError(f"module 'pcijax.partition' has no attribute {name!r}")
    return getattr(import_module(f"pcijax.partition.{_NETWORKS[name]}"), name)
