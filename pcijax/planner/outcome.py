"""The results that Python users get: the data, with the ways to show it."""

from dataclasses import dataclass
from typing import Any

from pcijax.planner.model.build import Model
from pcijax.planner.present import drawing, records, text
from pcijax.planner.present.tables import frames
from pcijax.planner.results import AuditData, PlanData
from pcijax.planner.verdict import Verdict, verdict_of

Frame = Any  # a data frame of pandas or of Polars, neither of which is required


@dataclass(frozen=True, eq=False, repr=False)
class Audit(AuditData):
    """One assignment of PCIs to a network, scored."""

    @property
    def verdict(self) -> Verdict:
        return verdict_of(self)

    def as_dict(self) -> records.Json:
        """The score and the findings, as `pcijax audit --json` prints them."""
        return records.of_audit(self)

    def summary(self, top: int = 10, *, brief: bool = False) -> str:
        """The verdict, the figures, the worst cells and, unless `brief`, the top of each list."""
        return drawing.as_text(text.of_audit(self, top, brief), self.cells.names)

    def findings_frame(self) -> Frame:
        """A table with a row for each finding, and the cells by name."""
        return _frame(self.model, frames.findings(self))

    def __repr__(self) -> str:
        return f"Audit({self.verdict.state}, {self.score})"

    def _repr_html_(self) -> str:
        return drawing.as_html(text.of_audit(self, 10, brief=True), self.cells.names)


@dataclass(frozen=True, eq=False, repr=False)
class Plan(PlanData):
    """A new assignment beside the live one."""

    before: Audit
    after: Audit

    @property
    def verdict(self) -> Verdict:
        return verdict_of(self)

    def as_dict(self) -> records.Json:
        """The plan as `pcijax plan --json` prints it."""
        return records.of_plan(self)

    def summary(self, top: int = 10) -> str:
        """The scores before and after, and any faults that are left, as text for people."""
        return drawing.as_text(text.of_plan(self, top), self.after.cells.names)

    def to_frame(self) -> Frame:
        """The table of cells that was read, with the columns `new_pci` and `changed` added."""
        from pcijax.planner.write.frames import plan_frame

        return plan_frame(self.model.network, self.pci, self.rsi)

    def findings_frame(self) -> Frame:
        """A table with a row for each finding of the new plan."""
        return self.after.findings_frame()

    def changes_frame(self) -> Frame:
        """A table with a row for each cell that gets a new PCI, and the reason."""
        return _frame(self.model, frames.changes(self))

    def steps_frame(self) -> Frame:
        """A table with a row for each restart of the roll-out, in order."""
        from pcijax.planner.rollout.schedule import roll_out

        return _frame(self.model, frames.steps(self, self.rollout or roll_out(self.transition)))

    def __repr__(self) -> str:
        return f"Plan(acceptable={self.acceptable}, after={self.after.score})"

    def _repr_html_(self) -> str:
        return drawing.as_html(text.of_plan(self, 10), self.after.cells.names)


def _frame(model: Model, columns: frames.Columns) -> Frame:
    from pcijax.planner.write.frames import as_frame

    return as_frame(model.network, columns)
