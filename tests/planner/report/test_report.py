import json
import re
from dataclasses import replace

import numpy as np
import pytest
from report_cases import MARKUP, NAMES, NEW, plan_to, small_network, small_plan, town_plan

from pcijax import audit, write_report
from pcijax.core.errors import InputError
from pcijax.planner.report.chart import restarts_chart
from pcijax.planner.report.tables import table
from pcijax.planner.results import BudgetPoint
from pcijax.planner.rollout.schedule import roll_out
from pcijax.planner.rollout.steps import Blocked, Obstacle

NOWHERE, STILL_FAULTY = np.full(6, np.nan), [0, 1, 2, 0, 4, 9]
BLOCKED = Blocked(3, 1, 2, -1, -1, Obstacle.FAULT, "it would collide", 5)


@pytest.fixture
def render(tmp_path):
    def render(outcome):
        write_report(tmp_path / "report.html", outcome)
        return (tmp_path / "report.html").read_text(encoding="utf-8")

    return render


def embedded(html):
    return json.loads(re.search(r'type="application/json">(.*?)</script>', html)[1])


def with_rollout(**fields):
    return replace(town_plan(), rollout=replace(town_plan().rollout, **fields))


@pytest.mark.parametrize(
    ("make", "tone", "words"),
    [
        (lambda: audit(small_network(NEW)), "good", "The live plan is valid"),
        (lambda: audit(small_network(), pci=NEW), "good", "The given plan is valid"),
        (lambda: audit(small_network()), "bad", "1 cell with no PCI"),
        (lambda: audit(small_network(NEW, lat=NOWHERE)), "warning", "no positions and no neigh"),
        (small_plan, "good", "It changes 2 cells."),
        (lambda: plan_to(small_network(NEW, lat=NOWHERE), NEW), "warning", "not be fully checked"),
        (lambda: small_plan(STILL_FAULTY), "bad", "do not roll it out"),
        (lambda: small_plan([*NEW[:5], -1]), "bad", "It has 1 cell with no PCI."),
        (lambda: small_plan(STILL_FAULTY, locked=np.arange(6) < 4), "warning", "is not valid"),
        (lambda: replace(small_plan(), interrupted=True), "warning", "cut short"),
        (lambda: with_rollout(blocked=[BLOCKED]), "bad", "INCOMPLETE"),
        (lambda: with_rollout(per_night=2), "warning", "over its limit"),
    ],
)
def test_the_verdict_needs_no_script(render, make, tone, words):
    outcome = make()
    found = re.search(r'id="verdict" class="(\w+)"(.*?)</section>', render(outcome), re.DOTALL)
    assert found[1] == tone
    assert words in found[2]


def test_text_from_the_sheet_is_never_markup(render):
    html = render(replace(small_plan(), cautions=(MARKUP,)))
    assert embedded(html)["names"] == NAMES
    assert html.count("<script") == html.count("</script>") == 2
    assert MARKUP not in html
    assert "<!--" not in html


def test_the_page_names_no_other_resource(render):
    assert not re.search(r"https?:|@import|url\(", render(small_plan()))


def test_a_long_list_is_cut_but_every_faulty_cell_is_marked(render, monkeypatch):
    monkeypatch.setattr(table, "MAX_ROWS", 1)
    outcome = audit(small_network([0] * 6))
    data = embedded(render(outcome))
    [faults] = (own for own in data["tables"] if own["id"] == "faults")
    assert (faults["length"], faults["total"]) == (1, len(outcome.findings.faults))
    assert {0, 1, 2, 3} <= set(data["stages"][0]["faulty"])


def test_a_plan_that_changes_nothing_has_a_report(render):
    plan = plan_to(small_network(NEW), NEW)
    for rollout in None, roll_out(plan.transition, 5, 5):
        assert embedded(render(replace(plan, rollout=rollout)))["firstTables"] == ["cells"]


def test_a_network_across_the_date_line_stays_in_one_piece(render):
    layout = embedded(render(small_plan(lon=np.array([179.99] * 3 + [-179.99] * 3))))["layout"]
    assert np.ptp(layout["x"]) == pytest.approx(0.02 * 111.2, rel=0.01)


def test_the_chart_places_points_by_its_own_ticks_whatever_the_unit():
    plan = small_plan()
    before = replace(plan.before, score=replace(plan.before.score, interference=2e9))
    curve = BudgetPoint(0, 2e9, 1, 0), BudgetPoint(90, 2.1e9, 0, 100), BudgetPoint(200, 6e8, 0, 240)
    chart = restarts_chart(replace(plan, before=before, curve=curve))
    assert [number for _, number in chart.x_ticks] == [0, 50, 100, 150, 200, 250]
    assert [number for _, number in chart.y_ticks] == [0, 20, 40, 60, 80, 100, 120]
    assert np.allclose([dot[:2] for dot in chart.dots], [(0, 5 / 6), (0.4, 7 / 8), (0.96, 0.25)])
    assert restarts_chart(replace(plan, curve=curve[:1])) is None


def test_a_missing_folder_is_refused(tmp_path):
    with pytest.raises(InputError, match="create the folder"):
        write_report(tmp_path / "absent" / "report.html", small_plan())
