"""Scores a plan and lists what is wrong with it, in the whole network or in the chosen area."""

from dataclasses import replace

import numpy as np

from pcijax.core.scoring import Score, score
from pcijax.planner import check
from pcijax.planner.findings import Finding, Findings, Issue
from pcijax.planner.model.build import Model
from pcijax.planner.model.demands import Demands, Mask, Pcis
from pcijax.planner.model.objective import Interference
from pcijax.planner.outcome import Audit


def assess(model: Model, pci: Pcis, *, area_only: bool = False) -> Audit:
    """With `area_only`, all of it covers only the pairs that have a chosen cell in them."""
    demands, chosen = Demands.stated(model), np.ones(len(pci), bool)
    found = check.findings_of(model, demands, pci)
    shown, modelled, whole = model.interference, model.modelled_interference, None
    if area_only and model.area:
        chosen, whole = model.area.cells, _score(model, shown, pci, found, chosen)
        shown, modelled = _narrowed(shown, chosen), _narrowed(modelled, chosen)
        found = found.only(lambda finding: _touches(finding, model, demands, chosen))
    figures = _score(model, shown, pci, found, chosen)
    return Audit(
        model.cells,
        pci,
        figures,
        replace(
            found,
            heaviest_pairs=check.heaviest_pairs(model, pci, chosen),
            shortest_reuse=check.shortest_reuse(model, pci, chosen),
        ),
        model.remarks,
        model=model,
        interference=shown,
        modelled_interference=modelled.total(pci) if model.basis.measured else figures.interference,
        whole_network=whole,
    )


def _score(model: Model, shown: Interference, pci: Pcis, found: Findings, chosen: Mask) -> Score:
    figures = score(replace(model.problem, interference=shown.graph), pci)
    parts, objective = figures.interference_by_modulus, shown.objective
    if objective.one_port is not None:
        only_mod_6 = replace(shown, objective=replace(objective, moduli=(), weights=()))
        parts = parts | {6: only_mod_6.total(pci)}
    return replace(
        figures,
        cells=int(chosen.sum()),
        interference=sum(parts.values()),
        interference_by_modulus=parts,
        collisions=len(found.collisions),
        confusions=len(found.confusions),
        rule_violations=sum(f.fact.rules for f in found.site_clashes + found.other_violations),
    )


def _narrowed(interference: Interference, chosen: Mask) -> Interference:
    graph = interference.graph
    values = graph.values * (chosen[graph.rows] | chosen[graph.columns])
    return replace(interference, graph=graph.with_values(values))


def _touches(finding: Finding, model: Model, demands: Demands, chosen: Mask) -> bool:
    cells, issue = list(finding.cells), finding.fact.issue
    if issue is Issue.UNEVEN_MAST:
        cells = demands.tower_of(finding.first)
    elif issue is Issue.CONFUSION:  # it also touches the cells that are confused
        cells += [cell for cell in model.relations.listing_both(*cells) if cell < len(chosen)]
    return issue is Issue.OVER_BUDGET or bool(chosen[cells].any())
