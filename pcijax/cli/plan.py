"""`pcijax plan`: new PCIs for a cell sheet."""

from pathlib import Path
from typing import Any

import click

from pcijax.cli.planner_options import gather, load, planner_options, present, tell
from pcijax.cli.progress import progress_bar, stop_on_interrupt, warn
from pcijax.cli.types import FILE, checkpoint_option
from pcijax.core.errors import InputError


@click.command("plan")
@click.option("--out", type=FILE, metavar="plan.csv|plan.xlsx", help="Required: the new sheet.")
@click.option("--max-changes", metavar="N|P%", help="Change at most this many live PCIs.")
@click.option(
    "--only-new/--no-only-new", default=None, help="Fill the empty PCIs and change nothing else."
)
@click.option("--min-gain", type=float, help="What a change must buy.")
@click.option("--same-pci-per-sector/--no-same-pci-per-sector", default=None)
@planner_options
@click.option("--seed", type=click.IntRange(0, 2**62), help="[default: 0]")
@click.option("--time-limit", type=float, metavar="SECONDS", help="Compilation is not counted.")
@checkpoint_option
def command(checkpoint: Path | None, **flags: Any) -> None:
    """Plan the sheet CELLS, and write it back with new PCIs.

    Exits with 0 for a valid plan (faults among cells that may not change do not count), 1 for a
    plan that is not valid, and 2 for bad input. Ctrl-C keeps the best plan so far.
    """
    from pcijax.cli.environment import prepare_jax
    from pcijax.planner.write.sheet import plan_files, write_plan

    options = gather(flags)
    if "out" not in options:
        raise InputError("say where the plan goes: add --out plan.csv or --out plan.xlsx")
    network, rules = load(options, [*plan_files(options["out"]), *filter(None, [checkpoint])])
    tell(network.notes)
    prepare_jax()

    from pcijax.cli.resuming import open_checkpoint
    from pcijax.planner.plan import plan

    with stop_on_interrupt() as stop, progress_bar() as progress:
        outcome = plan(
            network,
            rules,
            seed=options.get("seed", 0),
            time_limit=options.get("time_limit"),
            curve="report" in options,
            progress=progress,
            stop=stop,
            warn=warn,
            _checkpoint=(lambda one: open_checkpoint(checkpoint, [one], True))
            if checkpoint
            else None,
        )
    written = " and ".join(map(str, write_plan(options["out"], network, outcome)))
    tell((*outcome.after.notes[len(network.notes) :], f"Wrote {written}."))
    present(outcome, options)
    click.get_current_context().exit(0 if outcome.acceptable else 1)
