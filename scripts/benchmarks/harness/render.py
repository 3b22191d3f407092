"""Draws plots from the CSV files."""

from pathlib import Path

import click

from benchmarks.harness.store import ROOT


@click.command()
@click.option(
    "--folder",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    default=ROOT / "docs",
    help="Where the plots go.",
)
def render(folder: Path) -> None:
    """Draw the heat maps of `grid --limit` and the lines of `curve`."""
    from benchmarks.harness.plots import PLOTS, NotMeasured

    for name, draw in PLOTS.items():
        try:
            draw(folder / name)
        except NotMeasured:
            click.echo(f"{name}: not measured, so left as it is", err=True)
        else:
            click.echo(f"{name}: written")
