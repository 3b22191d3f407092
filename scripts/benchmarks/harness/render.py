"""Fills the marked places of Markdown pages with tables and plots from the CSV files."""

import re
from collections.abc import Sequence
from pathlib import Path

import click

from benchmarks.harness.store import ROOT
from pcijax.files.atomic import replacing

_PLACE = re.compile(r"(<!-- results: ([\w-]+) -->\n).*?(<!-- end of results -->)", re.DOTALL)


@click.command()
@click.option(
    "--page",
    "pages",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    multiple=True,
    default=[ROOT / "docs" / "benchmarks.md"],
    help="Plots are written beside it.",
)
def render(pages: Sequence[Path]) -> None:
    """Write the tables and plots. A place with no measurements stays as it is."""
    for page in pages:
        filled = _filled(page.read_text(encoding="utf-8"), page.parent)
        with replacing(page) as draft:
            draft.write_text(filled, encoding="utf-8")


def _filled(text: str, folder: Path) -> str:
    from benchmarks.harness.plots import PLOTS
    from benchmarks.harness.tables import TABLES, NotMeasured

    def fill(place: re.Match[str]) -> str:
        opening, name, closing = place.groups()
        if name not in TABLES | PLOTS:
            raise click.UsageError(f"no result is called {name}: use {', '.join(TABLES | PLOTS)}")
        try:
            body = TABLES[name]() if name in TABLES else PLOTS[name](folder / f"{name}.png")
        except NotMeasured:
            click.echo(f"{name}: not measured, so left as it is", err=True)
            return place[0]
        click.echo(f"{name}: written")
        return f"{opening}{body}\n{closing}"

    return _PLACE.sub(fill, text)


COMMANDS = [render]
