"""The sentences that come with the figures: what was done, what was kept, and what they cover."""

from collections.abc import Iterator

from pcijax.bound import gap
from pcijax.core.scoring import count_faults
from pcijax.core.spelling import counted, option
from pcijax.planner import wording
from pcijax.planner.model.conventions import Convention
from pcijax.planner.model.doubts import some
from pcijax.planner.model.roots import RootCheck, RootPlan
from pcijax.planner.present import rollout
from pcijax.planner.results import AuditData, KeptConvention, PlanData, audits_of

# Its name, and what the live plan does.
_CONVENTIONS = {
    "sss": ("one SSS for a mast", "The cells of a mast share one SSS on {share} of the masts"),
    "azimuth": (
        "residues in order of azimuth",
        "The residues mod 3 follow the order of azimuth on {share} of the masts",
    ),
    "sector": (
        "one PCI for a sector",
        "A sector has one PCI on all its carriers in {share} of the sectors",
    ),
    "ranges": (
        "PCIs {0} to {1} for the class {name}",
        "The class {name} has PCIs from {0} to {1} in {share} of its cells",
    ),
    "rsi-sector": (
        "one RSI for a sector",
        "A sector has one RSI on all its carriers in {share} of the sectors",
    ),
    "rsi-mast": (
        "consecutive roots on a mast",
        "The roots are consecutive on {share} of the masts",
    ),
}


def reasons(result: AuditData | PlanData) -> Iterator[str]:
    """What stands behind the verdict, and what else to know before acting on it."""
    if isinstance(result, AuditData):
        yield from result.unchecked
        return
    if result.rollout:
        yield from rollout.warnings(result.rollout, result.after.cells.names)
    yield from (*result.after.unchecked, *result.obstacles, *result.cautions)


def work(plan: PlanData) -> str:
    before, after = audits_of(plan)
    new = sum(change.old is None for change in plan.changes)
    live = sum(change.old not in (None, change.new) for change in plan.changes)
    said = f"It changes {counted(live, 'live PCI') if live else 'no live PCI'}"
    if not new:
        return f"{said}."
    said += f" and fills {counted(new, 'empty one')}."
    if after.score.interference > before.score.interference:
        said += " The interference before does not include those new cells."
    return said


def statements(result: AuditData | PlanData) -> Iterator[str]:
    """What the figures cover and rest on."""
    if isinstance(result, PlanData):
        if result.lower_bound is not None:
            name = "measured" if result.model.basis.measured else "modelled"
            claim = gap.sentence(result.lower_bound, result.after.score.interference)
            yield f"Of the {name} interference, {claim}. This bound ignores the hard rules."
        yield from coverage(result)
    yield from of_area(result)
    yield wording.evidence(result.model.basis)


def of_area(result: AuditData | PlanData) -> Iterator[str]:
    if whole := (audit := audits_of(result)[-1]).whole_network:
        elsewhere = count_faults(whole) - count_faults(audit.score)
        yield (
            f"The figures and lists cover only what touches these {audit.score.cells:,} cells. "
            f"The rest of the network has {counted(elsewhere, 'fault')}."
        )


def coverage(plan: PlanData) -> Iterator[str]:
    if (part := plan.model.network.part) and len(part.cells) < len(part.whole.cells):
        yield (
            f"The figures cover the {len(part.cells):,} cells around the new ones. The network's "
            "other cells were not checked."
        )


def range_cautions(plan: PlanData) -> Iterator[str]:
    """Where cells get new PCIs from the range of a class or a zone that they are not in."""
    pools, names = plan.model.pools, plan.after.cells.names
    given = (plan.pci != plan.before.pci) & pools.allowed.allow(plan.pci)
    for pool in pools.ranges:
        taking = given & ~pool.cells & pool.pcis.take(plan.pci, mode="clip")
        if taking.any() and not pool.exclusive and pool.cells.any():
            yield (
                f"Cells that are not in {pool.label} get new PCIs from its range. There are "
                f"{taking.sum():,}, such as {names[taking.argmax()]}. If the range is only for "
                f"{pool.label}, add {option('exclusive', pool.name)}."
            )


def conventions_kept(plan: PlanData) -> Iterator[str]:
    if kept := [f"{convention_name(one)} ({_filled('{share}', one)})" for one in plan.conventions]:
        yield f"The plan keeps the live conventions: {', '.join(kept)}."


def convention_name(kept: Convention | KeptConvention) -> str:
    return _filled(_CONVENTIONS[kept.name][0], kept)


def convention(kept: KeptConvention) -> str:
    """What the live plan does, as a sentence."""
    return f"{_filled(_CONVENTIONS[kept.name][1], kept)} ({kept.following:,} of {kept.out_of:,})."


def _filled(words: str, kept: Convention | KeptConvention) -> str:
    share = f"{kept.following * 100 // kept.out_of}%"
    return words.format(*kept.span or (), name=kept.cell_class, share=share)


def advice(plan: PlanData) -> Iterator[str]:
    """What more changes would buy, or how few would do."""
    after, fewest = plan.after.score, plan.fewest_without_conventions
    if fewest is not None and fewest < after.changes:
        yield (
            f"These are the fewest changes found that keep the conventions. With "
            f"{option('ignore_conventions', 'all')}, {fewest:,} would be enough."
        )
    if (outlook := plan.outlook) and outlook.changes > after.changes:
        more, live = outlook.changes - after.changes, plan.before.score.interference
        gain = (after.interference - outlook.interference) / max(live, after.interference)
        yield (
            f"Further restarts gain little: {counted(more, 'more change')} "
            f"({option('max_changes', outlook.changes)}) would remove another {gain:.1%} of the "
            "interference."
        )
    if nearby := plan.nearby_changes:
        names = [plan.after.cells.names[cell] for cell in nearby.cells]
        yield (
            f"Changing {counted(len(names), 'live cell')} nearby "
            f"({some(names, 6)}) would remove {nearby.share:.0%} of the new cells' "
            f"modelled interference. To allow that, add {option('max_changes', len(names))}."
        )


def overlaps(roots: RootCheck | RootPlan | None) -> Iterator[str]:
    if isinstance(roots, RootCheck):
        yield f"Neighbours have {counted(int(roots.overlaps.neighbours.sum()), 'RSI overlap')}."
    elif roots:
        figures = roots.figures
        was, now = figures.neighbour_overlaps_before, figures.neighbour_overlaps_after
        filled = f" and fills {counted(figures.filled, 'empty one')}" if figures.filled else ""
        live = counted(figures.changes, "live RSI") if figures.changes else "no live RSI"
        yield f"It changes {live}{filled}. Overlaps among neighbours go from {was:,} to {now:,}."
        if 0 < (inherited := figures.inherited_overlaps) < now:
            yield f"Cells that may not change are in {inherited:,} of them."
        elif inherited:
            yield "The overlaps that are left are between cells whose RSIs are not planned here."
        yield from overlaps_left(roots)


def overlaps_left(plan: RootPlan) -> Iterator[str]:
    """Why overlaps are left among the cells that could change."""
    figures, runs, cell = plan.figures, plan.check.runs, plan.crowded_cell
    left = counted(figures.neighbour_overlaps_after - figures.inherited_overlaps, "RSI overlap")
    if cell is not None and plan.budget_spent:
        more = option("max_changes", like="N")
        yield f"The budget is spent with {left} left, since a new RSI is a restart: raise {more}."
    elif cell is not None:
        yield (
            f"No free run was found for {left} of neighbours: there are only "
            f"{runs.circle[cell] // runs.roots[cell]} separate runs of {runs.roots[cell]} roots."
        )
