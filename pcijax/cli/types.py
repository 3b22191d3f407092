"""Kinds of option value that several commands take."""

from pathlib import Path

import click

FILE = click.Path(path_type=Path, readable=False)
checkpoint_option = click.option(
    "--checkpoint",
    type=FILE,
    metavar="FILE",
    help="Save the best plan here at intervals, and resume from it if it exists.",
)


class Numbers(click.ParamType):
    """A list with commas, such as 3,4,6,30."""

    name = "list"

    def __init__(self, kind: type, example: str) -> None:
        self._kind, self._example = kind, example

    def convert(
        self, value: str, param: click.Parameter | None, ctx: click.Context | None
    ) -> tuple[float, ...]:
        try:
            return tuple(map(self._kind, value.replace(",", " ").split()))
        except ValueError:
            self.fail(f"{value!r} is not a list such as {self._example}", param, ctx)
