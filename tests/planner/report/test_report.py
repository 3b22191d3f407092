import json
import re
from dataclasses import replace

import numpy as np
import pytest
from report_cases import COLLISION, LIVE, MARKUP, NAMES, audit_of, plan_of

from pcijax.core.errors import InputError
from pcijax.planner.outcome import BudgetPoint
from pcijax.planner.report import data
from pcijax.planner.report.chart import budget_chart
from pcijax.planner.report.html import write_report


@pytest.fixture
def render(tmp_path):
    def render(outcome):
        write_report(tmp_path / "report.html", outcome)
        return (tmp_path / "report.html").read_text(encoding="utf-8")

    return render


def embedded(html):
    return json.loads(re.search(r'type="application/json">(.*?)</script>', html)[1])


@pytest.mark.parametrize(
    ("outcome", "tone", "words"),
    [
        (audit_of(LIVE, 0.0), "good", "The live plan is valid"),
        (audit_of(LIVE, 5.0, (COLLISION,)), "bad", "NOT VALID"),
        (plan_of(), "good", "It changes 1 live PCI and fills 1 empty one."),
        (plan_of((COLLISION,)), "bad", "do not roll it out"),
        (plan_of((replace(COLLISION, inherited=True),)), "warning", "network is not valid"),
    ],
)
def test_the_verdict_needs_no_script(render, outcome, tone, words):
    found = re.search(r'id="verdict" class="(\w+)"(.*?)</section>', render(outcome), re.DOTALL)
    assert found[1] == tone
    assert words in found[2]


def test_text_from_the_sheet_is_never_markup(render):
    html = render(plan_of((COLLISION,)))
    assert embedded(html)["names"] == NAMES
    assert html.count("<script") == html.count("</script>") == 2
    assert MARKUP not in html
    assert "<!--" not in html


def test_the_page_names_no_other_resource(render):
    assert not re.search(r"https?:|@import|url\(", render(plan_of()))


def test_a_long_list_is_cut_but_every_faulty_cell_is_marked(render, monkeypatch):
    monkeypatch.setattr(data, "MAX_ROWS", 1)
    audit = audit_of(LIVE, 1.0, (COLLISION, replace(COLLISION, first=1, second=2)))
    [stage] = embedded(render(audit))["stages"]
    assert (len(stage["sections"][0]["rows"]), stage["sections"][0]["total"]) == (1, 2)
    assert stage["faulty"] == [0, 1, 2, 3]


def test_a_network_across_the_date_line_stays_in_one_piece(render):
    layout = embedded(render(plan_of(lon=np.array([179.99] * 3 + [-179.99] * 3))))["layout"]
    assert np.ptp(layout["x"]) == pytest.approx(0.02 * 111.2, rel=0.01)


def test_the_chart_places_points_by_its_own_ticks():
    chart = budget_chart(plan_of())
    assert [label for _, label in chart.x_ticks] == ["0", "1", "2", "3", "4"]
    assert [label for _, label in chart.y_ticks] == ["14k", "16k", "18k", "20k"]
    assert np.allclose([(dot.x, dot.y) for dot in chart.dots], [(0, 1), (0.25, 1 / 6), (1, 0)])
    assert [dot.chosen for dot in chart.dots] == [False, True, False]


def test_a_chart_of_one_point_at_zero_has_axes():
    chart = budget_chart(replace(plan_of(), curve=(BudgetPoint(0, 0.0, 0),)))
    assert chart.x_ticks == chart.y_ticks == [(0, "0"), (1, "1")]


def test_a_missing_folder_is_refused(tmp_path):
    with pytest.raises(InputError, match="create the folder"):
        write_report(tmp_path / "absent" / "report.html", plan_of())
