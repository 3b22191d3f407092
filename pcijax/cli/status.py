"""How a command ends. Scripts take 0 and 1 for "there is a result", so no error may use them."""

import errno
import os
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from enum import IntEnum

import click

from pcijax.core.errors import InputError

EPILOG = "After an unexpected error, the exit status is 4."
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class Status(IntEnum):
    BAD_INPUT = 2
    LOST_PROCESS = 3
    UNEXPECTED = 4
    # A shell's own numbers for SIGINT and SIGPIPE.
    ABORTED = 130
    CLOSED_OUTPUT = 141


class _Refusal(click.ClickException):
    exit_code = Status.BAD_INPUT.value


@contextmanager
def exit_status_of_errors() -> Iterator[None]:
    """Give every error its message and status. Python and Click would exit with 1."""
    try:
        yield
    except (click.UsageError, click.exceptions.Exit):
        raise
    except (InputError, click.ClickException) as error:
        raise _Refusal(str(error)) from error
    except (KeyboardInterrupt, click.Abort):
        click.echo("Aborted.", err=True)
        raise click.exceptions.Exit(Status.ABORTED.value) from None
    except BrokenPipeError:
        _discard_output()
        raise click.exceptions.Exit(Status.CLOSED_OUTPUT.value) from None
    except Exception as error:
        if isinstance(error, OSError) and error.errno in _NO_ROOM:
            _discard_output()
            raise _Refusal(
                f"cannot write the output ({error.strerror}): free some space, or send it elsewhere"
            ) from error
        if _is_out_of_memory(error):
            raise _Refusal("the command ran out of memory: use fewer cells or relations") from error
        click.echo(
            f"{traceback.format_exc()}Error: pcijax failed unexpectedly, so do not use this "
            "run's output. Please report the lines above, with the command",
            err=True,
        )
        raise click.exceptions.Exit(Status.UNEXPECTED.value) from error


def _discard_output() -> None:
    """Python would otherwise fail again, as it flushes at exit."""
    with suppress(OSError), open(os.devnull, "w") as nowhere:  # a caller's stream may be no file
        os.dup2(nowhere.fileno(), sys.stdout.fileno())


def _is_out_of_memory(error: Exception) -> bool:
    if isinstance(error, MemoryError):
        return True
    if "jax" not in sys.modules:  # importing it may be what failed
        return False
    from pcijax.runtime.xla import is_out_of_memory

    return is_out_of_memory(error)
