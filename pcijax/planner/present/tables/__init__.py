"""The tables of a result. All are of one kind, which `table.py` defines."""
