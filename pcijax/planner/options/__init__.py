"""The planner's options. Each is declared once, for its flag, the rules file and Python.

Nothing here imports NumPy or JAX, so that `pcijax --help` is quick.
"""
