"""The one scorer that every plan goes through."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from operator import call
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np

from pcijax.core import checks
from pcijax.core.arrays import Bool, Int, Stored, Values, is_traced, stored
from pcijax.core.graph import Graph, pad_to
from pcijax.core.pair_graphs import COLLISION, CONFUSION, DISTINCT
from pcijax.core.problem import NO_LIMIT, NO_PCI, Flaw, Problem
from pcijax.core.pytrees import dataclass_pytree, on_host

_Plan: TypeAlias = Int[Stored, " cells"]
_Ends: TypeAlias = Int[Stored, " entries"]  # the PCI at one end of each entry of a graph
_Entries: TypeAlias = Bool[Stored, " entries"]


@dataclass_pytree
@dataclass(frozen=True)
class Score:
    """A plan's figures: Python numbers on the host, arrays inside a transformation."""

    cells: int
    interference: float
    interference_by_modulus: dict[int, float]  # weighted, so these add up to `interference`
    collisions: int
    confusions: int
    rule_violations: int
    changes: int
    _has_live_plan: bool = field(repr=False)
    _forbidden_changes: int = field(default=0, repr=False, compare=False)  # against a lock or cap

    @property
    def valid(self) -> bool:
        return count_faults(self) == 0

    def as_dict(self) -> dict[str, Any]:
        """The score as the commands print it with `--json`."""
        return {
            "cells": int(self.cells),
            "interference": float(self.interference),
            "interference_by_modulus": {
                str(modulus): float(part) for modulus, part in self.interference_by_modulus.items()
            },
            "collisions": int(self.collisions),
            "confusions": int(self.confusions),
            "rule_violations": int(self.rule_violations),
            "valid": bool(self.valid),
            **({"changes": int(self.changes)} if self._has_live_plan else {}),
        }

    @classmethod
    def from_dict(cls, record: Mapping[str, Any]) -> "Score":
        """The score that `as_dict` describes."""
        parts = record["interference_by_modulus"].items()
        counts = ("cells", "collisions", "confusions", "rule_violations")
        return cls(
            interference=float(record["interference"]),
            interference_by_modulus={int(modulus): float(part) for modulus, part in parts},
            changes=int(record.get("changes", 0)),
            _has_live_plan="changes" in record,
            **{name: int(record[name]) for name in counts},
        )


@dataclass(frozen=True)
class Faults:
    """What makes a plan not valid: pairs of cells as [n, 2], single cells as [n]."""

    collisions: np.ndarray
    confusions: np.ndarray
    distinct: np.ndarray
    differ_mod: np.ndarray
    same_sss: np.ndarray
    pool: np.ndarray  # also cells with no PCI, or one out of range
    locked: np.ndarray
    excess_changes: int

    @property
    def cells(self) -> np.ndarray:
        """Every offending cell, once."""
        lists = [value for value in vars(self).values() if isinstance(value, np.ndarray)]
        return np.unique(np.concatenate([cells.ravel() for cells in lists]))


def score(problem: Problem, pci: Values) -> Score:
    """Score a plan: `sum_p weight_p * sum_ij W[i, j] * [pci_i = pci_j mod p]`, and its faults.

    Exact in float64 when called directly, and in JAX's precision inside `jit` or `vmap`. A cell
    with a negative PCI has none: it is one rule violation and takes part in no pair. A problem that
    overflowed its capacity, or has bad traced weights, is one more, and its interference is NaN.

    >>> score(Problem.from_edges(2, [(0, 1)], [1.5]), [0, 3]).interference
    3.0
    """
    if is_traced(problem, pci):
        import jax
        import jax.numpy as jnp

        from pcijax.core.meshes import device_by_device, in_context

        plan = jnp.asarray(pci)
        checks.shaped("the plan", plan, (problem.size,), f"a PCI for each cell ({problem.size})")
        figures_of = partial(_score, jnp, looking_up=device_by_device)
        return in_context(figures_of, jax.tree.map(jnp.asarray, problem), stored(plan))
    figures = vars(_score(np, *_on_host(problem, pci))).copy()
    parts = {m: part.item() for m, part in figures.pop("interference_by_modulus").items()}
    return Score(interference_by_modulus=parts, **{k: v.item() for k, v in figures.items()})


def faults(problem: Problem, pci: Values) -> Faults:
    """List the faults that `score` counts."""
    problem, pci = _on_host(problem, pci)
    pairs = {
        name: np.array([graph.rows[broken], graph.columns[broken]]).T
        for name, (graph, broken) in _broken_pairs(np, problem, pci).items()
    }
    single = {name: np.flatnonzero(mask) for name, mask in _broken_cells(np, problem, pci).items()}
    limit = int(problem.max_changes)
    excess = 0 if limit == NO_LIMIT else max(int(_changed(problem, pci).sum()) - limit, 0)
    return Faults(**pairs, **single, excess_changes=excess)


