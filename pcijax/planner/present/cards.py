"""The cards of the first screen, which is the page to sign. They need no script."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from pcijax.core.spelling import counted, figure, option
from pcijax.planner.model.doubts import assumptions
from pcijax.planner.present import sentences
from pcijax.planner.present.figures import Row, fault_rows, interference_rows, linked, percent
from pcijax.planner.present.tables.cells import cell_groups
from pcijax.planner.present.tables.effects import Effect, effects
from pcijax.planner.present.tables.findings import fixed_faults
from pcijax.planner.present.words import Link, Word, Words, address, cell_address, counting
from pcijax.planner.results import AuditData, PlanData, audits_of
from pcijax.planner.rollout.steps import Rollout
from pcijax.planner.verdict import Cause, verdict_of
from pcijax.planner.wording import NOTICE

_MOST_ROWS = 3


@dataclass
class Card:
    id: str
    title: str
    headlines: list[tuple[Word, str]] = field(default_factory=list)  # a figure, and of what
    caption: str = ""  # of the rows
    rows: list[Row] = field(default_factory=list)
    lines: list[Words] = field(default_factory=list)


def audit_cards(audit: AuditData) -> list[Card]:
    interference = Card("interference", "Interference", rows=list(interference_rows([audit])))
    faults = Card("faults", "Faults", rows=list(fault_rows([audit])))
    lines = [*_evidence(audit), *_doubts(audit), *([line] for line in sentences.of_area(audit))]
    return [faults, interference, Card("evidence", "Evidence", lines=lines)]


def plan_cards(plan: PlanData, rollout: Rollout) -> list[Card]:
    shown, *others = effects(plan)
    gain, cost, unchecked = _gain(plan, shown), _cost(plan, rollout), _unchecked(plan, rollout)
    if not rollout.steps:
        return [gain, cost, unchecked]
    return [gain, cost, _worse(plan, shown, others), unchecked, _stops(rollout)]


def _headline(count: int, noun: str, target: str, ending: str = "") -> tuple[Word, str]:
    number, _, nouns = counted(count, noun).partition(" ")
    return Link(number, target) if count else number, nouns + ending


def _evidence(audit: AuditData, *wanted: str) -> Iterator[Words]:
    groups, measured = cell_groups(audit), audit.model.basis.measured
    beginnings = {
        "measured": f"The {measured and measured.kind} cover ",
        "modelled": "The interference is only an estimate for ",
        "unknown": "Nothing is known of the interference of ",
        "unlisted": "Neighbours are estimated from positions for ",
        "unplaced": "There is no position for ",
    }
    for name in wanted or beginnings:
        if name in groups:
            count = counting(len(groups[name].cells), "cell", "cells", group=name)
            yield [beginnings[name], count, "."]


def _doubts(audit: AuditData) -> Iterator[Words]:
    if unchecked := verdict_of(audit).concern(Cause.CELLS_IN_DOUBT):
        yield [counting(unchecked.count, "cell", "in-doubt"), " could not be checked."]
    if made := len(assumptions(audit.remarks)):
        yield ["The files were read with ", counting(made, "assumption", "assumed"), "."]


def _gain(plan: PlanData, effect: Effect) -> Card:
    audits, filled = audits_of(plan), cell_groups(plan).get("first-pci")
    card = Card("gain", "Gain", rows=[*interference_rows(audits), *fault_rows(audits)])
    card.lines += [
        *_evidence(plan.after, "measured"),
        *([line] for line in sentences.of_area(plan)),
    ]
    if fixed := len(fixed_faults(*audits)):
        card.headlines.append(_headline(fixed, "fault", address("fixed"), " fixed"))
    if filled:
        target = address("changes", group=filled.id)
        card.headlines.append(_headline(len(filled.cells), "new cell", target))
        card.lines.append(["New cells add nothing to the live interference."])
    was, now = (audit.score.interference for audit in audits)
    if change := percent(was, now):
        link = Link(change, address(f"{'worse' if now > was else 'better'}-{effect.basis}"))
        place = len(card.headlines) if now > was else 0
        card.headlines.insert(place, (link, f"{effect.basis} interference"))
    if effect.basis == "modelled" and now < was:
        card.lines.append(["Nothing was measured, so expect a much smaller gain in interference."])
    card.headlines = card.headlines or [("None", "")]
    return card


def _cost(plan: PlanData, rollout: Rollout) -> Card:
    steps, unit = len(rollout.steps), "night" if rollout.nights else "wave"
    card = Card("cost", "Cost", [_headline(steps, "restart", address("steps"))])
    if steps:
        stages = len(rollout.nights or rollout.waves)
        card.headlines.append(_headline(stages, unit, address(f"{unit}s")))
    for name, group in cell_groups(plan).items():
        if name in ("new-pci", "new-rsi", "first-pci"):
            card.rows.append(Row(group.title, [linked(len(group.cells), "changes", group=name)]))
    if extra := rollout.extra_restarts:
        card.rows.append(Row("Temporary PCIs", [linked(extra, "on_spare")]))
    if rollout.blocked:
        card.rows.append(Row("Blocked, and not made", [linked(len(rollout.blocked), "blocked")]))
    if rollout.nights:
        busiest = max(rollout.nights, key=lambda night: len(night.steps))
        most = linked(len(busiest.steps), "steps", group=f"night-{busiest.number}")
        card.rows.append(Row("Most restarts in a night", [most]))
        card.rows.append(Row("Waves", [linked(len(rollout.waves), "waves")]))
    elif steps > 1:
        card.lines.append([f"To divide the work into nights, add {option('per_night', like='N')}."])
    return card


def _worse(plan: PlanData, effect: Effect, others: Sequence[Effect]) -> Card:
    def row(label: Word, cells: np.ndarray, target: str) -> Row:
        was, now = effect.was[cells].mean(), effect.now[cells].mean()
        return Row(label, [Link(figure(value), target) for value in (was, now)], percent(was, now))

    worse, better, table = effect.cells("worse"), effect.cells("better"), f"worse-{effect.basis}"
    of_all = f"of {counted(effect.covered, f'{effect.basis} cell')}"
    card = Card("worse", "Risk: who gets worse", [(linked(len(worse), table), of_all)])
    card.caption = "A cell's own interference, with the largest rises first"
    for cell in worse[:_MOST_ROWS]:
        target = cell_address(name := plan.after.cells.names[cell])
        card.rows.append(row(Link(name, target), cell, target))
    if len(worse) > _MOST_ROWS:
        target = address(table)
        card.rows.append(row(Link(f"Mean of {len(worse):,} worse", target), worse, target))
    if len(better):
        target = address(f"better-{effect.basis}")
        card.rows.append(row(Link(f"Mean of {len(better):,} better", target), better, target))
    for other in others:
        if count := len(other.cells("worse")):
            more = counting(count, "more cell", f"worse-{other.basis}")
            card.lines.append(["The model adds ", more, " with no measurements."])
    return card


def _unchecked(plan: PlanData, rollout: Rollout) -> Card:
    card = Card("unchecked", "Risk: what was not checked")
    card.lines += _doubts(plan.after)
    card.lines += _evidence(plan.after, "modelled", "unknown", "unlisted", "unplaced")
    if blind := cell_groups(plan).get("unmeasured"):
        count = linked(len(blind.cells), "changes", group=blind.id)
        card.headlines.append((count, f"of {counted(len(plan.changes), 'change')} not measured"))
    if suspected := len(audits_of(plan)[1].findings.suspected):
        conflicts = counting(suspected, "suspected conflict", "suspected", 1)
        card.lines.append([conflicts, " will be left in place."])
    card.lines += [[line] for line in sentences.coverage(plan)]
    if rollout.files and rollout.files.language:
        card.lines.append([f"The commands: {NOTICE}"])
    card.lines = card.lines or [["Every cell was checked, and has measurements."]]
    return card


def _stops(rollout: Rollout) -> Card:
    unit, live = "night" if rollout.nights else "wave", rollout.pauses[0].interference
    stops = {night.number: night.after for night in rollout.nights}
    stops = stops or {pause.wave: pause for pause in rollout.pauses[1:] if pause.good_to_pause}
    where = ", one after each night" if rollout.nights else f" in {len(rollout.waves):,} waves"
    where = where if len(stops) > 1 else ", at the end"
    headline = _headline(len(stops), "safe stop", address(f"{unit}s"), where)
    card = Card("stops", "Risk: where it is safe to stop", [headline])
    card.caption = "The restarts so far, and the change in all interference"
    for number in sorted({*list(stops)[:_MOST_ROWS], *list(stops)[-1:]}):
        pause, target = stops[number], address("steps", group=f"{unit}-{number}")
        restarts = Link(figure(rollout.restarts_until(pause)), target)
        label = Link(f"After {unit} {number}", target)
        card.rows.append(Row(label, [restarts], percent(live, pause.interference)))
    return card
