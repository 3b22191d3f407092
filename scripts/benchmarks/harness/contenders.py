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

# "default" is mmd-gpo with its polish; every other name is that method alone.
EVERY_METHOD = ("default", *methods.NAMES)
OURS = ("default", "anneal")
_PAPER_PRESETS = ("mmd-gpo-paper", "genetic-paper", "memetic-paper")
NAMES = (*EVERY_METHOD, *_PAPER_PRESETS, "cp-sat")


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
