"""The folder of a roll-out: its steps, the way back, and each wave in the vendor's language."""

import csv
import io
import json
import logging
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from pcijax.files.atomic import PathLike, publish
from pcijax.files.ours import ROLLOUT_INDEX
from pcijax.planner.model.area import area_of
from pcijax.planner.model.doubts import doubted
from pcijax.planner.model.network import Network
from pcijax.planner.options.rules import Rules
from pcijax.planner.present import rollout as described
from pcijax.planner.results import PlanData
from pcijax.planner.rollout.copies import holders
from pcijax.planner.rollout.schedule import check_limits, roll_out
from pcijax.planner.rollout.steps import Blocked, Files, Rollout, Step
from pcijax.planner.rsi.runs import live_rsis
from pcijax.planner.write.commands import Template
from pcijax.planner.write.guard import as_planned, inputs_of
from pcijax.planner.write.sheet import inert, plan_contents

AnyPlan = TypeVar("AnyPlan", bound=PlanData)
VERSION = 2
_TABLES = r"(steps|rollback|copies|blocked)\.csv|rollout\.json"
OWN_FILE = re.compile(_TABLES + r"|(night-\d+-)?(rollback-\d+-undoes-)?wave-\d+\.[^.]+")


def write_rollout(
    folder: PathLike,
    network: Network,
    plan: AnyPlan,
    *,
    wave_size: int | None = None,
    per_night: int | None = None,
    vendor: str | None = None,
    template: PathLike | None = None,
    force: bool = False,
) -> AnyPlan:
    """Write the steps from the live plan to this one, and back, in waves that add no conflict.

    An earlier roll-out in the folder moves to a numbered name. Returns the plan with the waves
    added to its summary, JSON and report.

    Args:
        wave_size: the most cells that a wave may restart. By default, as `plan` was told.
        per_night: the most restarts in a night. By default, as `plan` was told.
        vendor: "nokia", "huawei" or "ericsson", to write each wave in that language too.
        template: a Jinja file that writes a wave, in place of a vendor's.
        force: also move a folder aside that is no roll-out.
    """
    inputs = [*inputs_of(plan, network), *filter(None, [template])]
    plan = replace(plan, rollout=_rollout(plan, wave_size, per_night))
    plan, contents = rollout_contents(network, plan, vendor, template)
    for earlier in publish({Path(folder): contents}, inputs, force):
        logging.getLogger("pcijax").warning(kept_as(folder, earlier))
    return plan


def kept_as(folder: PathLike, earlier: Path) -> str:
    return f"What {folder} held before is kept whole, as {earlier.name} beside it."


def rollout_contents(
    network: Network, plan: AnyPlan, vendor: str | None, template: PathLike | None
) -> tuple[AnyPlan, dict[str, bytes]]:
    """The plan with what the folder holds added to it, and the folder's files."""
    rollout, given, network = _rollout(plan, None, None), network, as_planned(network, plan)
    form = _language(network, vendor, template)
    copies, names = _copies(network, plan, rollout), network.cells.names
    texts = _tables(network, rollout, plan.rsi is not None) | {"copies.csv": _csv(copies)}
    texts |= _commands(form, rollout) if form else {}
    files = {name: text.encode(errors="replace") for name, text in texts.items()}
    if rollout.source:
        files |= rollout.source
    elif network.sheet:
        files["plan.csv"] = plan_contents("plan.csv", given, plan)[Path("plan.csv")]
    nodes = len({row[0] for row in copies[1:]})
    held = Files(nodes, form.option, tuple(sorted(form.by_hand))) if form else Files(nodes)
    rollout = replace(rollout, files=held)
    index = {
        "version": VERSION,
        "files": list(files),
        "summary": [*described.warnings(rollout, names), *described.section(rollout, names)],
        "rollout": described.record(rollout, names),
    }
    files[ROLLOUT_INDEX] = (json.dumps(index, indent=1) + "\n").encode()
    return replace(plan, rollout=rollout), files


def _rollout(plan: PlanData, wave_size: int | None, per_night: int | None) -> Rollout:
    check_limits(wave_size, per_night)
    if (known := plan.rollout) is None:
        return roll_out(plan.transition, wave_size, per_night)
    limits = wave_size or known.wave_size, per_night or known.per_night
    if limits == (known.wave_size, known.per_night):
        return known
    rollout = roll_out(plan.transition, *limits)
    blocked = [] if known.landed is None else known.blocked
    approved = {name: getattr(known, name) for name in ("landed", "missing", "source")}
    return replace(rollout, blocked=blocked + rollout.blocked, **approved)


