"""The tables of a result. All but the frames' are of one kind, which `table.py` defines."""
