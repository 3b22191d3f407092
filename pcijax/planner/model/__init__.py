"""Cells, masts, evidence and rules, into the `Problem` that the search solves."""
