"""The figures at the top of the report and the sentences at its end. They need no script."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from pcijax.planner.model.cells import Cells
from pcijax.planner.model.notes import Doubt
from pcijax.planner.outcome import Audit, Plan
from pcijax.planner.present import rollout
from pcijax.planner.report.tables.cells import audits_of
from pcijax.planner.report.tables.findings import FAULT_KINDS, faults_by_kind
from pcijax.planner.report.tables.summaries import interference_title, percent_change
from pcijax.planner.wording import counted


@dataclass(frozen=True)
class Figure:
    """One figure of an audit, or of the audits before and after a plan."""

    label: str
    values: Sequence[float]
    table: str  # the list that it counts, or that shows its largest parts

    @property
    def change(self) -> str:
        percent = percent_change(self.values[0], self.values[-1])
        return "" if percent is None else f"{percent:+.1f}%"


def figure(value: float) -> str:
    """A number with thousands separators, and decimals only when it is small."""
    return f"{value:,.0f}" if value >= 999.95 else f"{value:.4g}"


def scope(cells: Cells) -> str:
    counts = {
        "cell": len(cells),
        "site": len(cells.site_names),
        "carrier": len(cells.carrier_names),
    }
    return " · ".join([cells.tech.upper(), *(counted(n, noun) for noun, n in counts.items())])


def interference(audits: Sequence[Audit]) -> Iterator[Figure]:
    shown = [audit.score.interference for audit in audits]
    yield Figure(interference_title(audits[0]), shown, "heaviest")
    if audits[0].model.basis.measured:
        yield Figure("Modelled interference", [a.modelled_interference for a in audits], "")


def faults(audits: Sequence[Audit]) -> Iterator[Figure]:
    """All faults, and then their kinds, which add up to that."""
    yield Figure("Faults", [len(audit.findings.faults) for audit in audits], "faults")
    lists = list(map(faults_by_kind, audits))
    for number, kind in enumerate(FAULT_KINDS):
        counts = [len(kinds[kind]) for kinds in lists]
        if number < 3 or any(counts):
            yield Figure(kind.title, counts, kind.id)


def closing(outcome: Audit | Plan) -> dict[str, list[str]]:
    """The sentences at the end of the page, under their headings."""
    audits, about_rollout = audits_of(outcome), list[str]()
    if isinstance(outcome, Plan) and (steps := outcome.rollout):
        about_rollout += rollout.statements(outcome, steps)
        if steps.files:
            about_rollout += rollout.file_sentences(steps.files, outcome.after.cells.names)
    notes = dict.fromkeys(note for audit in audits for note in audit.notes)
    return {
        "The roll-out": about_rollout,
        "What the figures rest on": [*outcome.statements(), *_about_counts(audits)],
        "What was read and assumed": sorted(notes, key=lambda note: not isinstance(note, Doubt)),
    }


def _about_counts(audits: Sequence[Audit]) -> Iterator[str]:
    """How the kinds of faults relate to the one count of rule violations that a score has."""
    if not any(counts := [audit.score.rule_violations for audit in audits]):
        return
    listed = [len(a.findings.site_clashes + a.findings.other_violations) for a in audits]
    said = " before and ".join(f"{count:,}" for count in counts) + " after" * (len(counts) > 1)
    yield (
        "The command line and JSON count all faults other than collisions and confusions as rule "
        f"violations, which makes {said}."
        + " There, a pair that breaks two rules counts twice."
        * (listed != counts)
    )
