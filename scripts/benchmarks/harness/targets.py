"""Sets a measured figure beside its target, on the screen and in `targets.csv`."""

import click

from benchmarks.harness.store import Table


def at_most(name: str, measured: float, bound: float) -> None:
    _record(name, measured, f"at most {figure(bound)}", measured <= bound)


def at_least(name: str, measured: float, bound: float) -> None:
    _record(name, measured, f"at least {figure(bound)}", measured >= bound)


def below(name: str, measured: float, bound: float) -> None:
    _record(name, measured, f"below {figure(bound)}", measured < bound)


def figure(value: float) -> str:
    """A number for reading: whole from 100 up, and three significant digits below."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _record(name: str, measured: float, target: str, met: bool) -> None:
    verdict = "met" if met else "MISSED"
    click.echo(f"{verdict:6}  {name}: {figure(measured)} (target: {target})")
    context = click.get_current_context(silent=True)
    Table("targets").add(
        {"name": name},
        {
            "measured": float(measured),
            "target": target,
            "verdict": verdict.lower(),
            "subcommand": context and context.info_name,
        },
    )