def check_rollout(
    network: Network,
    rules: Rules,
    rsi: bool,
    *,
    wave_size: int | None,
    per_night: int | None = None,
    vendor: str | None,
    template: PathLike | None,
) -> None:
    """Refuse before the solve what `write_rollout` would refuse after it."""
    check_limits(wave_size, per_night)
    if form := _language(network, vendor, template):
        cells = network.cells
        new = (cells.pci < 0) | (live_rsis(network) < 0 if rsi else False)
        area = area_of(network, rules)
        inside = area is None or area.cells | (cells.pci < 0)
        free = ~cells.locked & inside & (new | (not rules.only_new and not network.added.any()))
        if cells.combined is not None:  # its first row gets the command
            first = np.isin(np.arange(len(cells)), np.unique(cells.combined, True)[1])
            free &= first | (cells.combined < 0)
        form.check(free & ~doubted(cells.names, network.remarks), rsi)


def _language(network: Network, vendor: str | None, template: PathLike | None) -> Template | None:
    return None if vendor is None and template is None else Template(network, vendor, template)


def _night_column(rollout: Rollout) -> tuple[list[str], list[list[int]]]:
    """The last header and each wave's last entry. Without nights there is no such column."""
    if not rollout.per_night:
        return [], [[] for _ in rollout.waves]
    return ["night"], [[night] for night in rollout.night_of_wave.values()]


def _tables(network: Network, rollout: Rollout, rsi: bool) -> dict[str, str]:
    header = ["cell", *Step._fields[1 : 5 if rsi else 3]]

    def row(step: Step | Blocked) -> list[str | int]:
        return [network.cells.names[step.cell], *Step._make(step[:5])[1 : len(header)]]

    def table(waves: list[list[Step]], nights: list[list[int]]) -> str:
        steps = (
            [n, *row(step), *nights[n - 1]] for n, wave in enumerate(waves, 1) for step in wave
        )
        return _csv([["wave", *header, *title], *steps])

    title, nights = _night_column(rollout)
    tables = {
        "steps.csv": table(rollout.waves, nights),
        "rollback.csv": table(rollout.rollback, nights[::-1]),
    }
    blocked = [
        [*row(c), c.reason, -1 if c.best_pci is None else c.best_pci] for c in rollout.blocked
    ]
    absent = [*[""] * (len(header) - 1), "the export does not have this cell", ""]
    if blocked := blocked + [[name, *absent] for name in rollout.missing]:
        tables["blocked.csv"] = _csv([[*header, "reason", "best_other_pci"], *blocked])
    return tables


def _copies(network: Network, plan: PlanData, rollout: Rollout) -> list[Sequence[str | int]]:
    on_air = (plan.before.pci >= 0) & (plan.before.pci != plan.pci)
    held, names = holders(network, plan.model, np.flatnonzero(on_air)), network.cells.names
    title, nights = _night_column(rollout)
    rows: list[tuple[str | int, ...]] = [
        (node, wave, names[step.cell], step.from_pci, step.to_pci, source, *nights[wave - 1])
        for wave, steps in enumerate(rollout.waves, 1)
        for step in steps
        for node, source in held.get(step.cell, {}).items()
    ]
    return [("node", "wave", "cell", "from_pci", "to_pci", "known_from", *title), *sorted(rows)]


def _commands(form: Template, rollout: Rollout) -> dict[str, str]:
    count, night_of, files = len(rollout.waves), rollout.night_of_wave, {}

    def padded(number: int, last: int = count) -> str:
        return str(number).zfill(max(len(str(last)), 2))

    def name(wave: int, stem: str = "") -> str:
        night = f"night-{padded(night_of[wave], len(rollout.nights))}-" if night_of else ""
        return f"{night}{stem}wave-{padded(wave)}{form.suffix}"

    for n, steps in enumerate(rollout.waves, 1):
        files[name(n)] = form.render(steps, n, night=night_of.get(n))
    for n, steps in enumerate(rollout.rollback, 1):
        wave = count + 1 - n
        text = form.render(steps, n, undoes=wave, night=night_of.get(wave))
        files[name(wave, f"rollback-{padded(n)}-undoes-")] = text
    return files


def _csv(rows: Iterable[Sequence[str | int]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(
        ["" if entry == -1 else inert(entry) for entry in row] for row in rows
    )
    # Excel needs the mark to read anything beyond ASCII as UTF-8.
    return text.getvalue() if text.getvalue().isascii() else "\ufeff" + text.getvalue()
