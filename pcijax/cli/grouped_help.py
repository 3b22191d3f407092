"""A command whose `--help` lists its options by task, and ends with examples."""

from collections.abc import Mapping, Sequence
from typing import Any

import click

from pcijax.cli.status import EPILOG


class GroupedHelp(click.Command):
    def __init__(
        self,
        name: str,
        *,
        examples: Sequence[str],
        groups: Mapping[str, Sequence[str]] | None = None,
        **settings: Any,  # noqa: ANN401
    ) -> None:
        """`groups` gives the options under each heading, by their Python names."""
        super().__init__(name, epilog=EPILOG, **settings)
        self._examples, self._groups = examples, groups or {}

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        title_of = {name: title for title, names in self._groups.items() for name in names}
        records: dict[str, list[tuple[str, str]]] = {title: [] for title in self._groups}
        for param in self.get_params(ctx):
            if isinstance(param, click.Option) and (record := param.get_help_record(ctx)):
                title = title_of.get(param.name or "", "Other" if title_of else "Options")
                records.setdefault(title, []).append(record)
        for title, entries in records.items():
            if entries:
                with formatter.section(title):
                    formatter.write_dl(entries)
        with formatter.section("Examples"):
            for example in self._examples:  # not wrapped, so that each can be pasted
                formatter.write(f"{'':{formatter.current_indent}}{example}\n")
