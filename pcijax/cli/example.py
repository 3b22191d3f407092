"""`pcijax example`: a small network to try the planner's commands on."""

import shlex
from pathlib import Path

import click

from pcijax.cli.grouped_help import GroupedHelp
from pcijax.core.errors import InputError

_MEASURED = 6  # sites


@click.command(
    "example",
    cls=GroupedHelp,
    examples=("pcijax example", "pcijax example demo"),
    groups={"Output": ["force"]},
)
@click.argument("folder", type=click.Path(path_type=Path), default="example")
@click.option("--force", is_flag=True, help="Replace files that differ from the example's.")
def command(folder: Path, force: bool) -> None:
    """Write a small example network to try the commands on.

    The files go into FOLDER, which is "example" by default. The network has three-sector sites on
    two LTE carriers, a live plan with faults, and three sites with no PCIs. Beside its sheet are
    handover counts, the measurement reports of the central sites, and a sheet of two sites to add.
    """
    from pcijax.files.atomic import check_writable, publish
    from pcijax.planner.synthetic import as_csv, new_sites, synthetic_network

    network = synthetic_network(600, seed=1, faults=9, new_sites=3)
    cells, handovers = folder / "cells.csv", folder / "handovers.csv"
    reports, on_air = folder / "reports", sorted(set(network.site[network.pci >= 0].tolist()))
    columns, new = network.sheet(), folder / "new-sites.csv"
    channels = sorted(set(columns["EARFCN"].tolist()))
    files = {
        cells: as_csv(columns | network.rollout_columns()),
        new: as_csv(new_sites(columns["Latitude"], columns["Longitude"], channels, 2)),
        handovers: as_csv(network.handovers()),
        **{reports / f"MRO_S{s + 1:04}.xml": network.reports(s, 300) for s in on_air[:_MEASURED]},
    }
    try:
        missing = {p: own for p, own in files.items() if not p.is_file() or p.read_bytes() != own}
        for path in filter(Path.exists, missing):
            check_writable(path, force=force)
        reports.mkdir(parents=True, exist_ok=True)
        publish(missing, force=force)
    except OSError as error:
        raise InputError(
            f"cannot write the example to {folder} ({error.strerror}): choose another folder"
        ) from error
    sheet = shlex.quote(str(cells))
    click.echo(
        f"Wrote the cell sheet {cells}, the handover counts {handovers}, the measurement reports "
        f"in {reports}, and two new sites in {new}. Try these commands:\n"
        f"  pcijax audit {sheet}\n"
        f"  pcijax audit {sheet} --relations {shlex.quote(str(reports))}\n"
        f"  pcijax explain {sheet} S0002-B5\n"
        f"  pcijax plan {sheet} --add {shlex.quote(str(new))} --rsi --out added.csv\n"
        f"  pcijax plan {sheet} --max-changes 30 --out plan.csv --report report.html"
    )
