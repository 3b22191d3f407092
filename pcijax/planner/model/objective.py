"""Which moduli count for a network."""

from pcijax.core.problem import NR_MODULI, Problem
from pcijax.planner.model.cells import Cells
from pcijax.planner.options.rules import Rules

_MODULI = {"lte": (3, 6, 30), "nr": NR_MODULI}


def with_objective(problem: Problem, rules: Rules, cells: Cells) -> Problem:
    """Unless the user chooses moduli or weights, only those with a physical effect count."""
    moduli = _MODULI[cells.tech] if rules.moduli is None else rules.moduli
    if rules.moduli is not None or rules.weights is not None:
        return problem.with_moduli(moduli, rules.weights)
    one_port = cells.one_port if cells.tech == "lte" else None
    if one_port is None or not one_port.any():
        return problem.with_moduli(moduli, [float(modulus != 6) for modulus in moduli])
    return problem.with_moduli(moduli, only_between=None if one_port.all() else {6: one_port})
