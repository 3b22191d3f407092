"""Everything that can be compared, by name, and the figures that are kept of each solve."""

import pkgutil
import time
from typing import TYPE_CHECKING

import click
import numpy as np

from benchmarks.harness.store import Row
from pcijax.solver import methods

if TYPE_CHECKING:
    from pcijax.core.problem import Problem

PAPERS_METHODS = ("mmd-gpo", "mmd-pmd", "rgp", "genetic", "memetic", "ggc")
_PAPER_PRESETS = ("mmd-gpo-paper", "genetic-paper", "memetic-paper")
# "default" is mmd-gpo, with the search where that steps in. Every other name is that method alone.
NAMES = ("default", *methods.NAMES, *_PAPER_PRESETS, "cp-sat")
_OWN_ENDING: dict[str, Row] = {
    "mmd-gpo": {"restarts": False},
    "mmd-pmd": {"restarts": False},
    "genetic": {"generations": 200},
    "memetic": {"generations": 30},
    "rgp": {"steps": 2000},
}


class MethodName(click.ParamType):
    """One of NAMES, or `module:function` for `function(problem, seed, time_limit) -> PCIs`."""

    name = "method"

    def convert(
        self, value: str, option: click.Parameter | None, context: click.Context | None
    ) -> str:
        if ":" not in value:
            return str(click.Choice(NAMES).convert(value, option, context))
        try:
            pkgutil.resolve_name(value)
        except (ImportError, AttributeError, ValueError) as error:
            self.fail(f"cannot import {value} ({error}): put its folder on PYTHONPATH")
        return value


def contend(
    method: str, problem: "Problem", seed: int, limit: float | None, config: object = None
) -> tuple[np.ndarray, Row]:
    """A plan and its figures. `seconds` leaves out compilation, or building CP-SAT's model."""
    from pcijax.core.scoring import score

    pci, seconds, compile_seconds = _plan(method, problem, seed, limit, config)
    figures = score(problem, pci)
    return pci, {
        "interference": figures.interference,
        "conflicts": figures.collisions + figures.confusions,
        "rule_violations": figures.rule_violations,
        "valid": figures.valid,
        "changes": figures.changes,
        "seconds": seconds,
        "compile_seconds": compile_seconds,
    }


def ending_by_itself(method: str) -> object:
    """Settings with which a method ends by its own rule, as in the paper. A limit only cuts it."""
    return methods.load(method).having(**_OWN_ENDING.get(method, {})).config


def solve_rgg(method: str, cells: int, radius: float, seed: int, limit: float | None) -> Row:
    from pcijax.core.generators import rgg

    return contend(method, rgg(cells, radius, seed), seed, limit)[1]


def beats(row: Row, other: Row) -> bool:
    """Whether a plan is valid where the other is not, or both are and it interferes less."""
    lower = row["interference"] < other["interference"] * (1 - 1e-9)
    return bool(row["valid"] and (lower or not other["valid"]))


def _plan(
    method: str, problem: "Problem", seed: int, limit: float | None, config: object
) -> tuple[np.ndarray, float, float]:
    if method == "cp-sat":
        from benchmarks.rivals.cp_sat import solve_with_cp_sat

        return solve_with_cp_sat(problem, seed, limit)
    if ":" in method:
        solver, began = pkgutil.resolve_name(method), time.perf_counter()
        return np.asarray(solver(problem, seed, limit)), time.perf_counter() - began, 0.0
    from pcijax.solver.solve import solve

    name = method.removesuffix("-paper")
    options: Row = {} if method == "default" else {"method": name, "polish": False}
    options["config"] = methods.paper_config(name) if method in _PAPER_PRESETS else config
    result = solve(problem, seed, time_limit=limit, **options)
    return result.pci, result.seconds - result.compile_seconds, result.compile_seconds
