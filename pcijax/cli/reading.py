"""The options of `audit` and `plan` that say which files to read, and how."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pcijax.cli.types import FILE

if TYPE_CHECKING:
    from pcijax.planner.read.inputs import SheetNetwork

OPTIONS = (
    click.argument("cells", type=FILE),
    click.option(
        "--relations",
        type=FILE,
        multiple=True,
        metavar="FILE",
        help="A neighbour, handover or measurement table. Repeat it to combine several.",
    ),
    click.option(
        "--column",
        "columns",
        multiple=True,
        metavar="ROLE=HEADER",
        help="The column for a role: cell, site, pci, carrier, lat, lon, azimuth, locked, "
        "changeable, class, tech, local_id, source, target or weight.",
    ),
    click.option("--sheet", metavar="NAME", help="The workbook's sheet that has the cells."),
    click.option(
        "--tech",
        type=click.Choice(["lte", "nr"], case_sensitive=False),
        help="[default: what the sheet shows]",
    ),
    click.option("--encoding", metavar="NAME", help="The code page of a CSV, such as gbk."),
    click.option("--decimal", metavar=".|,", help="The decimal mark of weights such as 1,234."),
)


def inputs(options: dict[str, Any]) -> list[Path]:
    """The files that will be read, which no output may replace."""
    return [options["cells"], *options.get("relations", ())]


def outputs(options: dict[str, Any]) -> list[Path]:
    """The files that reading will write."""
    return []


def read(options: dict[str, Any]) -> "SheetNetwork":
    from pcijax.planner.read.inputs import read_network

    how = {name: options.get(name) for name in ("columns", "sheet", "tech", "encoding", "decimal")}
    return read_network(options["cells"], options.get("relations", ()), **how)
