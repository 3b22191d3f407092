"""Why a plan does no more than it does: the conventions that it keeps, and where it stops."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from pcijax.planner.wording import some_names

if TYPE_CHECKING:
    from pcijax.planner.outcome import Plan
    from pcijax.planner.results import KeptConvention

_CONVENTIONS = {
    "sss": "The cells of a mast share one SSS on {share} of the masts ({count}).",
    "azimuth": "The residues mod 3 follow the order of azimuth on {share} of the masts ({count}).",
    "sector": "A sector has one PCI on all its carriers in {share} of the sectors ({count}).",
    "ranges": "Of the cells of the class {name}, {share} ({count}) have PCIs from {0} to {1}.",
    "rsi-sector": "A sector has one RSI on all its carriers in {share} of the sectors ({count}).",
    "rsi-mast": "The runs of roots are consecutive on {share} of the masts ({count}).",
}


def statements(plan: "Plan") -> list[str]:
    lines = [convention_line(kept, plan.after.cells.names) for kept in plan.conventions]
    return [*stopping(plan), *lines]


def record(plan: "Plan") -> dict[str, Any]:
    names = plan.after.cells.names
    conventions = [
        {
            "name": kept.name,
            "share": kept.following / kept.out_of,
            "following": kept.following,
            "out_of": kept.out_of,
            **({"class": kept.cell_class, "range": list(kept.span)} if kept.span else {}),
            "option": option_against(kept),
            "gave_way": [names[cell] for cell in kept.gave_way],
        }
        for kept in plan.conventions
    ]
    return {
        "conventions": conventions,
        "outlook": plan.outlook and vars(plan.outlook),
        "more_changes_needed": plan.more_changes_needed,
    }


def option_against(kept: "KeptConvention") -> str:
    return f"--ignore-convention {kept.name}"


def convention(kept: "KeptConvention") -> str:
    """What the live plan does, as a sentence."""
    return _CONVENTIONS[kept.name].format(
        *kept.span or (),
        name=kept.cell_class,
        share=f"{kept.following * 100 // kept.out_of}%",
        count=f"{kept.following:,} of {kept.out_of:,}",
    )


def convention_line(kept: "KeptConvention", names: list[str]) -> str:
    but = ""
    if kept.gave_way:
        but = f", except at {some_names(kept.gave_way, names)}, where a fault left no other choice"
    return (
        f"Convention: {convention(kept)} The plan keeps this{but}. To turn it off, add "
        f"{option_against(kept)}."
    )


def stopping(plan: "Plan") -> Iterator[str]:
    """What more changes would buy, or how few would do."""
    changes, fewest = plan.after.score.changes, plan.fewest_without_conventions
    if fewest is not None and fewest < changes:
        yield (
            f"These are the fewest changes found that keep the conventions. With "
            f"--ignore-convention all, {fewest:,} would be enough."
        )
    if not (outlook := plan.outlook):
        return
    figures = {"modelled": (*_modelled(plan), outlook.modelled_interference)}
    if plan.model.basis.measured:
        shown = plan.before.score.interference, plan.after.score.interference
        figures = {"measured": (*shown, outlook.interference)} | figures
    gains = {
        name: (now - then) / (max(live, now) or 1) for name, (live, now, then) in figures.items()
    }
    if outlook.changes <= changes or max(gains.values()) <= 0:
        yield "More changes would not lower the interference by enough to be worth their restarts."
        return
    parts = " and ".join(f"{max(gain, 0):.1%} of the {name}" for name, gain in gains.items())
    yield (
        f"The plan stops where further restarts gain little. {outlook.changes - changes:,} more "
        f"changes (--min-gain {outlook.min_gain:g}) would remove a further {parts} interference."
    )


def _modelled(plan: "Plan") -> tuple[float, float]:
    return plan.before.modelled_interference, plan.after.modelled_interference
