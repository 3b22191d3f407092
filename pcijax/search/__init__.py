"""The joint search: annealing over whole residues, then over whole PCIs where rules are tight."""
