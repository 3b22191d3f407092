"""Every measurement of pcijax. Run `python scripts/benchmark.py --help`."""
