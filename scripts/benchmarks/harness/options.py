"""Options that several subcommands share."""

from collections.abc import Callable
from typing import Any

import click

COUNT = click.IntRange(min=1)
POSITIVE = click.FloatRange(min=0, min_open=True)


def listed(name: str, kind: click.ParamType, default: str, help: str) -> Callable[..., Any]:
    """An option that takes values separated by commas."""

    def split(context: click.Context, option: click.Parameter, text: str) -> tuple[Any, ...]:
        return tuple(kind.convert(word.strip(), option, context) for word in text.split(","))

    return click.option(name, default=default, callback=split, help=help, metavar="A,B,...")


workers = click.option(
    "--workers",
    type=COUNT,
    default=1,
    help="Solves at once. One has every core; with more, each is pinned to a core of its own.",
)
