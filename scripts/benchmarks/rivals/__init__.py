"""Solvers that are not ours, to be measured against."""
