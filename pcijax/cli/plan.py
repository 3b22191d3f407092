"""`pcijax plan`: new PCIs for a cell sheet, and the way to roll them out."""

from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

import click

from pcijax.cli import planner_options as shared
from pcijax.cli.planner_options import Options, tell
from pcijax.cli.progress import progress_bar, stop_on_interrupt, warn
from pcijax.cli.types import FILE, checkpoint_option
from pcijax.core.errors import InputError

if TYPE_CHECKING:
    from pcijax.planner.model.network import Network
    from pcijax.planner.model.rules import Rules
    from pcijax.planner.outcome import Plan

_OF_ROLLOUT = ("wave_size", "vendor", "template")


@click.command("plan")
@click.option("--out", type=FILE, metavar="plan.csv|plan.xlsx", help="Required: the new sheet.")
@click.option("--max-changes", metavar="N|P%", help="Change at most this many live PCIs.")
@click.option(
    "--only-new/--no-only-new", default=None, help="Fill the empty PCIs and change nothing else."
)
@click.option(
    "--min-gain",
    type=float,
    metavar="X",
    help="The modelled interference that a change must remove, unless it mends a fault. An "
    "ordinary cell has about 0.3.  [default: 0.04]",
)
@click.option("--rsi/--no-rsi", default=None, help="Also plan PRACH root sequences, as new_rsi.")
@click.option(
    "--rollout",
    type=FILE,
    metavar="DIR",
    help="Write the changes as waves that add no conflict, and their rollback.",
)
@click.option("--wave-size", type=int, metavar="N", help="Restart at most this many cells a wave.")
@click.option(
    "--vendor",
    type=click.Choice(["nokia", "huawei", "ericsson"], case_sensitive=False),
    help="Also write each wave as a RAML plan, MML or cmedit. Not run against a real OSS.",
)
@click.option("--template", type=FILE, metavar="FILE", help="Write each wave by your own template.")
@shared.planner_options
@click.option("--bound/--no-bound", default=None, help="Prove how much is left to gain, at most.")
@click.option("--seed", type=click.IntRange(0, 2**62), help="[default: 0]")
@click.option("--time-limit", type=float, metavar="SECONDS", help="Compilation is not counted.")
@checkpoint_option
def command(checkpoint: Path | None, **flags: object) -> None:
    """Plan the sheet CELLS, and write it back with new PCIs.

    Exits with 0 for a valid plan (faults among cells that may not change do not count), 1 for a
    plan that is not valid or has no safe roll-out, and 2 for bad input. Ctrl-C keeps the best plan
    so far.
    """
    options = shared.gather(flags)
    options.pop("against", None)  # a rules file may name this very plan there, for `audit`
    _check_together(flags, options)

    from pcijax.planner.write.rollout import check_rollout, made
    from pcijax.planner.write.sheet import plan_files

    # The other outputs may lie in the roll-out's folder, so that is made first.
    with made(options["rollout"]) if "rollout" in options else nullcontext():
        outputs = [*plan_files(options["out"]), *filter(None, [checkpoint])]
        network, rules = shared.load(options, outputs)
        tell(network.notes)
        if "rollout" in options:
            others = [*shared.inputs(options), *outputs, *shared.shared_outputs(options)]
            rsi, how = options.get("rsi", False), {n: options.get(n) for n in _OF_ROLLOUT}
            check_rollout(options["rollout"], others, network, rules, rsi, **how)
        outcome = _solve(network, rules, options, checkpoint)
        tell(outcome.after.notes[len(network.notes) :])
        outcome = _write(network, outcome, options)
    shared.present(outcome, options)
    blocked = "rollout" in options and not outcome.as_dict()["rollout"]["complete"]
    click.get_current_context().exit(0 if outcome.acceptable and not blocked else 1)


def _check_together(flags: Options, options: Options) -> None:
    """A flag that would do nothing is a mistake. In the rules file it may be a standing choice."""
    if "out" not in options:
        raise InputError("say where the plan goes: add --out plan.csv or --out plan.xlsx")
    for name in _OF_ROLLOUT:
        if flags[name] is not None and "rollout" not in options:
            raise InputError(f"--{name.replace('_', '-')} is for a roll-out: add --rollout DIR")
    if flags["rsi_roots"] is not None and not options.get("rsi"):
        raise InputError("--rsi-roots is for planning RSIs: add --rsi")


def _solve(network: "Network", rules: "Rules", options: Options, checkpoint: Path | None) -> "Plan":
    from pcijax.cli.environment import prepare_jax
    from pcijax.cli.resuming import open_checkpoint
    from pcijax.planner.jobs import plan

    prepare_jax()
    passed = options.keys() & {"rsi", "rsi_roots", "seed", "time_limit", "bound"}
    with stop_on_interrupt() as stop, progress_bar() as progress:
        return plan(
            network,
            rules,
            **{name: options[name] for name in passed},
            curve="report" in options,
            progress=progress,
            stop=stop,
            warn=warn,
            _checkpoint=(lambda one: open_checkpoint(checkpoint, [one], True))
            if checkpoint
            else None,
        )


def _write(network: "Network", outcome: "Plan", options: Options) -> "Plan":
    from pcijax.planner.write.rescue import saved_on_failure
    from pcijax.planner.write.rollout import write_rollout
    from pcijax.planner.write.sheet import write_plan

    with saved_on_failure(network, outcome):
        written = " and ".join(map(str, write_plan(options["out"], network, outcome)))
    tell([f"Wrote {written}."])
    try:
        if "rollout" in options:
            how = {name: options.get(name) for name in _OF_ROLLOUT}
            outcome = write_rollout(options["rollout"], network, outcome, **how)
            tell([f"Wrote the roll-out in {options['rollout']}."])
        shared.write_views(outcome, options)
    except InputError as error:
        raise InputError(f"{error}. The plan itself is saved as {written}") from error
    return outcome
