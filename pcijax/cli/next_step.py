"""The command that a planner would run next, with the options that they have just used."""

from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from pcijax.cli.planner_command import Options
from pcijax.core.spelling import command, flag
from pcijax.planner.model.doubts import Assumption, Topic
from pcijax.planner.options.declare import Form, listed
from pcijax.planner.options.table import OPTIONS, READING, RULES

if TYPE_CHECKING:
    from pcijax.planner.outcome import Audit, Plan

_CARRIED = [name for name in (*READING, "config", *RULES) if name != "save_relations"]


def after_audit(audit: "Audit", flags: Options) -> Iterator[str]:
    if audit.against and audit.against.not_landed:
        blocked = {change.cell for change in audit.against.blocked}
        if all(late.cell in blocked for late in audit.against.not_landed):
            yield "Next, correct the blocked changes in the plan, and roll it out:"
        else:
            yield "Next, roll out the changes that are still to come:"
        plan = flags["against"] or "FILE"
        yield _command("rollout", flags, "--plan", plan, "--out", "rollout")
        return
    remarks = audit.model.network.remarks
    if any(isinstance(each, Assumption) and each.topic is Topic.OLD_PCIS for each in remarks):
        if not (saved := flags["save_relations"]):
            yield "Next, save the measurements by the cells' names, as their PCIs are the old ones:"
            plan = flags["against"] or "FILE"
            yield _command("audit", flags, "--against", plan, "--save-relations", "measured.csv")
            return
        flags = {**flags, "relations": [saved]}
    gaps, faults = audit.model.network.gaps, audit.findings.faults
    if gaps.unseen == gaps.cells:
        yield "Next, give the cells' positions or their neighbour relations:"
        yield _command("audit", flags, "--relations", "FILE")
        return
    worst = [each for each in audit.attention if audit.pci[each.cell] >= 0][:1]
    aim, how = "make a plan with less interference", []
    if faults and all(audit.pci[fault.first] < 0 for fault in faults):
        aim, how, worst = "give the new cells their PCIs", ["--only-new"], []
    elif faults:
        aim, how = "fix all faults with the fewest changes", ["--faults-only"]
    elif not audit.verdict.valid:  # each doubt has named its own remedy
        return
    elif not audit.model.basis.measured:
        yield "Next, give measurements or handover counts, without which a plan changes nothing:"
        yield _command("audit", flags, "--relations", "FILE")
        return
    yield f"Next, look into the worst cell, or {aim}:" if worst else f"Next, {aim}:"
    for name in (audit.cells.names[each.cell] for each in worst):
        yield _command("explain", flags, *(["--", name] if name.startswith("-") else [name]))
    yield _command("plan", flags, *how, "--out", _unused_name(flags["cells"]))


def after_plan(plan: "Plan", flags: Options, options: Options) -> Iterator[str]:
    if not plan.acceptable or not plan.changes:
        return
    if "rollout" not in options and plan.after.score.changes:
        yield "Next, when the plan is approved, put its changes into a safe order:"
        yield _command("rollout", flags, "--plan", options["out"], "--out", "rollout")
        return
    yield from _check_afterwards(flags, options["out"])


def after_rollout(flags: Options, options: Options) -> Iterator[str]:
    copy = options["rollout"] / "plan.csv"
    yield from _check_afterwards(flags, copy if "set" in options else options["plan"])


def _check_afterwards(flags: Options, plan: Path) -> Iterator[str]:
    yield "Next, make the changes, export the cells again, and check that the changes have landed:"
    yield _command("audit", flags, "--against", plan)


def _command(name: str, flags: Options, *more: str | Path) -> str:
    words = ["pcijax", name, flags["cells"]]
    for key in _CARRIED:
        value, spelt = flags.get(key), flag(key)
        if value is None or name not in OPTIONS[key].commands:
            continue
        if OPTIONS[key].kind.form is Form.SWITCH:
            words.append(spelt if value else f"--no-{spelt[2:]}")
        elif OPTIONS[key].kind.form is Form.COMMAS:
            words += [spelt, ",".join(map(str, value))]
        else:
            words += [word for each in listed(value) for word in (spelt, each)]
    return "  " + command([*words, *more])


def _unused_name(cells: Path) -> str:
    suffix = ".xlsx" if cells.suffix.lower() == ".xlsx" else ".csv"
    names = (f"plan-{number}{suffix}" if number > 1 else f"plan{suffix}" for number in count(1))
    return next(name for name in names if not Path(name).exists())