def count_faults(figures: Score) -> int:
    return figures.collisions + figures.confusions + figures.rule_violations


def badness(figures: Score) -> tuple[tuple[int, int], float, int]:
    """The order of plans: fewest faults, then least interference, then fewest changes.

    No fault is worth fixing by breaking a lock or the cap on changes.
    """
    # Equal sums can differ in their last bits with the order of the terms.
    interference = float(f"{figures.interference:.12g}")
    return (figures._forbidden_changes, count_faults(figures)), interference, figures.changes


def _score(
    xp: ModuleType, problem: Problem, pci: _Plan, looking_up: Callable[..., Any] = call
) -> Score:
    """`looking_up` makes the call that indexes the pools by PCI, which a mesh must be told of."""
    graph = problem.interference
    first, second, assigned = _ends(graph, pci)
    gap, weights = first - second, (graph.values * assigned).astype(float)
    flawed = problem.flaw != Flaw.NONE
    by_modulus: dict[int, float] = {}
    terms = [(*each, weights) for each in zip(problem.moduli, problem.modulus_weights, strict=True)]
    terms += [(m.modulus, m.weight, weights * m.covers(graph)) for m in problem.partial_moduli]
    for modulus, factor, counted in terms:
        # NumPy vectorises division and products, but not `%` or `where`.
        part = factor * (counted * (gap // modulus * modulus == gap)).sum()
        by_modulus[modulus] = by_modulus.get(modulus, 0) + xp.where(flawed, xp.nan, part)
    pairs = _broken_pairs(xp, problem, pci)
    masks = {name: broken for name, (_, broken) in pairs.items()}
    masks |= looking_up(partial(_broken_cells, xp), problem, pci)
    counts = {name: xp.asarray(xp.count_nonzero(broken)) for name, broken in masks.items()}
    changes = _changed(problem, pci).sum()
    return Score(
        cells=problem.real.sum(),
        interference=sum(by_modulus.values()),
        interference_by_modulus=by_modulus,
        collisions=counts.pop("collisions"),
        confusions=counts.pop("confusions"),
        rule_violations=sum(counts.values()) + (changes > problem.max_changes) + flawed,
        changes=changes,
        _has_live_plan=xp.any(problem.live != NO_PCI),
        _forbidden_changes=counts["locked"] + xp.maximum(changes - problem.max_changes, 0),
    )


def _ends(graph: Graph, pci: _Plan) -> tuple[_Ends, _Ends, _Entries]:
    first, second = (pci.take(ends, mode="clip") for ends in (graph.rows, graph.columns))
    return first, second, (first >= 0) & (second >= 0)


def _broken_pairs(
    xp: ModuleType, problem: Problem, pci: _Plan
) -> dict[str, tuple[Graph, _Entries]]:
    """For each rule on pairs, its graph and the entries that break it, each pair once."""

    def breaches(graph: Graph, breaks: Callable[[_Ends, _Ends], _Entries]) -> _Entries:
        first, second, assigned = _ends(graph, pci)
        return breaks(first, second) & assigned & (graph.rows < graph.columns)

    conflicts, differ_mod, same_sss = problem.conflicts, problem.differ_mod, problem.same_sss
    equal, k = breaches(conflicts, xp.equal), xp.maximum(differ_mod.values, 1)
    reasons = {"collisions": COLLISION, "confusions": CONFUSION, "distinct": DISTINCT}
    return {
        **{name: (conflicts, equal & (conflicts.values & f > 0)) for name, f in reasons.items()},
        "differ_mod": (differ_mod, breaches(differ_mod, lambda a, b: (a - b) % k == 0)),
        "same_sss": (same_sss, breaches(same_sss, lambda a, b: a // 3 != b // 3)),
    }


def _broken_cells(
    xp: ModuleType, problem: Problem, pci: _Plan
) -> dict[str, Bool[Stored, " cells"]]:
    in_range = xp.minimum(xp.maximum(pci, 0), problem.num_pcis - 1)
    allowed = (pci == in_range) & problem.pools[problem.pool_of, in_range]
    return {"pool": problem.real & ~allowed, "locked": problem.locked & (pci != problem.live)}


def _changed(problem: Problem, pci: _Plan) -> Bool[Stored, " cells"]:
    return (problem.live != NO_PCI) & (pci != problem.live)


def _on_host(problem: Problem, pci: Values) -> tuple[Problem, np.ndarray]:
    problem, plan = on_host(problem), checks.integers("the plan", pci)
    if plan.shape == (problem.num_cells,):
        plan = pad_to(plan, problem.size)
    checks.one_each("the plan", plan, problem.size)
    return problem, np.clip(plan.astype(np.int64), NO_PCI, np.iinfo(np.int32).max).astype(np.int32)
