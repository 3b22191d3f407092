"""Benchmarks of the methods, on generated graphs and public instances."""
