"""The one verdict, from which the first line, the JSON, the exit status and the banner all come."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum, auto

from pcijax.planner.findings import Found
from pcijax.planner.model.doubts import CellDoubt, LostRows, Question, Remark, Unsure
from pcijax.planner.results import AuditData, PlanData


class State(StrEnum):
    VALID = "valid"  # every cell was checked, and there is no fault
    INCOMPLETE = "incomplete"
    NOT_VALID = "not valid"


class Cause(StrEnum):
    """What keeps a result from being plainly good, in the order in which it is said."""

    NOT_LANDED = auto()
    UNPLANNED = auto()
    MISSING = auto()  # cells of a plan that the export lacks
    RSIS_NOT_COMPARED = auto()
    BLOCKED = auto()  # changes that cannot be made safely
    FAULTS = auto()
    INHERITED = auto()  # faults among cells that a plan may not change
    QUESTION = auto()
    CELLS_IN_DOUBT = auto()
    LOST_ROWS = auto()
    OVERLONG_NIGHTS = auto()
    CONVENTION_GAVE_WAY = auto()
    INTERRUPTED = auto()


_UNCHECKED = {
    Cause.MISSING,
    Cause.RSIS_NOT_COMPARED,
    Cause.QUESTION,
    Cause.CELLS_IN_DOUBT,
    Cause.LOST_ROWS,
}
# A plan that has only these has done what was asked.
_BORNE_BY_A_PLAN = {
    Cause.INHERITED,
    Cause.CELLS_IN_DOUBT,
    Cause.CONVENTION_GAVE_WAY,
    Cause.INTERRUPTED,
}


@dataclass(frozen=True)
class Concern:
    cause: Cause
    count: int
    names: tuple[str, ...] = ()  # of the cells that it is about
    faults: Found = ()
    doubts: tuple[Remark, ...] = ()


@dataclass(frozen=True)
class Verdict:
    concerns: tuple[Concern, ...]
    is_plan: bool = False

    def concern(self, cause: Cause) -> Concern | None:
        return next((each for each in self.concerns if each.cause is cause), None)

    @property
    def state(self) -> State:
        causes = {each.cause for each in self.concerns}
        if causes & {Cause.FAULTS, Cause.INHERITED}:
            return State.NOT_VALID
        return State.INCOMPLETE if causes & _UNCHECKED else State.VALID

    @property
    def valid(self) -> bool:
        return self.state is State.VALID

    @property
    def exit_status(self) -> int:
        borne = _BORNE_BY_A_PLAN if self.is_plan else set()
        return int(any(each.cause not in borne for each in self.concerns))

    @property
    def counts_are_whole(self) -> bool:
        """Whether a count of 0 faults means that there is none."""
        doubts = (doubt for each in self.concerns for doubt in each.doubts)
        return all(isinstance(doubt, CellDoubt) and doubt.why is Unsure.RSI for doubt in doubts)


def verdict_of(result: AuditData | PlanData) -> Verdict:
    is_plan = isinstance(result, PlanData)
    found = _of_plan(result) if isinstance(result, PlanData) else _of_audit(result)
    concerns = (each for each in found if each.count)
    return Verdict(tuple(sorted(concerns, key=lambda c: list(Cause).index(c.cause))), is_plan)


def verdict_on(faults: Found, remarks: Iterable[Remark], names: Sequence[str]) -> Verdict:
    """The verdict on a few cells."""
    found = _faults(Cause.FAULTS, faults, names), *_of_doubts(remarks)
    return Verdict(tuple(each for each in found if each.count))


def _of_audit(audit: AuditData) -> Iterator[Concern]:
    yield from verdict_on(audit.findings.faults, audit.remarks, audit.cells.names).concerns
    if comparison := audit.against:
        yield _named(Cause.NOT_LANDED, (cell.name for cell in comparison.not_landed))
        yield _named(Cause.UNPLANNED, (cell.name for cell in comparison.unplanned))
        yield _named(Cause.MISSING, comparison.missing)
        yield _named(Cause.RSIS_NOT_COMPARED, (cell.name for cell in comparison.rsis_not_compared))
        yield _named(Cause.BLOCKED, (audit.cells.names[each.cell] for each in comparison.blocked))


def _of_plan(plan: PlanData) -> Iterator[Concern]:
    findings, names = plan.after.findings, plan.after.cells.names
    yield from verdict_on(findings.not_inherited, plan.after.remarks, names).concerns
    yield _faults(Cause.INHERITED, tuple(f for f in findings.faults if f.inherited), names)
    gave_way = (names[cell] for kept in plan.conventions for cell in kept.gave_way)
    yield _named(Cause.CONVENTION_GAVE_WAY, gave_way)
    yield Concern(Cause.INTERRUPTED, int(plan.interrupted))
    if rollout := plan.rollout:
        yield _named(Cause.BLOCKED, (names[step.cell] for step in rollout.blocked))
        yield _named(Cause.MISSING, rollout.missing)
        yield Concern(Cause.OVERLONG_NIGHTS, len(rollout.overlong))


def _of_doubts(remarks: Iterable[Remark]) -> Iterator[Concern]:
    of_kind = defaultdict(list)
    for remark in remarks:
        of_kind[type(remark)].append(remark)
    questions, cells, lost = (tuple(of_kind[kind]) for kind in (Question, CellDoubt, LostRows))
    names = {n: None for doubt in cells if isinstance(doubt, CellDoubt) for n in doubt.names}
    yield Concern(Cause.QUESTION, len(questions), doubts=questions)
    yield Concern(Cause.CELLS_IN_DOUBT, len(names), tuple(names), doubts=cells)
    yield Concern(Cause.LOST_ROWS, len(lost), doubts=lost)


def _faults(cause: Cause, faults: Found, names: Sequence[str]) -> Concern:
    cells = dict.fromkeys(names[cell] for fault in faults for cell in fault.cells)
    return Concern(cause, len(faults), tuple(cells), faults)


def _named(cause: Cause, names: Iterable[str]) -> Concern:
    once = tuple(dict.fromkeys(names))
    return Concern(cause, len(once), once)
