"""The joint search: annealing over whole residues, then over whole PCIs where rules are tight."""

from pcijax.search.pure import anneal, prepare

__all__ = ["anneal", "prepare"]
