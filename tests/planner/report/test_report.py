import json
import re
from dataclasses import replace

import numpy as np
import pytest
from markupsafe import Markup
from report_cases import CELLS, MARKUP, NAMES, NEW, plan_to, small_network, small_plan, town_plan

from pcijax import audit, write_report
from pcijax.core.errors import InputError
from pcijax.planner.model.doubts import Assumption, LostRows, Question, Topic
from pcijax.planner.present.tables import table
from pcijax.planner.report.chart import restarts_chart
from pcijax.planner.results import BudgetPoint, KeptConvention
from pcijax.planner.rollout.schedule import roll_out
from pcijax.planner.rollout.steps import Blocked, Obstacle

NOWHERE, STILL_FAULTY = np.full(6, np.nan), [0, 1, 2, 0, 4, 9]
GAVE_WAY = KeptConvention("sss", 9, 10, (3,))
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


def with_remark(remark):
    return audit(replace(small_network(NEW), remarks=(remark,)))


@pytest.mark.parametrize(
    ("make", "tone", "opens_on"),
    [
        (lambda: audit(small_network(NEW)), "good", "cells"),
        (lambda: with_remark(Assumption(Topic.ROWS, "A row was skipped.")), "good", "cells"),
        (lambda: with_remark(Question(Topic.LOCKS, "Is it a lock?")), "warning", "questions"),
        (lambda: with_remark(LostRows("Most rows name no cell.")), "warning", "lost"),
        (lambda: audit(small_network(NEW, lat=NOWHERE)), "warning", "in-doubt"),
        (lambda: audit(small_network()), "bad", "faults"),
        (small_plan, "good", "changes"),
        (lambda: small_plan(STILL_FAULTY), "bad", "faults"),
        (lambda: small_plan(STILL_FAULTY, locked=np.arange(6) < 4), "warning", "inherited"),
        (lambda: replace(small_plan(), interrupted=True), "warning", "changes"),
        (lambda: replace(small_plan(), conventions=(GAVE_WAY,)), "warning", "exceptions"),
        (lambda: with_rollout(blocked=[BLOCKED]), "warning", "blocked"),
        (lambda: with_rollout(missing=("gone",)), "warning", "missing"),
        (lambda: with_rollout(per_night=2), "warning", "overlong"),
    ],
)
def test_the_banner_is_the_first_line_and_its_counts_open_their_lists(render, make, tone, opens_on):
    outcome = make()
    page = render(outcome)
    found, data = re.search(r'id="verdict" class="(\w+)".*?>(.*?)</p>', page, re.S), embedded(page)
    assert (found[1], data["firstTables"][0]) == (tone, opens_on)
    assert Markup(found[2]).striptags() == outcome.summary().splitlines()[0]
    assert not re.search(r"\b\d+ (?!more)[a-z]", re.sub("<a .*?</a>", "", found[2]))
    for name, text in re.findall(r'href="#table=([\w-]+).*?>(.*?)<', found[2]):
        *_, listed = (own["length"] for own in data["tables"] if own["id"] == name)
        assert listed == sum(map(int, re.findall(r"\d+", text)))


def test_a_count_that_would_be_a_false_zero_is_a_dash(render):
    for lat, none in (CELLS.lat, "0"), (NOWHERE, "\N{EN DASH}"):
        page = render(audit(small_network(NEW, lat=lat)))
        assert f"<dt>Collisions</dt><dd>{none}</dd>" in page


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
