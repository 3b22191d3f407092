"""The options of `audit` and `plan` that say which files to read, and how."""

from contextlib import ExitStack
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pcijax.cli.progress import progress_bar
from pcijax.cli.types import FILE

if TYPE_CHECKING:
    from pcijax.planner.model.network import Network

OPTIONS = (
    click.argument("cells", type=FILE),
    click.option(
        "--relations",
        type=FILE,
        multiple=True,
        metavar="FILE",
        help="A neighbour, handover or measurement table, or MRO reports: a file, an archive or "
        "a folder. Repeat it to combine several.",
    ),
    click.option(
        "--join",
        type=FILE,
        multiple=True,
        metavar="FILE",
        help="A sheet with the columns that CELLS lacks, such as positions, by cell or by site.",
    ),
    click.option(
        "--column",
        "columns",
        multiple=True,
        metavar="ROLE=HEADER",
        help="The column for a role, such as cell, site, station, pci, carrier, lat, lon, x, y, "
        "azimuth, locked, class, tech, source, target or weight.",
    ),
    click.option("--sheet", metavar="NAME", help="The workbook's sheet that has the cells."),
    click.option(
        "--tech",
        type=click.Choice(["lte", "nr"], case_sensitive=False),
        help="[default: what the sheet shows]",
    ),
    click.option(
        "--operator",
        metavar="NAME|MCC-MNC|all",
        help="Whose cells to take, where the sheet has several operators'.",
    ),
    click.option("--encoding", metavar="NAME", help="The code page of a CSV, such as gbk."),
    click.option("--decimal", metavar=".|,", help="The decimal mark of weights such as 1,234."),
    click.option(
        "--save-relations",
        type=FILE,
        metavar="FILE.csv",
        help="Write the relations as one table, to give to --relations next time.",
    ),
)
_HOW = (
    *("relations", "join", "columns", "sheet", "tech", "operator", "encoding", "decimal"),
    "save_relations",
)


def inputs(options: dict[str, Any]) -> list[Path]:
    """The files that will be read, which no output may replace."""
    return [options["cells"], *options.get("relations", ()), *options.get("join", ())]


def outputs(options: dict[str, Any]) -> list[Path]:
    """The files that reading will write."""
    return [options["save_relations"]] if "save_relations" in options else []


def read(options: dict[str, Any]) -> "Network":
    from pcijax.planner.read.inputs import read_network

    how = {name: options[name] for name in _HOW if name in options}
    with ExitStack() as stack:
        bar = cache(lambda: stack.enter_context(progress_bar()))  # only reports take long enough

        def progress(done: float, total: float) -> None:
            bar()("reports", done / max(total, 1))

        return read_network(options["cells"], progress=progress, **how)
