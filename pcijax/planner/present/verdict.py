"""The verdict and the doubts as sentences."""

from collections.abc import Iterable, Iterator
from itertools import groupby

from pcijax.core.spelling import counted
from pcijax.planner.model.doubts import Remark, assumptions, some
from pcijax.planner.present.tables.findings import faults_by_kind
from pcijax.planner.present.words import Link, Word, Words, address, counting, plain, words
from pcijax.planner.results import AuditData, PlanData
from pcijax.planner.verdict import Cause, Concern, State, Verdict, verdict_of

# The noun that the concern counts, the table that lists them, and its sentence.
_SENTENCES = {
    Cause.NOT_LANDED: ("change", "not-landed", "{count} did NOT land ({names})."),
    Cause.UNPLANNED: ("cell", "unplanned", "{count} changed unplanned ({names})."),
    Cause.MISSING: ("cell", "missing", "The export lacks {count} of the plan ({names})."),
    Cause.RSIS_NOT_COMPARED: ("cell", "not-compared", "The RSIs of {count} could not be compared."),
    Cause.FAULTS: ("fault", "faults", "It has {kinds}."),
    Cause.INHERITED: ("fault", "inherited", "It inherits {kinds} among cells that may not change."),
    Cause.QUESTION: ("question", "questions", "The files leave {count} open."),
    Cause.CELLS_IN_DOUBT: ("cell", "in-doubt", "{count} could not be checked ({names})."),
    Cause.LOST_ROWS: ("table", "lost", "Rows of {count} could not be used."),
    Cause.BLOCKED: ("change", "blocked", "The roll-out is BLOCKED for {count} ({names})."),
    Cause.OVERLONG_NIGHTS: ("night", "overlong", "The restarts are OVER THE LIMIT in {count}."),
    Cause.CONVENTION_GAVE_WAY: ("cell", "exceptions", "Conventions gave way at {count} ({names})."),
    Cause.INTERRUPTED: ("", "changes", "The search was cut short."),
}
_LEFT_ALONE = "It leaves {count} alone, which could not be checked ({names})."
_BEYOND_THE_AREA = "The whole network inherits {kinds} among cells that may not change."
_COMPARED = list(Cause)[: list(Cause).index(Cause.FAULTS)]  # said before the faults
_STATES = {
    State.VALID: "is valid",
    State.INCOMPLETE: "shows no fault, but the check is INCOMPLETE",
    State.NOT_VALID: "is NOT VALID",
}


def first_line(result: AuditData | PlanData) -> str:
    return " ".join(map(plain, verdict_words(result)))


def verdict_words(result: AuditData | PlanData) -> list[Words]:
    """The first is the headline. A comparison with a plan leads, and each concern has its own."""
    verdict = verdict_of(result)
    said: list[Words] = [_sentence(concern, result) for concern in verdict.concerns]
    leading = 0
    if isinstance(result, AuditData) and (against := result.against):
        landed = f"{len(against.landed):,} of {counted(against.planned, 'change')}"
        leading = sum(concern.cause in _COMPARED for concern in verdict.concerns) + 1
        link = Link(landed, address("landed"))
        said.insert(leading - 1, [f"Against {against.label}, ", link, " landed."])
    said.insert(leading, [*_subject(result), f" {_state(verdict)}."])
    return said


def list_of(concern: Concern) -> str:
    """The id of the table that has what it counts."""
    return _SENTENCES[concern.cause][1]


def _subject(result: AuditData | PlanData) -> Words:
    if isinstance(result, PlanData) and result.new_cells:
        return ["The plan for ", counting(len(result.new_cells), "new cell", "new-cells")]
    audit, area = (result.after if isinstance(result, PlanData) else result), result.model.area
    which = "live" if (audit.pci == audit.cells.pci).all() else "given"
    subject = f"The {'new' if isinstance(result, PlanData) else which} plan of "
    if area:
        cells = counting(int(area.cells.sum()), "cell", "cells", group="area")
        return [f"{subject}the ", cells, f" {area.label}"]
    return [subject, counting(len(audit.cells), "cell", "cells")]


def _state(verdict: Verdict) -> str:
    if verdict.concern(Cause.INHERITED) and not verdict.concern(Cause.FAULTS):
        return "adds no fault, but the network is not valid"
    return _STATES[verdict.state]


def _sentence(concern: Concern, result: AuditData | PlanData) -> Words:
    noun, table, sentence = _SENTENCES[concern.cause]
    audit, stage = (result.after, 1) if isinstance(result, PlanData) else (result, None)
    if concern.cause is Cause.CELLS_IN_DOUBT and isinstance(result, PlanData):
        sentence = _LEFT_ALONE
    elif concern.cause is Cause.INHERITED and result.model.area:
        sentence = _BEYOND_THE_AREA
    count = counting(concern.count, noun, table, stage)
    kinds = _kinds(concern, audit, stage) if concern.faults else []
    if concern.cause is Cause.INHERITED:  # their kinds share one list
        kinds = [Link(plain(kinds), count.address)]
    said = words(sentence, count=count, names=some(concern.names, 3), kinds=kinds)
    if concern.cause is Cause.NOT_LANDED and audit.against and audit.against.on_third_value:
        third = Link(counted(len(audit.against.on_third_value), "cell"), count.address)
        said += [" Of those, ", third, " got an unplanned value."]
    return said


def _kinds(concern: Concern, audit: AuditData, stage: int | None) -> list[Word]:
    meant, said = set(map(id, concern.faults)), list[Word]()
    for kind, faults in faults_by_kind(audit).items():
        if count := sum(id(fault) in meant for fault in faults):
            noun = kind.one if count == 1 else kind.title
            said += [", ", Link(f"{count:,} {noun[0].lower()}{noun[1:]}", address(kind.id, stage))]
    return [*said[1:-2], " and ", said[-1]] if said[2:] else said[1:]


def assumed(remarks: Iterable[Remark]) -> Iterator[str]:
    """A line for the assumptions of each topic."""
    for _, made in groupby(assumptions(remarks), lambda each: each.topic):
        yield " ".join(["Assumed:", *map(str, made)])
