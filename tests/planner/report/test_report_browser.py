"""The report as a planner uses it, in headless Chromium."""

import os
from contextlib import ExitStack
from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import expect
from report_cases import CELLS, COLLISION, LIVE, MARKUP, NAMES, audit_of, plan_of

from benchmarks.harness.browser import chromium, settle
from pcijax.planner.report.html import write_report

BLUE, ORANGE, GREEN, FAULT, INK = "0072b2", "e69f00", "5fc9a8", "b3122e", "17212b"
# The number of the map's pixels that have a colour, and their mean position.
PATCH = """(colour) => {
  const canvas = document.getElementById("map");
  const { data, width } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  const wanted = parseInt(colour, 16);
  let [area, x, y] = [0, 0, 0];
  for (let i = 0; 4 * i < data.length; i++) {
    if ((data[4 * i] << 16 | data[4 * i + 1] << 8 | data[4 * i + 2]) !== wanted) continue;
    area++, x += i % width, y += Math.floor(i / width);
  }
  return { area, x: x / area, y: y / area };
}"""


@pytest.fixture(scope="module")
def browser():
    with ExitStack() as stack:
        try:
            started = stack.enter_context(chromium())
        except FileNotFoundError as error:
            (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(str(error))
        yield started


@pytest.fixture
def show(browser, tmp_path):
    """Opens a report. Afterwards, the page must have raised no error and fetched nothing."""
    page = browser.new_page(viewport={"width": 1280, "height": 900}, offline=True)
    path, complaints, requests = tmp_path / "report.html", [], []
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.on("console", lambda line: line.type == "error" and complaints.append(line.text))
    page.on("request", lambda request: requests.append(request.url))

    def show(outcome):
        write_report(path, outcome)
        page.goto(path.as_uri())
        return page

    yield show
    page.close()
    assert complaints == []
    assert requests == [path.as_uri()]


def patch(page, colour):
    settle(page)
    return page.evaluate(PATCH, colour)


def column(page, number):
    return page.locator(f"#rows td:nth-child({number})").all_text_contents()


def open_tab(page, title):
    page.get_by_role("tab", name=title).click()


def many_cells(count):
    """Sites on a grid, each with PCIs 0, 1 and 2 pointing north, south-east and south-west."""
    site, sector = np.divmod(np.arange(count), 3)
    cells = replace(
        CELLS,
        names=[f"C{cell}" for cell in range(count)],
        site=site,
        site_names=[""] * (count // 3),
        carrier=0 * site,
        lat=47 + site // 25 / 100,
        lon=2 + site % 25 / 50,
        azimuth=120.0 * sector,
        locked=site < 0,
    )
    return replace(audit_of(LIVE, 1.0), cells=cells, pci=sector)


def test_figures_before_and_after(show):
    page = show(plan_of())
    expect(page.locator("#totals .card").first).to_have_text(
        "Modelled interference -25.0% 20,000 → 15,000"
    )
    expect(page.locator("#moduli tr").last.locator("td")).to_have_text(["5,000", "3,750", "-25.0%"])
    expect(page.locator("#curve circle")).to_have_count(3)
    expect(page.locator("#curve .chosen")).to_have_text("1 (this plan) 15,000 0")


@pytest.mark.parametrize("cells", [3, 1200], ids=["paths", "stamps"])
def test_sectors_point_along_their_azimuths(show, cells):
    audit = many_cells(cells)
    page = show(replace(audit, findings=replace(audit.findings, heaviest_pairs=())))
    north, south_east, south_west = (patch(page, colour) for colour in (BLUE, ORANGE, GREEN))
    assert south_west["x"] + 2 < north["x"] < south_east["x"] - 2
    assert north["y"] + 2 < min(south_east["y"], south_west["y"])


def test_pan_zoom_and_fit(show):
    page = show(plan_of())
    start, scale = patch(page, GREEN), page.inner_text("#scale")
    page.mouse.move(400, 400)
    page.mouse.down()
    page.mouse.move(460, 430, steps=2)
    page.mouse.up()
    moved = patch(page, GREEN)
    assert (moved["x"] - start["x"], moved["y"] - start["y"]) == pytest.approx((60, 30), abs=1)
    page.keyboard.press("ArrowLeft")
    assert patch(page, GREEN)["x"] - moved["x"] == pytest.approx(80, abs=1)
    page.mouse.wheel(0, 800)
    expect(page.locator("#scale")).not_to_have_text(scale)
    assert 0 < patch(page, GREEN)["area"] < start["area"] / 2
    page.click("#zoom-fit")
    assert patch(page, GREEN) == pytest.approx(start, abs=2)


def test_a_click_tells_which_cell_it_is(show):
    page = show(plan_of())
    sector = patch(page, GREEN)
    page.click("#map", position={"x": sector["x"], "y": sector["y"]})
    expect(page.locator("#details")).to_contain_text("A1 · PCI 2")


def test_faults_and_changes_are_marked(show):
    page = show(plan_of())
    assert patch(page, FAULT)["area"] == 0
    outlined = patch(page, INK)["area"]
    page.uncheck("#mark-changes")
    assert patch(page, INK)["area"] < outlined - 10
    page.get_by_role("button", name="Live", exact=True).click()
    assert patch(page, FAULT)["area"] > 100
    page.uncheck("#mark-faults")
    assert patch(page, FAULT)["area"] == 0


def test_another_modulus_and_one_residue(show):
    page = show(plan_of())
    page.locator("#residues button").first.click()
    assert patch(page, GREEN)["area"] == 0 < patch(page, BLUE)["area"]
    page.select_option("#modulus", "30")
    expect(page.locator("#residues button")).to_have_count(30)
    assert patch(page, BLUE)["area"] == 0 < patch(page, "440154")["area"]


def test_the_carrier_filter_applies_to_map_and_tables(show):
    page = show(plan_of())
    open_tab(page, "All cells")
    page.select_option("#carrier", label="<i>6300")
    assert column(page, 1) == NAMES[4:]
    assert patch(page, GREEN)["area"] == 0 < patch(page, ORANGE)["area"]


@pytest.mark.parametrize(
    ("query", "found"),
    [("=1+1", [4]), (" a1", [0, 2]), ("north", [0, 1, 2]), ("PCI 7", [3]), ("[", [])],
)
def test_search_by_cell_site_or_pci(show, query, found):
    page = show(plan_of())
    open_tab(page, "All cells")
    page.fill("#search", query)
    expect(page.locator("#matches")).to_have_text(f"{len(found)} found")
    assert column(page, 1) == [NAMES[cell] for cell in found]
    assert (patch(page, GREEN)["area"] > 0) == (2 in found)


def test_tables_sort_and_turn_pages(show):
    page = show(many_cells(120))
    page.get_by_role("button", name="Weight").click()
    assert column(page, 6) == ["3", "20", "100"]
    open_tab(page, "All cells")
    for _ in range(2):
        page.locator("#rows th button").first.click()
    page.click("#next")
    assert column(page, 1) == [f"C{cell}" for cell in range(94, 69, -1)]
    expect(page.locator("#range")).to_have_text("26–50 of 120")


def test_names_stay_text(show):
    page = show(plan_of((COLLISION,)))
    expect(page.locator("#verdict")).to_contain_text(MARKUP)
    page.locator("#rows tbody tr").first.click()
    expect(page.locator("#details")).to_contain_text(f"Collisions: {NAMES[3]}")
    open_tab(page, "All cells")
    assert column(page, 1) == NAMES
    assert page.locator("img").count() == 0
    assert page.evaluate("window.hit") is None


def test_without_positions_the_tables_still_work(show):
    page = show(plan_of(lat=np.full(6, np.nan)))
    expect(page.locator("#no-map")).to_be_visible()
    page.locator("#rows tbody tr").first.click()
    page.fill("#search", "小区")
    expect(page.locator("#rows tbody tr")).to_have_count(1)


def test_cells_with_no_position_are_counted(show):
    page = show(plan_of((COLLISION,), lat=np.array([47, 47, 47, np.nan, np.nan, 47])))
    page.locator("#rows tbody tr").first.click()
    expect(page.locator("#unplaced")).to_contain_text(": 2")
    assert patch(page, GREEN)["area"] > 0
