"""A checkpoint that tells the user what it does."""

from collections.abc import Sequence
from pathlib import Path

import click

from pcijax.cli.progress import warn
from pcijax.core.problem import Problem
from pcijax.files.checkpoint import Checkpoint


def open_checkpoint(path: Path, problems: Sequence[Problem]) -> Checkpoint:
    checkpoint = Checkpoint(path, problems, warn)
    if checkpoint.plans is not None:
        click.echo(f"Resuming from {path}", err=True)
    return checkpoint
