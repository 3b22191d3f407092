"""No error of any command ends with 0 or 1, which scripts take for a result."""

import os
import subprocess
import sys
from importlib import import_module

import click
import jax.numpy as jnp
import pytest

from pcijax.cli import main

COMMANDS = main.list_commands(None)


@pytest.fixture
def run_failing(cli, monkeypatch):
    def run(name, failure):
        command = import_module(f"pcijax.cli.{name}").command
        monkeypatch.setattr(command, "params", [])
        monkeypatch.setattr(command, "callback", failure)
        return cli(name)

    return run


def raising(error):
    def failure():
        raise error

    return failure


@pytest.mark.parametrize("name", COMMANDS)
@pytest.mark.parametrize(
    "error", [KeyError("lost"), EOFError("lost"), OSError(5, "lost")], ids=repr
)
def test_an_unexpected_error_has_its_own_status_and_a_traceback(run_failing, name, error):
    done = run_failing(name, raising(error))
    assert (done.exit_code, done.stdout) == (4, "")
    assert "Traceback" in done.stderr and "lost" in done.stderr and "unexpectedly" in done.stderr


@pytest.mark.parametrize(
    "failure",
    [raising(MemoryError()), lambda: jnp.zeros((2**23, 2**23)).block_until_ready()],
    ids=["Python", "XLA"],
)
def test_running_out_of_memory_is_one_clear_message(run_failing, failure):
    done = run_failing("solve", failure)
    assert done.exit_code == 2
    assert done.stderr == "Error: the command ran out of memory: use fewer cells or relations\n"


@pytest.mark.parametrize(
    ("error", "status"),
    [(KeyboardInterrupt(), 130), (BrokenPipeError(), 141), (click.FileError("plan.csv"), 2)],
)
def test_the_errors_for_which_click_would_exit_with_1(run_failing, error, status):
    assert run_failing("solve", raising(error)).exit_code == status


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_disk_under_standard_output_is_one_message(tmp_path):
    sheet = tmp_path / "cells.csv"
    sheet.write_text("cell,lat,lon,azimuth,earfcn,pci\nA,50,8,0,1300,1\nB,50,8,120,1300,2\n")
    with open("/dev/full", "w") as full:
        command = [sys.executable, "-m", "pcijax", "audit", sheet, "--json"]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2 and "Traceback" not in done.stderr
    assert done.stderr.splitlines()[-1].startswith("Error: cannot write the output (No space")
