"""Scores a plan and lists what is wrong with it, in the whole network or in the chosen area."""

from dataclasses import replace

import numpy as np

from pcijax.core.problem import Problem
from pcijax.core.scoring import Score, score
from pcijax.planner import check
from pcijax.planner.findings import Finding, Findings, Issue
from pcijax.planner.model.build import Model
from pcijax.planner.model.demands import Demands, Mask, Pcis
from pcijax.planner.outcome import Audit


def assess(model: Model, pci: Pcis, *, area_only: bool = False) -> Audit:
    """With `area_only`, all of it covers only the pairs that have a chosen cell in them."""
    demands, chosen = Demands.stated(model), np.ones(len(pci), bool)
    found = check.findings_of(model, demands, pci)
    whole = None
    if area_only and model.area:
        chosen, whole = model.area.cells, _score(model, pci, found, chosen)
        found = found.only(lambda finding: _touches(finding, model, demands, chosen))
        shown, modelled = (_narrowed(each, chosen) for each in (model.problem, model.modelled))
        model = replace(model, problem=shown, modelled=modelled)
    figures, measured = _score(model, pci, found, chosen), model.basis.measured
    estimate = model.modelled_interference.total(pci) if measured else figures.interference
    return Audit(
        model.cells,
        pci,
        figures,
        replace(
            found,
            heaviest_pairs=check.heaviest_pairs(model, pci),
            shortest_reuse=check.shortest_reuse(model, pci, chosen),
        ),
        model.remarks,
        model=model,
        modelled_interference=estimate,
        whole_network=whole,
    )


def _score(model: Model, pci: Pcis, found: Findings, chosen: Mask) -> Score:
    return replace(
        score(model.problem, pci),
        cells=int(chosen.sum()),
        collisions=len(found.collisions),
        confusions=len(found.confusions),
        rule_violations=sum(f.fact.rules for f in found.site_clashes + found.other_violations),
    )


def _narrowed(problem: Problem, chosen: Mask) -> Problem:
    graph = problem.interference
    values = graph.values * (chosen[graph.rows] | chosen[graph.columns])
    return replace(problem, interference=graph.with_values(values))


def _touches(finding: Finding, model: Model, demands: Demands, chosen: Mask) -> bool:
    cells, issue = list(finding.cells), finding.fact.issue
    if issue is Issue.UNEVEN_MAST:
        cells = demands.tower_of(finding.first)
    elif issue is Issue.CONFUSION:  # it also touches the cells that are confused
        cells += [cell for cell in model.relations.listing_both(*cells) if cell < len(chosen)]
    return issue is Issue.OVER_BUDGET or bool(chosen[cells].any())
