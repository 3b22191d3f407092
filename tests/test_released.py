"""Files that releases stored go on opening, by the commands of `released/README.md`."""

import json
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

import pcijax
from pcijax.files.checkpoint import Checkpoint
from pcijax.planner.model.build import Model

RELEASED = Path(__file__).with_name("released")
SECTIONS = re.findall(
    r"^## (\w+)\s+```sh\n(.*?)```", (RELEASED / "README.md").read_text(), re.M | re.S
)
COMMANDS = [(commit, line) for commit, block in SECTIONS for line in block.splitlines()]


def test_every_release_has_commands():
    folders = {folder.name for folder in RELEASED.iterdir() if folder.is_dir()}
    assert folders == {commit for commit, _ in COMMANDS} != set()


@pytest.mark.parametrize(("commit", "line"), COMMANDS)
def test_a_stored_file_is_taken_up(commit, line, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASED / commit, tmp_path / commit))
    done = cli(*shlex.split(line)[1:])
    assert done.exit_code == 0, done.output
    assert ("Resuming from" in done.stderr) == ("--checkpoint" in line)
    if "--against" in line:
        landed, planned = re.search(r"(\d+) of (\d+) changes landed", done.stdout).groups()
        assert landed == planned != "0"
    if "--rollout" in line:
        folder = Path(re.search(r"--rollout (\S+)", line)[1])
        listed = json.loads((folder / "rollout.json").read_text())["files"]
        assert {file.name for file in folder.iterdir()} == {*listed, "rollout.json"}


def test_a_plan_stored_under_the_earlier_model_is_taken_up_and_kept(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASED / "326a69f", tmp_path / "copy"))
    stored = Path("positions.ckpt").read_bytes()
    problem = Model.of(pcijax.read_network("cells.csv"), pcijax.Rules()).to_solve()
    taken = Checkpoint("positions.ckpt", [problem], from_sheet=True).plans[0]
    assert np.array_equal(taken, np.load("positions.ckpt")["pci"])
    command = ("plan", "cells.csv", "--out", "plan.csv", "--checkpoint")
    first, again, other = (cli(*command, f"{name}.ckpt") for name in ("positions",) * 2 + ("rgg",))
    assert "earlier release" in first.stderr and Path("positions.ckpt.old").read_bytes() == stored
    assert "Resuming" in again.stderr and "earlier release" not in again.stderr
    assert other.exit_code == 2 and "another problem" in other.stderr
