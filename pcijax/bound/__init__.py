"""Certified lower bounds on the interference of any plan."""
