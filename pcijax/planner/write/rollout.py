"""The folder of a roll-out: its steps, the way back, and each wave in the vendor's language."""

import codecs
import json
import logging
import re
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from pcijax.files.atomic import PathLike, publish
from pcijax.files.ours import ROLLOUT_INDEX
from pcijax.planner.model.area import area_of
from pcijax.planner.model.doubts import doubted
from pcijax.planner.model.network import Network
from pcijax.planner.model.sheet import TextFormat
from pcijax.planner.options.rules import Rules
from pcijax.planner.present import rollout as described
from pcijax.planner.present.records import of_rollout
from pcijax.planner.present.tables import frames
from pcijax.planner.results import PlanData
from pcijax.planner.rollout.copies import holders
from pcijax.planner.rollout.schedule import check_limits, roll_out
from pcijax.planner.rollout.steps import Files, Rollout
from pcijax.planner.rsi.runs import live_rsis
from pcijax.planner.write.commands import Template
from pcijax.planner.write.guard import as_planned, inputs_of
from pcijax.planner.write.sheet import as_text_file, plan_contents, rows_of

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
    tables = {
        "steps.csv": frames.steps(plan, rollout),
        "rollback.csv": frames.steps(plan, rollout, back=True),
        "copies.csv": copies,
    }
    if rollout.blocked or rollout.missing:
        tables["blocked.csv"] = frames.blocked(plan, rollout)
    files = {name: _csv(columns) for name, columns in tables.items()}
    files |= _commands(form, rollout) if form else {}
    if rollout.source:
        files |= rollout.source
    elif network.whole.sheet:
        files["plan.csv"] = plan_contents("plan.csv", given, plan)[Path("plan.csv")]
    nodes = len(set(copies["node"]))
    held = Files(nodes, form.option, tuple(sorted(form.by_hand))) if form else Files(nodes)
    rollout = replace(rollout, files=held)
    index = {
        "version": VERSION,
        "files": list(files),
        "summary": [*described.warnings(rollout, names), *described.section(rollout, names)],
        "rollout": of_rollout(rollout, names),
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


def _copies(network: Network, plan: PlanData, rollout: Rollout) -> frames.Columns:
    on_air = (plan.before.pci >= 0) & (plan.before.pci != plan.pci)
    held, names = holders(network, plan.model, np.flatnonzero(on_air)), network.cells.names
    night = rollout.night_of_wave
    rows = sorted(
        (node, wave, names[step.cell], step.from_pci, step.to_pci, source, night.get(wave))
        for wave, steps in enumerate(rollout.waves, 1)
        for step in steps
        for node, source in held.get(step.cell, {}).items()
    )
    headers = ["node", "wave", "cell", "from_pci", "to_pci", "known_from"]
    headers += ["night"] if rollout.per_night else []
    return {header: [row[place] for row in rows] for place, header in enumerate(headers)}


def _commands(form: Template, rollout: Rollout) -> dict[str, bytes]:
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
    return {file: text.encode(errors="replace") for file, text in files.items()}


def _csv(columns: frames.Columns) -> bytes:
    text = as_text_file(rows_of(columns), TextFormat("utf-8"))
    # Excel needs the mark to read anything beyond ASCII as UTF-8.
    return text if text.isascii() else codecs.BOM_UTF8 + text
