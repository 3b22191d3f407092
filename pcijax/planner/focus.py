"""An audit of only what touches the cells that `--area` and `--where` choose."""

from dataclasses import replace

import numpy as np

from pcijax.core.arrays import Bool, Int
from pcijax.core.problem import Problem
from pcijax.planner.audit import assess
from pcijax.planner.findings import Finding, Findings, Issue
from pcijax.planner.model.build import Model
from pcijax.planner.outcome import Audit


def assess_area(model: Model, pci: Int[np.ndarray, " cells"]) -> Audit:
    """The verdict, the figures and the lists cover the pairs that have a chosen cell in them."""
    whole = assess(model, pci)
    if model.area is None:
        return whole
    chosen = model.area.cells
    problem, modelled = (_narrowed(problem, chosen) for problem in (model.problem, model.modelled))
    audit = assess(replace(model, problem=problem, modelled=modelled), pci, reuse_of=chosen)
    lists = audit.findings.sections().values()
    found = Findings(*(tuple(f for f in listed if _touches(f, model, chosen)) for listed in lists))
    # Two cells of a mast with one PCI break two rules, and are listed once.
    a, b = problem.differ_mod.rows, problem.differ_mod.columns
    twice = np.sum((a < b) & (pci[a] == pci[b]) & (pci[a] >= 0) & (chosen[a] | chosen[b]))
    figures = replace(
        audit.score,
        cells=int(chosen.sum()),
        collisions=len(found.collisions),
        confusions=len(found.confusions),
        rule_violations=len(found.site_clashes + found.other_violations) + int(twice),
    )
    return replace(audit, score=figures, findings=found, whole_network=whole.score)


def _narrowed(problem: Problem, chosen: Bool[np.ndarray, " cells"]) -> Problem:
    graph = problem.interference
    values = graph.values * (chosen[graph.rows] | chosen[graph.columns])
    return replace(problem, interference=graph.with_values(values))


def _touches(finding: Finding, model: Model, chosen: Bool[np.ndarray, " cells"]) -> bool:
    cells, issue = np.array(finding.cells), finding.fact and finding.fact.issue
    if issue is Issue.UNEVEN_MAST:
        mast, carrier = model.mast, model.cells.carrier
        cells = np.flatnonzero((mast == mast[cells[0]]) & (carrier == carrier[cells[0]]))
    elif issue is Issue.CONFUSION:  # it also touches the cells that are confused
        lists = model.relations.listed_by
        first, second = (lists.indices[slice(*lists.indptr[c : c + 2])] for c in cells)
        both = np.intersect1d(first, second)
        cells = np.concatenate([cells, both[both < len(chosen)]])
    return issue is Issue.OVER_BUDGET or bool(chosen[cells].any())
