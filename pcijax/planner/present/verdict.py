"""The verdict and the doubts as sentences."""

from collections import Counter
from collections.abc import Iterable, Iterator

from pcijax.planner.findings import Found
from pcijax.planner.model.doubts import Assumption, Remark, Topic, some
from pcijax.planner.results import AuditData, PlanData
from pcijax.planner.verdict import Cause, Concern, State, Verdict, verdict_of
from pcijax.planner.wording import counted, in_a_row

# The noun that the concern counts, and its sentence.
_SENTENCES = {
    Cause.NOT_LANDED: ("change", "{count} did NOT land ({names})."),
    Cause.UNPLANNED: ("cell", "{count} changed unplanned ({names})."),
    Cause.MISSING: ("cell", "The export lacks {count} of the plan ({names})."),
    Cause.RSIS_NOT_COMPARED: ("cell", "The RSIs of {count} could not be compared."),
    Cause.FAULTS: ("fault", "It has {kinds}."),
    Cause.INHERITED: ("fault", "It inherits {kinds} among cells that it may not change."),
    Cause.QUESTION: ("question", "The files leave {count} open."),
    Cause.CELLS_IN_DOUBT: ("cell", "{count} could not be checked ({names})."),
    Cause.LOST_ROWS: ("table", "Rows of {count} could not be used."),
    Cause.BLOCKED: ("change", "The roll-out is BLOCKED for {count} ({names})."),
    Cause.OVERLONG_NIGHTS: ("night", "The roll-out is OVER THE LIMIT of restarts in {count}."),
    Cause.CONVENTION_GAVE_WAY: ("cell", "A convention gave way at {count} ({names})."),
    Cause.INTERRUPTED: ("", "The search was cut short."),
}
_LEFT_ALONE = "It leaves {count} alone, which could not be checked ({names})."
_COMPARED = (
    Cause.NOT_LANDED,
    Cause.UNPLANNED,
    Cause.MISSING,
    Cause.RSIS_NOT_COMPARED,
    Cause.BLOCKED,
)
_KINDS = {
    "collisions": "collision",
    "confusions": "confusion",
    "site_clashes": "same-site clash",
    "other_violations": "other rule violation",
}
_STATES = {
    State.VALID: "is valid",
    State.INCOMPLETE: "shows no fault, but the check is INCOMPLETE",
    State.NOT_VALID: "is NOT VALID",
}


def first_line(result: AuditData | PlanData) -> str:
    return " ".join(sentence for _, sentence in sentences(result))


def sentences(result: AuditData | PlanData) -> list[tuple[Concern | None, str]]:
    """The first is the headline. A comparison with a plan leads, and each concern has its own."""
    verdict = verdict_of(result)
    said: list[tuple[Concern | None, str]] = [
        (concern, _sentence(concern, result)) for concern in verdict.concerns
    ]
    leading = 0
    if isinstance(result, AuditData) and (against := result.against):
        landed = f"{len(against.landed):,} of {counted(against.planned, 'change')} landed."
        leading = sum(concern.cause in _COMPARED for concern in verdict.concerns) + 1
        said.insert(leading - 1, (None, f"Against {against.label}, {landed}"))
    said.insert(leading, (None, f"{_subject(result)} {_state(verdict)}."))
    return said


def _subject(result: AuditData | PlanData) -> str:
    if isinstance(result, PlanData) and result.new_cells:
        return f"The plan for {counted(len(result.new_cells), 'new cell')}"
    audit, area = (result.after if isinstance(result, PlanData) else result), result.model.area
    which = "live" if (audit.pci == audit.cells.pci).all() else "given"
    cells = counted(len(audit.cells), "cell")
    if area:
        cells = f"the {counted(int(area.cells.sum()), 'cell')} {area.label}"
    return f"The {'new' if isinstance(result, PlanData) else which} plan of {cells}"


def _state(verdict: Verdict) -> str:
    if verdict.concern(Cause.INHERITED) and not verdict.concern(Cause.FAULTS):
        return "adds no fault, but the network is not valid"
    return _STATES[verdict.state]


def _sentence(concern: Concern, result: AuditData | PlanData) -> str:
    noun, sentence = _SENTENCES[concern.cause]
    audit = result.after if isinstance(result, PlanData) else result
    if concern.cause is Cause.CELLS_IN_DOUBT and isinstance(result, PlanData):
        sentence = _LEFT_ALONE
    if concern.cause is Cause.NOT_LANDED and audit.against and audit.against.on_third_value:
        third = counted(len(audit.against.on_third_value), "cell")
        sentence += f" Of those, {third} got an unplanned value."
    return sentence.format(
        count=counted(concern.count, noun),
        names=some(concern.names, 3),
        kinds=_kinds(concern.faults, audit),
    )


def _kinds(faults: Found, audit: AuditData) -> str:
    kind_of = {id(f): noun for name, noun in _KINDS.items() for f in getattr(audit.findings, name)}
    counts = Counter(kind_of[id(fault)] for fault in faults)
    return in_a_row([counted(count, noun) for noun, count in counts.items()])


def unchecked(verdict: Verdict) -> list[str]:
    """What the verdict does not cover, and the remedy for each."""
    return [str(doubt) for concern in verdict.concerns for doubt in concern.doubts]


def assumed(remarks: Iterable[Remark]) -> Iterator[str]:
    """A line for the assumptions of each topic."""
    made = [each for each in dict.fromkeys(remarks) if isinstance(each, Assumption)]
    for topic in Topic:
        if texts := [each.text for each in made if each.topic is topic]:
            yield " ".join(texts)
