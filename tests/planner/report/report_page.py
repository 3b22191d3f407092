"""What a reader sees on the page, and does with it."""

import csv
from contextlib import contextmanager

from benchmarks.harness.browser import settle

BLUE, ORANGE, GREEN, AMBER = "0072b2", "e69f00", "5fc9a8", "9a5b00"
FAULT, INK, VIOLET, DASHED, BORDER = "b3122e", "17212b", "6a2fd0", "6b7885", "0b7a5a"
# The number of the map's pixels that have a colour, their mean position, and their extent. The
# scale bar at the bottom is left out.
_PATCH = """([colour, tolerance]) => {
  const canvas = document.getElementById("map");
  const { data, width } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  const [red, green, blue] = colour.match(/../g).map((digits) => parseInt(digits, 16));
  let [area, x, y, left, right, top, bottom] = [0, 0, 0, 1e9, 0, 1e9, 0];
  for (let i = 0; 4 * i < data.length; i++) {
    const differs = (channel, wanted) => Math.abs(data[4 * i + channel] - wanted) > tolerance;
    if (differs(0, red) || differs(1, green) || differs(2, blue)) continue;
    const [column, row] = [i % width, Math.floor(i / width)];
    if (column < 140 && row > canvas.height - 30) continue;
    area++, x += column, y += row, top = Math.min(top, row), bottom = row;
    left = Math.min(left, column), right = Math.max(right, column);
  }
  return { area, x: x / area, y: y / area, left, width: right - left, height: bottom - top };
}"""
_ROWS = """(table) => [...table.tBodies[0].rows].map((row) => Object.fromEntries(
  [...row.cells].map((entry, i) => [table.tHead.rows[0].cells[i].textContent, entry.textContent])
))"""


def patch(page, colour, tolerance=0):
    settle(page)
    return page.evaluate(_PATCH, [colour, tolerance])


def rows(page, within="#main-table"):
    """The rows of a table, each by the titles of its columns."""
    return page.eval_on_selector(f"{within} table", _ROWS)


def column(page, title, within="#main-table"):
    return [row[title] for row in rows(page, within)]


def open_tab(page, *titles):
    for tabs, title in zip(("#sections", "#tabs"), titles, strict=False):
        page.locator(tabs).get_by_role("tab", name=title).click()


def row_at(page, number, within="#main-table"):
    """The first entry of a row, which holds no link of its own."""
    return page.locator(f"{within} tbody tr").nth(number).locator("td").first


def search(page, text):
    page.fill("#search", text)
    page.locator("#matches:not(:empty)").wait_for()


def facts(page):
    """What the panel says of the selected cell."""
    labels, values = (page.locator(f"#details {tag}").all_text_contents() for tag in ("dt", "dd"))
    return dict(zip(labels, values, strict=True))


def figures(page, card):
    """The rows of one card of the first screen."""
    labels, values = (
        page.locator(f"{card} {tag}").all_text_contents() for tag in ("dt", "dt + dd")
    )
    return dict(zip(labels, values, strict=True))


def download(page, within="#main-table"):
    with page.expect_download() as started:
        page.locator(within).get_by_role("button", name="Save CSV").click()
    return started.value


def saved(page, within="#main-table"):
    with open(download(page, within).path(), encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def is_in_view(page, locator):
    box, screen = locator.bounding_box(), page.viewport_size
    inside = (
        box["x"] + box["width"] <= screen["width"] and box["y"] + box["height"] <= screen["height"]
    )
    return inside and min(box["x"], box["y"]) >= 0


def cut_off(page, within):
    """The beginning of each text that reaches past the right edge of its box."""
    script = """(box) => [...box.querySelectorAll("*")].filter((node) => !node.closest("svg") &&
      node.getBoundingClientRect().right > box.getBoundingClientRect().right + 1
    ).map((node) => node.textContent.slice(0, 40))"""
    return page.eval_on_selector(within, script)


@contextmanager
def on_paper(page):
    screen = page.viewport_size
    page.set_viewport_size({"width": 703, "height": 1030})  # A4, within its margins
    page.emulate_media(media="print")
    settle(page)
    try:
        yield
    finally:
        page.emulate_media(media="null")
        page.set_viewport_size(screen)
