"""The report as a planner uses it, in headless Chromium."""

import re
from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import expect
from report_cases import (
    CELLS,
    MARKUP,
    NAMES,
    NEW,
    measured_audit,
    network_of,
    plan_to,
    small_network,
    small_plan,
    town_plan,
)
from report_page import (
    AMBER,
    BLUE,
    BORDER,
    DASHED,
    FAULT,
    GREEN,
    INK,
    ORANGE,
    VIOLET,
    column,
    cut_off,
    download,
    facts,
    figures,
    is_in_view,
    on_paper,
    open_tab,
    patch,
    row_at,
    rows,
    saved,
    search,
)

import pcijax
from pcijax import Rules, audit, explain, write_plan
from pcijax.planner.findings import Fact, Finding, Issue
from pcijax.planner.model.network import Network
from pcijax.planner.results import KeptConvention, Outlook
from pcijax.planner.synthetic import as_csv, synthetic_network


def grid_of_sites(count):
    """Each site has the PCIs 0, 1 and 2 mod 3, pointing north, south-east and south-west."""
    site, sector = np.divmod(np.arange(count), 3)
    cells = replace(
        CELLS,
        names=[f"C{cell}" for cell in range(count)],
        pci=np.arange(count, dtype=np.int32) % 504,
        site=site,
        site_names=[""] * (count // 3),
        carrier=0 * site,
        lat=47 + site // 25 / 100,
        lon=2 + site % 25 / 50,
        azimuth=120.0 * sector,
        locked=site < 0,
        classes=[""] * count,
    )
    return audit(Network(cells))


def indoor_cells(*pcis):
    """They share a position and a carrier, and have no direction."""
    count = len(pcis)
    sheet = {
        "Cell": [f"室分{n}" for n in range(count)],
        "PCI": pcis,
        "Cell Type": ["indoor"] * count,
    }
    sheet |= {"Latitude": [47.5] * count, "Longitude": [2.5] * count}
    return audit(network_of({title: np.array(own) for title, own in sheet.items()}))


def names_of(plan, cells):
    return [plan.after.cells.names[cell] for cell in cells]


# One cell


def test_a_cell_shows_its_interferers_before_and_after_with_its_rsi_and_night(show):
    plan = town_plan()
    night = plan.rollout.nights[1]
    changed = [cell for cell in night.cells if 0 <= plan.before.pci[cell] != plan.pci[cell]]
    cell = max(changed, key=plan.model.interference.exposure(plan.pci).__getitem__)
    name, network = plan.after.cells.names[cell], plan.model.network
    page = show(plan)
    search(page, name)
    told = facts(page)
    assert told["PCI"] == f"{plan.before.pci[cell]} → {plan.pci[cell]}"
    assert told["RSI"].endswith(str(plan.rsi[cell]))
    assert told["Roll-out"].startswith("Night 2, Wave ")
    for stage, pci in enumerate((plan.before.pci, plan.pci)):
        given = replace(network, cells=replace(network.cells, pci=pci))
        truth = explain(given, name).as_dict()["interferers"][:5]
        listed = rows(page, f".interferers >> nth={stage} >>")
        assert [(row["Cell"], int(row["PCI"])) for row in listed] == [
            (t["cell"], t["pci"]) for t in truth
        ]
        assert [float(row["Weight"]) for row in listed] == pytest.approx(
            [t["weight"] for t in truth], 1e-3
        )
        assert [float(row["km"]) for row in listed] == pytest.approx(
            [t["km"] for t in truth], abs=0.006
        )
    assert min(patch(page, VIOLET)["area"], patch(page, DASHED)["area"]) > 20
    row_at(page, 0, ".interferers >> nth=1 >>").click()
    expect(page.locator("#details h2")).to_have_text(truth[0]["cell"])


def test_a_cell_whose_rsi_alone_changes_is_a_change(show):
    plan = town_plan()
    steps = plan.rollout.steps
    step = next(step for step in steps if step.from_pci == step.to_pci)
    page = show(plan)
    assert len(saved(page)) == len(steps) - plan.rollout.extra_restarts
    search(page, *names_of(plan, [step.cell]))
    [row] = rows(page)
    assert (row["Live RSI"], row["New RSI"]) == (str(step.from_rsi), str(step.to_rsi))
    outlined = patch(page, INK, tolerance=50)["area"]
    page.get_by_label("Changed").uncheck()
    assert patch(page, INK, tolerance=50)["area"] < outlined - 15


def test_each_of_the_indoor_cells_at_one_position_can_be_reached(show):
    page = show(indoor_cells(30, 31, 32))
    for number, at in enumerate([patch(page, colour) for colour in (BLUE, ORANGE, GREEN)]):
        page.click("#map", position={"x": at["x"], "y": at["y"]})
        expect(page.locator("#details h2")).to_have_text(f"室分{number}")
        assert facts(page)["PCI"] == str(30 + number)
    page.locator("#details .chips").get_by_role("link", name="室分0").click()
    expect(page.locator("#details h2")).to_have_text("室分0")


def test_the_worst_ten_cells_and_the_names_in_sentences_lead_to_their_cells(show):
    outcome = town_plan().before
    page = show(outcome)
    worst = [outcome.cells.names[each.cell] for each in outcome.attention]
    assert column(page, "Cell", "#worst") == worst
    assert len(worst) == 10
    named = page.locator("#worst td a").first
    name = named.inner_text()
    named.click()
    expect(page.locator("#details h2")).to_have_text(name)


# The roll-out, and the morning after


def test_a_night_or_a_wave_lists_and_marks_its_cells(show):
    plan = town_plan()
    page = show(plan)
    assert patch(page, VIOLET)["area"] == 0
    for title, steps in ("Nights", plan.rollout.nights[1].steps), ("Waves", plan.rollout.waves[1]):
        open_tab(page, "Roll-out", title)
        row_at(page, 2).click()
        assert column(page, "Cell") == names_of(plan, [step.cell for step in steps])
        assert patch(page, VIOLET)["area"] > 10 * len(steps)
    page.click("#group")
    assert len(saved(page)) == len(plan.rollout.steps)


def test_a_plan_that_never_landed_is_in_the_banner_and_leads_to_the_map(show, tmp_path):
    town = synthetic_network(60, seed=3)
    network, path = network_of(town.sheet()), tmp_path / "plan.csv"
    write_plan(
        path, network, plan_to(network, np.where(np.arange(60) < 3, np.arange(60), town.pci))
    )
    outcome = audit(network, against=path)
    page = show(outcome)
    assert outcome.score.valid
    expect(page.locator("#verdict.warning strong")).to_contain_text("3 changes did NOT land")
    expect(page.locator("#sections [aria-selected=true]")).to_have_text("Against the plan")
    assert column(page, "Cell") == town.names[:3].tolist()
    assert column(page, "Planned PCI") == ["0", "1", "2"]
    row_at(page, 1).click()
    expect(page.locator("#details h2")).to_have_text(town.names[1])
    expect(page.locator("#details .warning")).to_contain_text("Not landed: PCI is still")
    assert min(patch(page, VIOLET)["area"], patch(page, AMBER, tolerance=10)["area"]) > 20
    search(page, town.names[2])
    assert rows(page)[0]["Planned PCI"] == "2"
    assert len(rows(page)) == 1


def test_a_cell_with_a_third_value_is_one_problem(show, tmp_path):
    town, path = synthetic_network(60, seed=3), tmp_path / "plan.csv"
    planned, third = [pci for pci in range(town.pci[0] % 3, 504, 3) if pci not in town.pci][:2]
    network = network_of(town.sheet())
    write_plan(path, network, plan_to(network, [planned, *town.pci[1:]]))
    today = network_of(town.sheet() | {"PCI": np.array([third, *town.pci[1:]])})
    page = show(audit(today, against=path))
    expect(page.locator("#tabs .badge.warning")).to_have_text(["1"])
    row_at(page, 0).click()
    expect(page.locator("#details .findings li")).to_have_text(
        [f"Not landed: PCI is {third}, and should be {planned}"]
    )


def test_a_count_of_a_night_lists_its_pairs_and_puts_just_those_on_the_map(show):
    plan = town_plan()
    live, page = plan.rollout.pauses[0], show(plan, "#hide=faults")
    for number, count in enumerate((live.conflicts, live.mast_clashes, live.rsi_overlaps)):
        open_tab(page, "Roll-out")
        page.locator("#main-table tbody tr:first-child a").nth(number).click()
        expect(page.locator("#main-table tbody tr")).to_have_count(count)
    open_tab(page, "Roll-out")
    page.locator("#main-table tbody tr:nth-child(2) a").first.click()
    listed = {row[title] for row in rows(page) for title in ("Cell", "Other cell")}
    assert listed - set(names_of(plan, plan.rollout.nights[0].cells))
    assert set(page.evaluate("shown.marked.cells.map((cell) => data.names[cell])")) == listed
    expect(page.locator("#rings")).to_contain_text("for night 1")
    assert patch(page, VIOLET)["area"] > 20 * len(listed)


def test_a_search_reaches_past_the_chosen_night_and_carrier(show):
    plan = town_plan()
    first, *_, last = plan.rollout.nights
    cell, cells = next(cell for cell in last.cells if cell not in first.cells), plan.after.cells
    other = cells.carrier_names[1 - cells.carrier[cell]]
    page = show(plan, f"#group=night-1&table=steps&carrier={other}")
    search(page, cells.names[cell])
    expect(page.locator("#matches")).to_have_text("1 found")
    expect(page.locator("#details h2")).to_have_text(cells.names[cell])
    assert rows(page)[-1]["Night"] == str(last.number)
    assert "night 1" not in page.inner_text("#workspace").lower()


def test_a_temporary_pci_and_a_suspected_conflict_are_in_the_panel_and_on_the_map(show):
    plan = town_plan()
    step = next(step for step in plan.rollout.steps if step.to_pci != plan.pci[step.cell])
    suspected = Finding(0, 9, "PCI 7 may be a collision", fact=Fact(Issue.SUSPECTED_COLLISION))
    findings = replace(plan.after.findings, suspected=(suspected,))
    page = show(replace(plan, after=replace(plan.after, findings=findings)))
    said = {step.cell: f"Temporary PCI: PCI {step.to_pci}, ", 9: "Suspected conflict with "}
    for name, words in zip(names_of(plan, said), said.values(), strict=True):
        page.fill("#search", name)
        expect(page.locator("#details .warning")).to_contain_text(words)
        assert patch(page, AMBER, tolerance=10)["area"] > 20
    page.get_by_label("Warning").uncheck()
    assert patch(page, AMBER, tolerance=10)["area"] < 5


def test_the_conventions_are_shown_with_their_exceptions_and_what_more_changes_would_buy(show):
    kept = KeptConvention("sss", 9, 10, (3,)), KeptConvention("ranges", 4, 4, (), MARKUP, (0, 29))
    page = show(replace(small_plan(), conventions=kept, outlook=Outlook(4, 0.0, 0.0, 0.01)))
    expect(page.locator("#curve")).to_contain_text("3 more changes")
    sss, ranges = rows(page, "#conventions")
    assert "90%" in sss["In the live plan"]
    assert MARKUP in ranges["In the live plan"]
    page.locator("#verdict").get_by_role("link", name="1 cell", exact=True).click()
    assert column(page, "Cell") == [NAMES[3]]


def test_a_plan_for_new_sites_opens_on_the_new_cells_and_says_what_it_covers(show, tmp_path):
    town = synthetic_network(1500, seed=3, new_sites=1)
    for name, wanted in ("live.csv", town.pci >= 0), ("new.csv", town.pci < 0):
        (tmp_path / name).write_bytes(as_csv({k: own[wanted] for k, own in town.sheet().items()}))
    added = pcijax.plan(pcijax.read_network(tmp_path / "live.csv"), add=tmp_path / "new.csv")
    page = show(added)
    expect(page.locator("#unchecked")).to_contain_text("around the new ones")
    assert column(page, "New cell") == town.names[town.pci < 0].tolist()
    assert column(page, "PCI") == [str(added.pci[own.cell]) for own in added.new_cells]
    # Every cell's nearest reuse is that of the whole network, most of which the report lacks.
    pci, kept = town.pci.copy(), np.isin(town.names, added.after.cells.names)
    planned = dict(zip(added.after.cells.names, added.pci, strict=True))
    pci[kept] = [planned[name] for name in town.names[kept]]
    sheet, outside = town.sheet(), 0
    lat, lon = (np.radians(sheet[title].astype(float)) for title in ("Latitude", "Longitude"))
    points = 6371 * np.column_stack(
        [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    )
    script = "allCells.map((cell) => element('p', {}, nearestReuse(cell)).textContent)"
    told = dict(zip(planned, page.evaluate(script), strict=True))
    for cell in np.flatnonzero(kept):
        same = (pci == pci[cell]) & (sheet["EARFCN"] == sheet["EARFCN"][cell])
        km = np.where(same, np.linalg.norm(points - points[cell], axis=1), np.inf)
        km[cell] = np.inf
        words = told[town.names[cell]].split()
        assert (float(words[-2]) if words else np.inf) == pytest.approx(km.min(), abs=0.011)
        outside += bool(words) and words[0] not in planned
    assert outside > 10


# The state


def test_back_and_a_link_restore_the_view(show, tmp_path):
    page = show(town_plan())
    page.select_option("#carrier", "6300")
    page.select_option("#colour", "mod30")
    page.locator("#stages").get_by_text("Live").click()
    open_tab(page, "Cells")
    page.get_by_role("button", name="Live PCI").click()
    row_at(page, 3).click()
    page.click("#zoom-in")

    def view():
        controls = [page.input_value(f"#{name}") for name in ("carrier", "colour")]
        return controls, rows(page), page.inner_text("#details"), page.inner_text("#legend")

    at = page.url
    page.wait_for_url(lambda url: url != at)
    address, seen, drawn = page.url, view(), patch(page, VIOLET)
    assert {row["Carrier"] for row in seen[1]} == {"6300"}
    (tmp_path / "other.html").write_text("Elsewhere")
    for come_back in page.go_back, lambda: page.goto(address):
        page.goto((tmp_path / "other.html").as_uri())
        come_back()
        assert view() == seen
        assert patch(page, VIOLET) == pytest.approx(drawn, rel=0.1)


def test_back_returns_to_a_linked_view_after_any_choice(show):
    page = show(town_plan(), "#table=steps&group=night-2&colour=night")
    address, linked = page.url, rows(page)

    def type_a_name():
        for text in "S00", "S001":
            page.fill("#search", text)
            page.wait_for_url(re.compile(f"find={text}&"))

    choices = (
        lambda: page.select_option("#carrier", "6300"),
        lambda: page.click("#zoom-in"),
        lambda: page.click("#main-table th button"),
        type_a_name,
    )
    for choose in choices:
        choose()
        page.wait_for_url(lambda url: url != address)
        page.go_back()
        expect(page).to_have_url(address)
        assert (rows(page), page.input_value("#search")) == (linked, "")


def test_back_undoes_a_selection_and_a_link_from_another_report_does_no_harm(show):
    page = show(
        small_plan(), "#cell=nobody&table=worst&group=wave-9&colour=x&page=-7&at=1_x&sort=?"
    )
    expect(page.locator("#details")).to_be_hidden()
    assert patch(page, GREEN)["area"] > 0
    for number in 0, 1:
        row_at(page, number).click()
    page.go_back()
    expect(page.locator("#details h2")).to_have_text(NAMES[3])


def test_the_keyboard_alone_selects_rows_and_cells_and_closes_the_panel(show):
    page = show(small_plan())
    page.focus("#map")
    page.keyboard.press("Enter")
    expect(page.locator("#details")).to_be_visible()
    page.keyboard.press("Escape")
    for _ in range(30):
        if not page.locator("#main-table tr:focus").count():
            page.keyboard.press("Tab")
    for key in "ArrowDown", "Enter":
        page.keyboard.press(key)
    expect(page.locator("#details h2")).to_have_text(NAMES[5])
    page.keyboard.press("Escape")
    expect(page.locator("#details")).to_be_hidden()
    expect(page.locator("#main-table tbody tr").nth(1)).to_be_focused()


def test_four_keys_reach_the_first_fault_and_each_set_of_controls_is_one_stop(show):
    outcome = town_plan().before
    page = show(outcome)
    for key in "Tab", "Tab", "Enter", "Enter":
        page.keyboard.press(key)
    first = " and ".join(outcome.cells.names[cell] for cell in outcome.findings.faults[0].cells)
    expect(page.locator("#details h2")).to_have_text(first)
    for controls in "#sections", "#tabs", "#colours", "#main-table thead":
        expect(page.locator(f"{controls} button:not([tabindex='-1'])")).to_have_count(1)
    page.focus("#sections [aria-selected=true]")
    for key in "End", "Enter":
        page.keyboard.press(key)
    expect(page.locator("#sections [aria-selected=true]")).to_contain_text("Cells")


# Phones and paper


def test_on_a_phone_a_table_keeps_its_headings_and_names_as_it_scrolls(show):
    page = show(town_plan(), screen="phone")
    assert cut_off(page, "#summary") == []
    last = page.locator("#main-table tbody tr").last.locator("td")
    page.eval_on_selector("#main-table .scroller", "(box) => box.scrollIntoView({block: 'center'})")
    page.eval_on_selector("#main-table .scroller", "(box) => box.scrollTo(9999, 9999)")
    assert is_in_view(page, page.locator("#main-table th").last)
    assert is_in_view(page, last.first)


def test_long_names_wrap_in_the_panel_and_on_paper(show):
    plan = town_plan(prefix="NORTHREGIONINDUSTRIALPARKWEST")
    name = names_of(plan, plan.rollout.nights[0].cells)[0]
    assert len(name) == 37
    page = show(plan, f"#cell={name}")
    assert cut_off(page, "#details") == cut_off(page, "#summary") == []
    page.keyboard.press("Escape")
    assert cut_off(page, "#worst") == []
    with on_paper(page):
        assert cut_off(page, "body") == []


def test_a_phone_shows_a_pair_above_its_details_and_both_pcis_of_a_change(show):
    page = show(small_plan(), "#plan=live&table=faults", "phone")
    row_at(page, 0).tap()
    canvas, panel = page.locator("#map"), page.locator("#details")
    assert is_in_view(page, canvas)
    assert is_in_view(page, panel.locator(".findings").first)
    assert panel.bounding_box()["y"] >= canvas.bounding_box()["y"] + canvas.bounding_box()["height"]
    assert patch(page, VIOLET)["width"] > 100
    page.get_by_role("button", name="Close").tap()
    expect(panel).to_be_hidden()
    open_tab(page, "Changes")
    entries = page.locator("#main-table tbody tr").first.locator("td")
    entries.first.scroll_into_view_if_needed()
    assert entries.all_text_contents()[:3] == [NAMES[3], "0", "7"]
    assert is_in_view(page, entries.nth(2))
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_paper_has_a_true_map_with_its_legend_and_whole_tables(show):
    plan = town_plan()
    page = show(plan)
    with on_paper(page):
        changes = page.locator(
            "#printed section", has=page.get_by_role("heading", name="Changes", exact=True)
        )
        expect(changes.locator("tbody tr")).to_have_count(len({s.cell for s in plan.rollout.steps}))
        expect(page.locator("#printed section", has_text="Heaviest pairs")).to_contain_text(
            "table is cut"
        )
        expect(page.locator("#legend")).to_be_visible()
        box = page.locator("#map").bounding_box()
        shape = page.eval_on_selector("#map", "(map) => map.width / map.height")
        assert box["width"] / box["height"] == pytest.approx(shape, rel=0.01)
        assert page.evaluate("document.documentElement.scrollWidth") == 703
    assert page.pdf(format="A4").count(b"/Type /Page\n") > 3


# The map


@pytest.mark.parametrize("cells", [3, 1200], ids=["paths", "stamps"])
def test_sectors_point_along_their_azimuths(show, cells):
    page = show(grid_of_sites(cells), "#hide=faults")
    north, south_east, south_west = (patch(page, colour) for colour in (BLUE, ORANGE, GREEN))
    assert south_west["x"] + 2 < north["x"] < south_east["x"] - 2
    assert north["y"] + 2 < min(south_east["y"], south_west["y"])


def test_pan_zoom_and_fit(show):
    page = show(small_plan())
    start = patch(page, GREEN)
    page.hover("#map", position={"x": 100, "y": 100})
    box = page.locator("#map").bounding_box()
    page.mouse.down()
    page.mouse.move(box["x"] + 160, box["y"] + 130, steps=2)
    page.mouse.up()
    moved = patch(page, GREEN)
    assert (moved["x"] - start["x"], moved["y"] - start["y"]) == pytest.approx((60, 30), abs=1)
    page.keyboard.press("ArrowLeft")
    assert patch(page, GREEN)["x"] - moved["x"] == pytest.approx(80, abs=1)
    page.click("#zoom-out", click_count=3)
    assert 0 < patch(page, GREEN)["area"] < start["area"] / 2
    page.click("#zoom-fit")
    assert patch(page, GREEN) == pytest.approx(start, abs=2)


def test_the_legend_and_the_toolbar_choose_what_is_drawn(show):
    page = show(small_plan(), "#table=cells")
    assert patch(page, FAULT)["area"] == 0
    page.locator("#stages").get_by_text("Live").click()
    assert patch(page, FAULT)["area"] > 100
    page.get_by_label("Fault", exact=True).uncheck()
    assert patch(page, FAULT)["area"] == 0
    page.locator("#colours button").first.click()
    assert patch(page, GREEN)["area"] == 0 < patch(page, BLUE)["area"]
    page.select_option("#colour", "mod30")
    assert patch(page, BLUE)["area"] == 0 < patch(page, "440154")["area"]
    page.select_option("#carrier", label="<i>6300")
    assert column(page, "Cell") == NAMES[4:]
    assert patch(page, "440154")["area"] == 0


def test_an_area_is_drawn_and_listed(show):
    corners = [[1.999, 46.998], [2.005, 46.998], [2.005, 47.002], [1.999, 47.002], [1.999, 46.998]]
    page = show(
        audit(small_network(NEW), Rules(area={"type": "Polygon", "coordinates": [corners]}))
    )
    page.locator("#verdict a").first.click()
    border, mast = patch(page, BORDER), patch(page, BLUE)
    assert border["width"] / border["height"] == pytest.approx(1.5 * np.cos(np.radians(47)), 0.05)
    assert mast["x"] == pytest.approx(border["left"] + border["width"] / 6, abs=3)
    assert column(page, "Cell") == NAMES[:3]


def test_a_plan_for_an_area_gains_in_it_and_still_shows_the_faults_outside(show):
    network = small_network([0, 1, 2, 0, 4, 9])
    corners = [[2.0, 46.98], [2.01, 46.98], [2.01, 46.995], [2.0, 46.995], [2.0, 46.98]]
    rules = Rules(area={"type": "Polygon", "coordinates": [corners]}, faults_only=True)
    page = show(pcijax.plan(network, rules))
    assert figures(page, "#gain")["All faults"] == "0 → 0"
    assert patch(page, FAULT)["area"] > 100
    row_at(page, 0).click()
    expect(page.locator("#details .fault").first).to_contain_text("Inherited fault")


def test_cells_that_rest_on_measurements_are_told_from_those_on_the_model(show):
    outcome = measured_audit()
    page = show(outcome, "#colour=evidence")
    assert min(patch(page, BLUE)["area"], patch(page, ORANGE)["area"]) > 50
    page.locator("#evidence a").first.click()
    assert set(column(page, "Rests on")) == {"measurements"}
    assert set(column(page, "Cell")) <= set(outcome.cells.names[:30])
    assert len(rows(page)) == outcome.model.basis.measured.cells
    row_at(page, 0).click()
    expect(page.locator(".interferers .about")).to_have_text("From handovers.")
    assert cut_off(page, "#details") == []


def test_an_nr_network_has_its_own_moduli_and_pcis(show):
    town = synthetic_network(30, tech="nr")
    page = show(audit(network_of(town.sheet() | {"PCI": town.pci % 3 + 1005 - 3 * town.site})))
    expect(page.locator("header p")).to_contain_text("NR")
    page.select_option("#colour", "mod4")
    expect(page.locator("#colours button")).to_have_text(["0", "1", "2", "3"])
    search(page, "pci 1007")
    assert set(column(page, "PCI")) == {"1007"}


def test_without_positions_a_search_finds_a_healthy_cell(show):
    page = show(audit(small_network(lat=np.full(6, np.nan))))
    expect(page.locator("#no-map")).to_be_visible()
    search(page, "A2")
    assert column(page, "Cell") == ["A2"]
    assert facts(page)["PCI"] == "1"


def test_cells_with_no_position_are_counted_and_listed(show):
    page = show(small_plan(lat=np.array([47, 47, 47, np.nan, np.nan, 47])))
    page.locator("#unchecked li", has_text="no position").get_by_role(
        "link", name="2 cells"
    ).click()
    assert column(page, "Cell") == NAMES[3:5]
    row_at(page, 0).click()
    expect(page.locator("#details h2")).to_have_text(NAMES[3])


# Tables


def test_search_by_cell_site_or_pci(show):
    page = show(small_plan(), "#table=cells")
    finds = {"=1+1": [4], " a1": [0, 2], '"A1"': [2], "north": [0, 1, 2], "PCI 7": [3], "[": []}
    for query, found in finds.items():
        page.fill("#search", query)
        expect(page.locator("#matches")).to_have_text(f"{len(found)} found")
        expect(page.locator("#main-table td:first-child")).to_have_text([NAMES[c] for c in found])


def test_tables_sort_and_turn_pages_and_are_saved_whole(show):
    page = show(grid_of_sites(120))
    for _ in range(2):
        page.locator("#main-table th button").first.click()
    page.get_by_role("button", name="Next").click()
    assert column(page, "Cell") == [f"C{cell}" for cell in range(69, 19, -1)]
    expect(page.locator(".foot output")).to_have_text("Rows 51–100 of 120.")
    assert [row["PCI"] for row in saved(page)] == [str(pci) for pci in range(119, -1, -1)]
    assert [row["Modulus"] for row in saved(page, "#moduli")] == column(page, "Modulus", "#moduli")


def test_a_saved_file_is_named_for_what_it_holds(show):
    plan = town_plan()
    page = show(plan, "#table=steps&group=night-2")
    assert download(page).suggested_filename == "Steps-for-night-2.csv"
    name = plan.after.cells.names[plan.after.attention[0].cell]
    search(page, name)
    within = ".interferers >> nth=1"
    assert download(page, within).suggested_filename == f"Interferers-of-{name}-in-the-new-plan.csv"
    assert {row["Interferer of"] for row in saved(page, within)} == {name}


def test_names_stay_text_on_the_page_in_its_address_and_in_a_csv_file(show):
    page = show(replace(small_plan(), cautions=(f"See {NAMES[5]}, {MARKUP}.",)), "#table=cells")
    expect(page.locator("#verdict")).to_contain_text(MARKUP)
    expect(page.locator("#verdict li a")).to_have_text([NAMES[5]])
    assert column(page, "Cell") == NAMES
    assert [row["Cell"] for row in saved(page)] == [*NAMES[:4], f"'{NAMES[4]}", NAMES[5]]
    row_at(page, 4).click()
    page.reload()
    expect(page.locator("#details h2")).to_have_text(NAMES[4])
    assert facts(page)["Site"] == MARKUP
    assert page.locator("img").count() == 0
    assert page.evaluate("window.hit") is None
