"""Where findings, changes, proofs and the basis of a figure become sentences."""

from collections.abc import Iterable, Sequence

from pcijax.core.proofs import Proof, Reason
from pcijax.core.spelling import counted, figure, option
from pcijax.planner.attention import Attention
from pcijax.planner.findings import Blocked, Fact, Finding, Issue
from pcijax.planner.model.basis import POSITIONS, Basis
from pcijax.planner.model.build import Model
from pcijax.planner.model.conventions import Tie
from pcijax.planner.model.doubts import some

# {0} and {1} are the PCIs.
_DETAILS = {
    Issue.COLLISION: "PCI {0}",
    Issue.CONFUSION: "PCI {0} confuses {others}",
    Issue.LISTED_PAIR: "both cells of a listed confusion pair have PCI {0}",
    Issue.ONE_MAST: "PCI {0} on one mast",
    Issue.ONE_STATION: "PCI {0} on one site or base station",
    Issue.EQUAL_MOD_3: "PCIs {0} and {1} are equal mod 3",
    Issue.OTHER_SSS: "PCIs {0} and {1} differ in SSS",
    Issue.UNEVEN_MAST: "the mast's {n[0]} cells are unevenly spread mod 3 ({n[1]}/{n[2]}/{n[3]})",
    Issue.TOO_NEAR: "PCI {0} within {n[0]:g} km",
    Issue.CLOSE_REUSE: "PCI {0} is used again too near",
    Issue.SPLIT_CELL: "one combined cell has the PCIs {0} and {1}",
    Issue.TAKEN: "a pending plan gives its new PCI {n[1]} to {others}",
    Issue.SOON_TAKEN: "a pending plan gives its PCI {n[1]} to {others}",
    Issue.SPLIT_SECTOR: "one sector has the PCIs {0} and {1}",
    Issue.NEW_COLLISION: "PCI {0} may be a collision, which the live plan does not have",
    Issue.NEW_CONFUSION: "PCI {0} may be a confusion, which the live plan does not have",
    Issue.NO_PCI: "has no PCI",
    Issue.OUTSIDE_POOL: "PCI {0} is outside its pool",
    Issue.EXCLUSIVE_RANGE: "the new PCI {0} is in a range that is exclusive to other cells",
    Issue.OUTSIDE_RANGE: "PCI {0} is outside the range of its technology, 0 to {n[0]}",
    Issue.WAS_LOCKED: "is not allowed to change its PCI",
    Issue.OVER_BUDGET: "the plan is over its budget of changes by {n[0]}",
    Issue.SUSPECTED_COLLISION: "PCI {0} may be a collision",
    Issue.SUSPECTED_CONFUSION: "PCI {0} may be a confusion",
    Issue.INTERFERENCE: "PCIs {0} and {1} are equal mod {figures}",
    Issue.REUSE: "PCI {0}",
}
_FIXED = {
    Issue.COLLISION: "collision",
    Issue.CONFUSION: "confusion",
    Issue.LISTED_PAIR: "confusion",
    Issue.TOO_NEAR: "reuse that is too near",
    Issue.CLOSE_REUSE: "reuse that is too near",
    Issue.SPLIT_CELL: "one PCI for the combined cell",
    Issue.SUSPECTED_COLLISION: "suspected collision",
    Issue.SUSPECTED_CONFUSION: "suspected confusion",
    Issue.NEW_COLLISION: "possible collision",
    Issue.NEW_CONFUSION: "possible confusion",
    Issue.SPLIT_SECTOR: "one PCI for the sector",
}
_SAID_OF_THE_CELL = (Issue.NO_PCI, Issue.WAS_LOCKED)
_NAMED = 6
MORE_BLOCKED = "Other masts have such obstacles too. Their faults are in the lists."
NOTICE = "This form has not been run against a real OSS. Try it on one cell first."
INTERRUPTED = "The search was cut short (Ctrl-C): this is the best plan so far, and may be poor."


def detail(fact: Fact, names: Sequence[str]) -> str:
    others = ", ".join(names[cell] for cell in fact.others)
    if fact.others and (more := fact.figures[0] - len(fact.others)):
        others += f" and {more} more"
    figures = ", ".join(map(str, fact.figures))
    return _DETAILS[fact.issue].format(*fact.pcis, n=fact.figures, figures=figures, others=others)


def fixes(fault: Finding, cell: int, names: Sequence[str]) -> str:
    """The reason for changing a cell that had this fault."""
    if fault.second is None:
        return fault.detail
    other = names[fault.first + fault.second - cell]
    return f"{_FIXED.get(fault.fact.issue, 'same-site clash')} with {other}"


