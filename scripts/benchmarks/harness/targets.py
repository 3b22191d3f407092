"""Prints measured figures, and each beside its target where it has one."""

from collections.abc import Mapping

import click


def at_most(name: str, measured: float, bound: float) -> None:
    _show(name, measured, f"at most {figure(bound)}", measured <= bound)


def at_least(name: str, measured: float, bound: float) -> None:
    _show(name, measured, f"at least {figure(bound)}", measured >= bound)


def below(name: str, measured: float, bound: float) -> None:
    _show(name, measured, f"below {figure(bound)}", measured < bound)


def figure(value: float) -> str:
    """A number for reading: whole from 100 up, and three significant digits below."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def listing(figures: Mapping[str, object]) -> str:
    return ", ".join(
        f"{name} {figure(value) if isinstance(value, float) else value}"
        for name, value in figures.items()
        if value is not None
    )


def _show(name: str, measured: float, target: str, met: bool) -> None:
    verdict = "met" if met else "MISSED"
    click.echo(f"{verdict:6}  {name}: {figure(measured)} (target: {target})")
