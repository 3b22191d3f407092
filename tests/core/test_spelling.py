"""Options and commands are spelt as their reader would type them."""

import ast
import re
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

import pcijax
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


def test_a_message_in_python_names_no_flag():
    """Only the command line's own modules may spell a flag out."""
    package, found = Path(pcijax.__file__).parent, []
    for file in sorted({*package.rglob("*.py")} - {*package.glob("cli/*.py")}):
        if "options" in file.parts or file.name == "spelling.py":  # they hold the help
            continue
        tree = ast.parse(file.read_text("utf-8"))
        docs = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
        texts = (n for n in ast.walk(tree) if isinstance(n, ast.Constant) and id(n) not in docs)
        found += [
            (file.name, n.lineno) for n in texts if re.search(r"(^|[ (`])--[a-z]", str(n.value))
        ]
    assert found == []