def fault_of(cell: int, fault: Finding, names: Sequence[str]) -> str:
    """A fault as one of its cells sees it."""
    if cell not in fault.cells:
        return f"{' and '.join(names[member] for member in fault.cells)}: {fault.detail}"
    if fault.second is None:
        return f"the cell {fault.detail}" if fault.fact.issue in _SAID_OF_THE_CELL else fault.detail
    return f"{fixes(fault, cell, names)}: {fault.detail}"


def why_attention(each: Attention, names: Sequence[str]) -> str:
    if not each.faults and each.strongest is not None:
        percent = figure(100 * each.share, digits=2)
        return f"{percent}% of all interference, the largest part with {names[each.strongest]}"
    reasons = list(dict.fromkeys(fixes(fault, each.cell, names) for fault in each.faults))
    return some(reasons, 2)


def in_a_row(parts: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def lowers(was: float, now: float, measured: bool) -> str:
    basis = "measured" if measured else "modelled"
    return f"lowers its {basis} interference from {figure(was)} to {figure(now)}"


def some_names(cells: Iterable[int], names: Sequence[str]) -> str:
    return some([names[cell] for cell in dict.fromkeys(cells)], _NAMED)


def impossible(proof: Proof, model: Model) -> str:
    names = model.cells.names
    if proof.reason is not Reason.SMALL_POOL:
        return f"No valid plan exists: {proof.sentence(names)}."
    return (
        f"No valid plan exists: {proof.count:,} cells must all have different PCIs "
        f"({some_names(proof.cells, names)}), because {_why_they_differ(model)}. But "
        f"{_pool_rule(proof.cells[0], model)} allows them only {proof.limit:,}."
    )


def blocked(obstacle: Blocked, model: Model) -> str:
    names, cell = model.cells.names, obstacle.cells[0]
    if obstacle.tie is None:
        holders = some_names((holder for _, holder in obstacle.clashes), names)
        return (
            f"No free PCI was found for {names[cell]}. Each of the "
            f"{model.new_pcis.of(cell).sum():,} that {_pool_rule(cell, model)} allows belongs to a "
            f"cell that it must differ from ({holders}), because {_why_they_differ(model)}."
        )
    site_rule = "mod3" if model.rules.site_rule == "auto" else model.rules.site_rule
    rule = option("site_rule", site_rule)
    if obstacle.tie is Tie.SAME_PCI:
        rule = option("same_pci_per_sector", True)
    said = f"The rule {rule} could not be kept for {some_names(obstacle.cells, names)}. "
    if obstacle.clashes:
        pairs = ", ".join(f"{names[a]} and {names[b]}" for a, b in obstacle.clashes[:_NAMED])
        said += f"It would force a collision or a confusion between {pairs}. "
    else:
        said += f"No PCIs that {_pool_rule(cell, model)} allows can satisfy it. "
    held = [*obstacle.held, *(holder for _, holder in obstacle.clashes if model.fixed[holder])]
    remedy = f"Let {some_names(held, names)} change" if held else "Allow more PCIs"
    return f"{said}{remedy}, or drop the rule."


def _pool_rule(cell: int, model: Model) -> str:
    closed = " and ".join(one.label for one in model.pools.closed_to(cell))
    return model.pools.rule_of(cell) + (
        f", without the exclusive range of {closed}," if closed else ""
    )


def _why_they_differ(model: Model) -> str:
    reasons = "they are neighbours, have a neighbour in common, "
    if km := model.rules.reuse_distance:
        return f"{reasons}share a site or are within {km:g} km"
    return f"{reasons}or share a site"


def budget_too_small(budget: int, made: int, faults: int, needed: int) -> str:
    return (
        f"The budget is too small. The plan makes {made:,} of the {budget:,} changes allowed, and "
        f"leaves {counted(faults, 'fault')}. The budget needs "
        f"{counted(needed - budget, 'more change')}: use {option('max_changes', needed)}, or "
        "roll this plan out and plan again."
    )


def none_found(faults: int) -> str:
    return (
        f"The search ended with {counted(faults, 'fault')}. No single rule was "
        f"found to cause them, so a longer search ({option('time_limit')}) may fix them."
    )


def evidence(basis: Basis) -> str:
    """What the figures rest on, in one line."""
    of_all = f"of {counted(basis.cells, 'cell')}"
    if table := basis.measured:
        said = f"Interference is measured ({table.unit or table.kind}) for {table.cells:,} {of_all}"
    elif basis.modelled_cells:
        said = f"Interference is only modelled, from {in_a_row(list(basis.sources))}"
    else:
        said = "Nothing says which cells hear each other"
    if not basis.listed_cells:
        return (
            f"{said}. Neighbours come from positions." if POSITIONS in basis.sources else f"{said}."
        )
    has_rest = basis.listed_cells < basis.cells and POSITIONS in basis.sources
    rest = ", and from positions for the rest" if has_rest else ""
    return f"{said}. Neighbours come from your tables for {basis.listed_cells:,} {of_all}{rest}."
