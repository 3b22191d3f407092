"""Cells, relations, geometry and operator rules, and how they become a problem."""
