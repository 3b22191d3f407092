"""The report's tables. They are all of one kind, which `table.py` defines."""
