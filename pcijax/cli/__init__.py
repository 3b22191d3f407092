"""The command line: one thin module for each command, none of which imports JAX at the top."""

from importlib import import_module

import click

from pcijax import __version__
from pcijax.cli.interrupts import sure_interrupts
from pcijax.cli.startup import collect_garbage_seldom
from pcijax.cli.status import exit_status_of_errors
from pcijax.core.spelling import as_flags

_COMMANDS = ("audit", "explain", "plan", "rollout", "example", "solve")


class _Commands(click.Group):
    def __call__(self, *args: object, **kwargs: object) -> object:
        """Run as a program, and not inside another one."""
        collect_garbage_seldom()
        return super().__call__(*args, **kwargs)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        command: click.Command = import_module(f"pcijax.cli.{cmd_name}").command
        return command

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        with exit_status_of_errors(), sure_interrupts():  # --help imports every command
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> object:
        with exit_status_of_errors(), sure_interrupts(), as_flags():
            return super().invoke(ctx)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="pcijax")
def main() -> None:
    """Plan the physical cell identities (PCIs) of 4G and 5G networks.

    \b
    The jobs of a radio planner:
      Try it on an example  pcijax example
      Check a network       pcijax audit cells.csv
      Add a site            pcijax plan cells.csv --add new.csv --out plan.csv
      Look into one cell    pcijax explain cells.csv CELL
      Improve an area       pcijax plan cells.csv --area town.kml --out plan.csv
      Roll out              pcijax rollout export.csv --plan plan.csv --out DIR
      Check afterwards      pcijax audit new-export.csv --against plan.csv

    \b
    The job of a researcher:
      Solve a graph         pcijax solve --graph rgg --N 2000

    For the options of a command, run pcijax COMMAND --help.
    """
