"""The answers about one cell, in words and as JSON."""

from collections.abc import Iterator, Sequence

from pcijax.core.spelling import counted, figure
from pcijax.planner import wording
from pcijax.planner.explain.answers import Answers
from pcijax.planner.explain.what_if import WhatIf
from pcijax.planner.findings import Finding, Issue
from pcijax.planner.model.doubts import some, unchecked
from pcijax.planner.present.drawing import Block
from pcijax.planner.present.records import Json, of_finding, of_overlaps, of_reading
from pcijax.planner.present.sentences import convention_name
from pcijax.planner.present.tables.table import Column
from pcijax.planner.present.verdict import assumed

_SHOWN = 5


def record(answer: Answers) -> Json:
    names, mast = answer.model.cells.names, answer.mast_change

    def listed(found: Sequence[Finding]) -> list[Json]:
        return [of_finding(finding, names) for finding in found]

    def effects(change: WhatIf) -> Json:
        return {
            "interference_change": change.interference_change,
            "valid": change.valid,
            "modelled_interference_change": change.modelled_change,
            "makes": listed(change.makes),
            "fixes": listed(change.fixes),
            "leaves": listed(change.leaves),
            "breaks_conventions": [convention.name for convention in change.breaks],
        }

    return {
        "cell": answer.cell,
        "pci": answer.pci,
        "faults": listed(answer.faults),
        "suspected": listed(answer.suspected),
        "interference": sum(each.weight for each in answer.interferers),
        "interferers": [e._asdict() | {"moduli": list(e.moduli)} for e in answer.interferers],
        "reuses": [reuse._asdict() for reuse in answer.reuses],
        "alternatives": [{"pci": each.pci, **effects(each)} for each in answer.alternatives],
        "what_if": answer.what_if and {"pci": answer.what_if.pci, **effects(answer.what_if)},
        "mast_change": mast
        and {"pcis": {names[c]: p for c, p in mast.pcis.items()}, **effects(mast)},
        **of_overlaps(answer.roots, names),
        **of_reading(answer.model.network, answer.remarks, answer.verdict),
    }


def digest(answer: Answers) -> Iterator[Block]:
    yield from _verdict(answer)
    for part in _what_if, _interferers, _alternatives, _mast:
        if paragraph := list(part(answer)):
            yield from ("", *paragraph)
    yield from assumed(answer.remarks)


def _verdict(answer: Answers) -> Iterator[str]:
    cells, cell, faults = answer.model.cells, answer.index, answer.faults
    doubts = unchecked(answer.remarks)
    pci = "no PCI" if answer.pci is None else f"PCI {answer.pci}"
    carrier = cells.carrier_names[cells.carrier[cell]]
    found = f"it has {counted(len(faults), 'fault')}" if faults else "it has no fault"
    if answer.pci is None and len(faults) == 1:
        found, faults = "it needs one", ()
    elif doubts and not faults:
        found = "no fault was found, but the check is INCOMPLETE"
    where = f" on the carrier {carrier}" if carrier else ""
    yield f"{answer.cell} has {pci}{where}, and {found}."
    yield from _fault_lines(answer, "", faults + answer.suspected)
    yield from _fault_lines(answer, "Off the air: ", answer.off_air)
    yield from doubts
    if answer.roots and len(pairs := answer.roots.overlaps.pairs):
        others = [cells.names[other] for other in pairs[pairs != cell]]
        yield f"Its RSI overlaps those of these neighbours: {some(others)}."
    if reuses := answer.reuses:
        places = [r.cell + ("" if r.km is None else f" ({r.km:.2f} km)") for r in reuses]
        yield f"Its PCI is next used by {', '.join(places)}."
    elif answer.pci is not None:
        yield "No other cell on its carrier has its PCI."


def _fault_lines(answer: Answers, lead: str, found: Sequence[Finding]) -> Iterator[str]:
    names = answer.model.cells.names
    for fault in found[:_SHOWN]:
        km = f" ({fault.distance_km:.2f} km apart)" if fault.distance_km else ""
        yield f"  {lead}{wording.fault_of(answer.index, fault, names)}{km}"
    if len(found) > _SHOWN:
        yield f"  {lead}{len(found) - _SHOWN:,} more"


def _what_if(answer: Answers) -> Iterator[str]:
    if change := answer.what_if:
        verdict = "be valid" if change.valid else "be NOT VALID"
        if change.valid and not answer.verdict.counts_are_whole:
            verdict = "have no fault that can be checked"
        yield f"PCI {change.pci} would {verdict}. {_effect(answer, change)}"
        yield from _consequences(answer, change)


