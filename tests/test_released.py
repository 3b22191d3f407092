"""Files that releases stored go on opening, by the commands of `released/README.md`."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

RELEASED = Path(__file__).with_name("released")
SECTIONS = re.findall(
    r"^## (\w+)\s+```sh\n(.*?)```", (RELEASED / "README.md").read_text(), re.M | re.S
)
COMMANDS = [(commit, line) for commit, block in SECTIONS for line in block.splitlines()]


def test_every_release_has_commands():
    folders = {folder.name for folder in RELEASED.iterdir() if folder.is_dir()}
    assert folders == {commit for commit, _ in COMMANDS} != set()


@pytest.mark.parametrize(("commit", "line"), COMMANDS)
def test_a_stored_checkpoint_is_taken_up(commit, line, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASED / commit, tmp_path / commit))
    done = cli(*shlex.split(line)[1:])
    assert done.exit_code == 0, done.output
    assert "Resuming from" in done.stderr
