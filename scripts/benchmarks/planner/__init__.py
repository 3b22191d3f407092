"""Benchmarks of `audit` and `plan`, on cell sheets."""
