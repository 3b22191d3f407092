"""The first screen, as the person who approves a plan reads it, in headless Chromium."""

import re
from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import expect
from report_cases import measured_plan, measured_town, plan_to, town_plan
from report_page import VIOLET, column, figures, is_in_view, on_paper, patch, rows, saved

import pcijax
from pcijax.planner.passes.changes import list_changes

CARDS = "gain", "cost", "worse", "unchecked", "stops", "curve"


def test_gain_cost_and_risk_fit_a_small_laptop_and_the_first_sheet_of_paper(show):
    page = show(town_plan(), screen="laptop")
    assert all(is_in_view(page, page.locator(f"#{card}")) for card in CARDS)
    with on_paper(page):
        assert all(is_in_view(page, page.locator(f"#{card}")) for card in (*CARDS, "signature"))
        expect(page.locator("#signature")).to_have_css("break-after", "page")


def test_who_gets_worse_is_what_the_table_of_handovers_says(show):
    plan, handovers = measured_plan()
    cells = plan.after.cells
    index, (was, now) = {name: i for i, name in enumerate(cells.names)}, np.zeros((2, len(cells)))
    measured = set()
    for source, target, count in zip(*handovers.values(), strict=True):
        pair = [index[source], index[target]]
        if cells.carrier[pair[0]] == cells.carrier[pair[1]] and count:
            measured.update(pair)
            for own, pci in (was, plan.before.pci), (now, plan.pci):
                own[pair] += count * sum(np.ptp(pci[pair]) % modulus == 0 for modulus in (3, 30))
    worse, better = np.flatnonzero(now > was), np.flatnonzero(now < was)
    assert min(len(worse), len(better)) > 3
    page = show(plan)
    gain = f"{now.sum() / was.sum() - 1:+.1%} measured interference".replace("-", "\N{MINUS SIGN}")
    expect(page.locator("#gain .headline").first).to_have_text(gain)
    headline = page.locator("#worse .headline")
    expect(headline).to_have_text(f"{len(worse)} of {len(measured)} measured cells")
    told = figures(page, "#worse")
    assert next(iter(told)) == cells.names[np.argmax(now - was)]
    means = [float(own.replace(",", "")) for own in told[f"Mean of {len(worse)} worse"].split("→")]
    assert means == pytest.approx([was[worse].mean(), now[worse].mean()], rel=1e-3)
    assert f"Mean of {len(better)} better" in told
    blind = sum(change.cell not in measured for change in plan.changes)
    expect(page.locator("#unchecked .headline b")).to_have_text(str(blind))
    headline.locator("a").click()
    listed = {row["Cell"]: float(row["Rise"]) for row in saved(page)}
    assert listed == {cells.names[cell]: now[cell] - was[cell] for cell in worse}
    assert patch(page, VIOLET)["area"] > 10 * len(worse)


def test_the_reason_for_a_change_has_its_figures_in_full(show):
    network, _ = measured_town()
    heavy = tuple(replace(table, weights=table.weights * 1e5) for table in network.tables)
    plan = plan_to(replace(network, tables=heavy), measured_plan()[0].pci)
    page = show(replace(plan, changes=list_changes(plan.before, plan.after)))
    lowered = [row["Reason"] for row in saved(page) if "measured" in row["Reason"]]
    assert lowered
    assert all(re.search(r" from \d+(,\d{3}){2,} to [\d,]+$", reason) for reason in lowered)


def test_the_cost_is_in_restarts_and_nights_and_each_count_opens_its_list(show):
    plan = town_plan()
    rollout, page = plan.rollout, show(plan, "#carrier=6300")
    expect(page.locator("#cost .headline")).to_have_text(
        [f"{len(rollout.steps)} restarts", f"{len(rollout.nights)} nights"]
    )
    parts = {label: int(count) for label, count in figures(page, "#cost").items()}
    del parts["Waves"], parts["Most restarts in a night"]
    assert len(parts) == 4
    assert sum(parts.values()) == len(rollout.steps)
    faults = page.locator("#gain dl > div:not(:first-child) dd a")
    total, *kinds = map(int, faults.all_text_contents())
    assert total == sum(kinds) == len(plan.before.findings.faults)
    others = page.locator("#cost a, :is(#worse, #unchecked) :is(.headline, li) a")
    gains = page.locator("#gain .headline a", has_not_text="%")
    expect(gains).to_have_count(2)
    for link in [*faults.all(), *gains.all(), *others.all()]:
        count = int(link.inner_text().split()[0])
        link.dispatch_event("click")
        listed = int(re.search(r"(\d+)( rows?|\.| for)", page.inner_text(".foot output"))[1])
        assert listed - ("live" in rows(page)[0].values()) == count, link.get_attribute("href")


def test_a_plan_with_no_roll_out_still_says_what_it_costs_and_where_it_can_stop(show):
    page = show(replace(town_plan(), rollout=None))
    expect(page.locator("#cost")).to_contain_text(f"{len(town_plan().rollout.steps)} restarts")
    expect(page.locator("#cost li")).to_contain_text("per_night=N")
    stops = [label.split()[-1] for label in figures(page, "#stops")]
    page.locator("#stops .headline a").click()
    assert set(stops) <= {row["Wave"] for row in rows(page) if row["Safe to pause"] == "yes"}
    assert stops[-1] == rows(page)[-1]["Wave"]


def test_the_roll_out_of_an_approved_plan_has_the_same_page_and_opens_on_what_is_blocked(show):
    network, _ = measured_town()
    names, pci = network.cells.names, network.cells.pci
    free = next(own for own in range(pci[40] % 3, 504, 3) if own not in pci)
    page = show(pcijax.rollout(network, plan={names[0]: int(pci[1]), names[40]: free}))
    expect(page.locator("#verdict.warning")).to_contain_text("BLOCKED for 1 change")
    expect(page.locator("#cost .headline")).to_have_text(["1 restart", "1 wave"])
    [blocked] = rows(page)
    assert blocked["Cell"] == names[0]
    assert names[1] in blocked["Reason"]


def test_the_chart_has_restarts_and_percent_from_zero_and_opens_its_table(show):
    plan = town_plan()
    page = show(plan)
    texts = page.locator("#curve svg text").all_text_contents()
    assert texts.count("0") == 2
    assert {"100", "Interference, % of live", "This plan"} <= set(texts)
    assert any(text.startswith("Restarts") for text in texts)
    page.click("#curve svg")
    restarts = [plan.curve[0].restarts, len(plan.rollout.steps)]
    assert column(page, "Restarts") == list(map(str, restarts))
    drawn = [float(dot.get_attribute("cx")) for dot in page.locator("#curve circle").all()]
    zero = float(page.locator("#curve svg line").first.get_attribute("x1"))
    ratio = restarts[0] / restarts[1]
    assert (drawn[0] - zero) / (drawn[1] - zero) == pytest.approx(ratio, rel=0.01)
