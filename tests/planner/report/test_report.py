import json
import re
from dataclasses import replace

import numpy as np
import pytest
from report_cases import MARKUP, NAMES, NEW, plan_to, small_network, small_plan, town_plan

from pcijax import audit, write_report
from pcijax.core.errors import InputError
from pcijax.planner.report.chart import budget_chart
from pcijax.planner.report.open_pairs import open_pairs
from pcijax.planner.report.tables import table
from pcijax.planner.results import BudgetPoint
from pcijax.planner.rollout.schedule import roll_out

NOWHERE, STILL_FAULTY = np.full(6, np.nan), [0, 1, 2, 0, 4, 9]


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
        (small_plan, "good", "It changes 1 live PCI and fills 1 empty one."),
        (lambda: small_plan(STILL_FAULTY, lat=NOWHERE), "warning", "could not be fully checked"),
        (lambda: small_plan(STILL_FAULTY), "bad", "do not roll it out"),
        (lambda: small_plan([*NEW[:5], -1]), "bad", "It has 1 cell with no PCI."),
        (lambda: small_plan(STILL_FAULTY, locked=np.arange(6) < 4), "warning", "is not valid"),
        (lambda: replace(small_plan(), interrupted=True), "warning", "cut short"),
        (lambda: with_rollout(blocked=town_plan().rollout.steps[:1]), "bad", "INCOMPLETE"),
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


def test_the_open_pairs_are_those_that_each_pause_counts():
    plan = town_plan()
    for name, spans in open_pairs(plan, plan.rollout).items():
        counts = [getattr(pause, name) for pause in plan.rollout.pauses]
        listed = [np.sum((spans[:, 2] <= n) & (n <= spans[:, 3])) for n in range(len(counts))]
        assert listed == counts
        assert any(counts), name


def test_a_plan_that_changes_nothing_has_a_report(render):
    plan = plan_to(small_network(NEW), NEW)
    assert (
        embedded(render(replace(plan, rollout=roll_out(plan.transition, 5, 5))))["firstTable"]
        == "cells"
    )


def test_a_network_across_the_date_line_stays_in_one_piece(render):
    layout = embedded(render(small_plan(lon=np.array([179.99] * 3 + [-179.99] * 3))))["layout"]
    assert np.ptp(layout["x"]) == pytest.approx(0.02 * 111.2, rel=0.01)


def test_the_chart_places_points_by_its_own_ticks():
    plan = small_plan()
    after = replace(plan.after, score=replace(plan.after.score, interference=15_000.0))
    chart = budget_chart(replace(plan, after=after))
    assert [label for _, label in chart.x_ticks] == ["0", "1", "2", "3", "4"]
    assert [label for _, label in chart.y_ticks] == ["14k", "16k", "18k", "20k"]
    assert np.allclose([(dot.x, dot.y) for dot in chart.dots], [(0, 1), (0.25, 1 / 6), (1, 0)])
    assert [dot.chosen for dot in chart.dots] == [False, True, False]


def test_a_chart_of_one_point_at_zero_has_axes():
    chart = budget_chart(replace(small_plan(), curve=(BudgetPoint(0, 0.0, 0, 0),)))
    assert chart.x_ticks == chart.y_ticks == [(0, "0"), (1, "1")]


def test_a_missing_folder_is_refused(tmp_path):
    with pytest.raises(InputError, match="create the folder"):
        write_report(tmp_path / "absent" / "report.html", small_plan())
