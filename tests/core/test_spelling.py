"""Commands are quoted for the shell that the user is in."""

from types import SimpleNamespace

import psutil
import pytest

from pcijax.core import spelling

WORDS = ["pcijax", r"C:\data\cells.csv", "R&D's $1.csv", "3,30"]


@pytest.mark.parametrize(
    ("shell", "quoted"),
    [("cmd.exe", """"R&D's $1.csv" "3,30\""""), ("PowerShell.exe", "'R&D''s $1.csv' '3,30'")],
)
def test_a_command_is_quoted_for_a_windows_shell(shell, quoted, monkeypatch):
    parents = [SimpleNamespace(name=lambda own=own: own) for own in ("pcijax.exe", shell)]
    monkeypatch.setattr(spelling, "os", SimpleNamespace(name="nt"))
    monkeypatch.setattr(psutil.Process, "parents", lambda _: parents)
    assert spelling.command(WORDS) == rf"pcijax C:\data\cells.csv {quoted}"