def _effect(answer: Answers, change: WhatIf) -> str:
    name, amount = _figure_name(answer), _amount(answer, change)
    if not amount:
        return f"The {name} would stay the same."
    return f"The {name} would {'rise' if amount > 0 else 'fall'} by {figure(abs(amount))}."


def _consequences(answer: Answers, change: WhatIf) -> Iterator[str]:
    yield from _fault_lines(answer, "It makes: ", change.makes)
    yield from _fault_lines(answer, "It fixes: ", change.fixes)
    yield from _fault_lines(answer, "It leaves: ", change.leaves)
    if change.breaks:
        yield f"  It breaks the network's convention of {_broken(change)}."


def _interferers(answer: Answers) -> Iterator[Block]:
    found, is_modelled = answer.interferers, _is_modelled(answer)
    if answer.pci is None:
        return
    if not found:
        yield "No cell is known to interfere with it."
        return
    weights = [each.modelled_weight if is_modelled else each.weight for each in found]
    why = " No weighted table has this cell." if is_modelled and answer.model.basis.measured else ""
    yield (
        f"Its {_figure_name(answer)} is {figure(sum(weights))}, from "
        f"{counted(len(found), 'cell')}.{why} The strongest are:"
    )
    names, pcis, moduli, _, km, evidence, _ = zip(*found[:_SHOWN], strict=True)
    yield [
        Column("cell", "text", names),
        Column("PCI", "whole", pcis),
        Column("equal mod", "figure", [", ".join(map(str, each)) for each in moduli]),
        Column("weight", "figure", weights[:_SHOWN]),
        Column("km", "km", km),
        Column("evidence", "text", evidence),
    ]


def _alternatives(answer: Answers) -> Iterator[Block]:
    choices, model = answer.alternatives, answer.model
    if model.fixed[answer.index]:
        why = next((why for why, cells in model.holds.items() if cells[answer.index]), "held")
        yield f"This cell is {why}, so no change is valid. The best would be:"
    elif not choices[0].valid:
        yield "No other PCI is valid for this cell alone. These have the fewest faults:"
    elif answer.faults or min(_amount(answer, each) for each in choices if each.valid) < 0:
        yield "The best other PCIs for this cell alone are:"
    else:
        yield "No valid PCI is better for this cell alone. The best others are:"
    yield [
        Column("PCI", "whole", pcis := [each.pci for each in choices]),
        Column(_figure_name(answer), "figure", [_signed(_amount(answer, c)) for c in choices]),
        Column("reuse km", "km", answer.reuse_km[pcis]),
        Column("valid", "text", ["yes" if each.valid else "no" for each in choices]),
        Column("", "text", [_drawbacks(answer, each) for each in choices]),
    ]


def _drawbacks(answer: Answers, change: WhatIf) -> str:
    faults = [f for f in change.makes + change.leaves if f.fact.issue != Issue.WAS_LOCKED]
    if faults:
        more = f" (and {len(faults) - 1:,} more)" if len(faults) > 1 else ""
        return _briefly(answer, faults[0]) + more
    return f"breaks the convention of {_broken(change)}" if change.breaks else ""


def _briefly(answer: Answers, fault: Finding) -> str:
    cell = answer.index if answer.index in fault.cells else fault.first
    return wording.fixes(fault, cell, answer.model.cells.names)


def _mast(answer: Answers) -> Iterator[str]:
    if change := answer.mast_change:
        cells = answer.model.cells
        valid = "is valid" if change.valid else "is NOT VALID"
        yield f"The best change of its whole mast {valid}. {_effect(answer, change)}"
        for cell, new in change.pcis.items():
            old = cells.pci[cell] if cells.pci[cell] >= 0 else "none"
            yield f"  {cells.names[cell]}: PCI {old} to {new}"
        yield from _consequences(answer, change)


def _is_modelled(answer: Answers) -> bool:
    """Whether the text goes by the model, as it does for a cell that no table weighs."""
    model = answer.model
    return not model.basis.measured or not model.interference.graph.degrees[answer.index]


def _figure_name(answer: Answers) -> str:
    return "modelled interference" if _is_modelled(answer) else "interference"


def _amount(answer: Answers, change: WhatIf) -> float:
    return change.modelled_change if _is_modelled(answer) else change.interference_change


def _signed(amount: float) -> str:
    return ("-" if amount < 0 else "+" if amount else "") + figure(abs(amount))


def _broken(change: WhatIf) -> str:
    return " and of ".join(dict.fromkeys(map(convention_name, change.breaks)))
