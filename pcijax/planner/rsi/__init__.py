"""PRACH root sequences: the run of roots that each cell uses, their overlaps, and new ones."""
