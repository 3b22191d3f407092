"""What the planner's commands print, in which order, and what they import."""

import json
import shlex
import subprocess
import sys

import pytest

from pcijax import audit, read_network
from pcijax.core.spelling import as_flags

HEAVY = ("jax", "jaxtyping", "lxml", "jinja2", "scipy.optimize", "scipy.ndimage", "narwhals")


@pytest.fixture
def example(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cli("example", ".")


def test_an_audit_has_its_verdict_first_and_few_notes(example, cli):
    command = ("audit", "cells.csv", "--relations", "handovers.csv", "--relations", "reports")
    done, shown = cli(*command), json.loads(cli(*command, "--json").stdout)
    assert done.output.startswith("The live plan") and "NOT VALID" in done.output.splitlines()[0]
    read, more = done.stderr.splitlines()
    notes = [note for note in shown["notes"] if note not in shown["doubts"]]
    assert read == notes[0] and f"{len(notes) - 1} more" in more
    assert all(doubt in done.stdout for doubt in shown["doubts"])
    assert cli(*command, "--verbose").stderr.splitlines() == notes
    assert len(cli("audit", "cells.csv").stdout.splitlines()) <= 25
    worst = [each["cell"] for each in shown["attention"]]
    assert len(set(worst)) == 10 and all(f"\n  {name}  " in done.stdout for name in worst)
    for collision in shown["findings"]["collisions"]:
        assert len(set(collision["cells"]) & set(worst)) >= 1


def test_the_next_command_runs_when_pasted(example, cli):
    printed = cli("audit", "cells.csv", "--reserve", "0-29", "--moduli", "3,30").stdout
    look, fix = (shlex.split(line) for line in printed.splitlines()[-2:])
    assert "--faults-only" in fix and fix[2:7] == look[2:7]
    assert "collision" in cli(*look[1:]).stdout


def test_an_audit_that_could_check_little_does_not_say_valid(tmp_path, cli):
    (sheet := tmp_path / "c.csv").write_text("cell,site,pci\nA1,A,0\nA2,A,1\nB1,B,0\n")
    with as_flags():
        outcome = audit(read_network(sheet))
    for shown in cli("audit", sheet).stdout, outcome._repr_html_():
        assert "is valid" not in shown and "INCOMPLETE" in shown and "could not be checked" in shown
    assert json.loads(cli("audit", sheet, "--json").stdout)["unchecked"] == outcome.unchecked != []


def test_the_daily_jobs_import_nothing_heavy(example):
    commands = [
        "audit cells.csv --relations handovers.csv",
        "explain cells.csv S0002-B5 --pci 7",
        "plan cells.csv --only-new --rsi --out filled.csv",
        "plan cells.csv --add new-sites.csv --relations handovers.csv --rsi --out added.csv",
    ]
    code = f"""
import sys
from pcijax.cli import main
for command in {commands}:
    assert main(command.split(), standalone_mode=False) in (None, 0, 1)
    assert not (loaded := sys.modules.keys() & {set(HEAVY)}), (command, loaded)
"""
    subprocess.run([sys.executable, "-c", code], check=True, stdout=subprocess.DEVNULL)
