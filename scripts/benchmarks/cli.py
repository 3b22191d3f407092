"""The subcommands of scripts/benchmark.py."""

import pkgutil
import tempfile
from importlib import import_module
from pathlib import Path

import click

from benchmarks import planner, solver
from benchmarks.harness.render import render
from benchmarks.harness.store import Settings

_FOLDER = click.Path(file_okay=False, path_type=Path)


@click.group(chain=True, context_settings={"show_default": True})
@click.option("--results", type=_FOLDER, default=Settings.results, help="Where the CSV files go.")
@click.option("--data", type=_FOLDER, help="Has the public data: att/, gset/ and measured/.")
@click.option("--fresh", is_flag=True, help="Measure again what is already in the CSV files.")
@click.pass_context
def main(context: click.Context, results: Path, data: Path | None, fresh: bool) -> None:
    """Measure pcijax. Name several subcommands to run them in turn; run it again to resume."""
    context.obj = Settings(results, data or Settings.data, fresh)
    try:
        results.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=results).close()
    except OSError as error:
        raise click.UsageError(
            f"cannot write in {results} ({error.strerror}): name another folder with --results"
        ) from error


# A module of these folders offers its subcommands in `COMMANDS`. All of them are imported, so
# code that needs an optional package at its top belongs in `harness` or `rivals`.
for folder in (solver, planner):
    for found in pkgutil.iter_modules(folder.__path__, f"{folder.__name__}."):
        for command in getattr(import_module(found.name), "COMMANDS", ()):
            main.add_command(command)
main.add_command(render)
