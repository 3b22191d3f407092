"""Why a plan does no more than it does: the conventions that it keeps, and where it stops."""

from collections.abc import Iterator
from typing import Any

from pcijax.core.spelling import option
from pcijax.planner.results import KeptConvention, PlanData
from pcijax.planner.wording import counted

# A few words for the summary, and a sentence with the figures.
_CONVENTIONS = {
    "sss": (
        "one SSS for a mast",
        "The cells of a mast share one SSS on {share} of the masts ({count}).",
    ),
    "azimuth": (
        "residues in order of azimuth",
        "The residues mod 3 follow the order of azimuth on {share} of the masts ({count}).",
    ),
    "sector": (
        "one PCI for a sector",
        "A sector has one PCI on all its carriers in {share} of the sectors ({count}).",
    ),
    "ranges": (
        "PCIs {0} to {1} for the class {name}",
        "Of the cells of the class {name}, {share} ({count}) have PCIs from {0} to {1}.",
    ),
    "rsi-sector": (
        "one RSI for a sector",
        "A sector has one RSI on all its carriers in {share} of the sectors ({count}).",
    ),
    "rsi-mast": (
        "consecutive roots on a mast",
        "The runs of roots are consecutive on {share} of the masts ({count}).",
    ),
}


def statements(plan: PlanData) -> Iterator[str]:
    yield from stopping(plan)
    if kept := [_filled(_CONVENTIONS[one.name][0] + " ({share})", one) for one in plan.conventions]:
        yield f"The plan keeps the live conventions: {', '.join(kept)}."


def record(plan: PlanData) -> dict[str, Any]:
    names = plan.after.cells.names
    conventions = [
        {
            "name": kept.name,
            "share": kept.following / kept.out_of,
            "following": kept.following,
            "out_of": kept.out_of,
            **({"class": kept.cell_class, "range": list(kept.span)} if kept.span else {}),
            "option": option("ignore_conventions", kept.name),
            "gave_way": [names[cell] for cell in kept.gave_way],
        }
        for kept in plan.conventions
    ]
    return {
        "conventions": conventions,
        "outlook": plan.outlook and vars(plan.outlook),
        "more_changes_needed": plan.more_changes_needed,
    }


def convention(kept: KeptConvention) -> str:
    """What the live plan does, as a sentence."""
    return _filled(_CONVENTIONS[kept.name][1], kept)


def _filled(words: str, kept: KeptConvention) -> str:
    return words.format(
        *kept.span or (),
        name=kept.cell_class,
        share=f"{kept.following * 100 // kept.out_of}%",
        count=f"{kept.following:,} of {kept.out_of:,}",
    )


def stopping(plan: PlanData) -> Iterator[str]:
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
