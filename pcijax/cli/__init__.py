"""The command line: one thin module for each command, none of which imports JAX at the top."""

from importlib import import_module
from typing import Any

import click

from pcijax import __version__
from pcijax.core.errors import InputError

_COMMANDS = ("solve", "audit", "plan", "example")
_INTERRUPTED = 130


class _BadInput(click.ClickException):
    exit_code = 2


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"pcijax.cli.{cmd_name}").command if cmd_name in _COMMANDS else None

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            raise _BadInput(str(error)) from error
        except MemoryError as error:
            raise _BadInput("out of memory: use fewer cells or relations") from error
        except KeyboardInterrupt:
            # Click would exit with 1, which here means that a plan was written.
            click.echo("Aborted.", err=True)
            ctx.exit(_INTERRUPTED)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="pcijax")
def main() -> None:
    """Plan the physical cell identities (PCIs) of 4G and 5G networks."""
