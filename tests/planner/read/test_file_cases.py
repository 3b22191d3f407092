"""Each input of `tests/cases/files.json` gives the figures of its twin, which is a plain file."""

import json
import shlex
import shutil
from pathlib import Path

import pytest

CASES = Path(__file__).parents[2] / "cases"
TWINNED = [case for case in json.loads((CASES / "files.json").read_text()) if "twin" in case]


def agree(own, twin):
    if isinstance(twin, dict):
        return own.keys() == twin.keys() and all(agree(own[key], twin[key]) for key in twin)
    if isinstance(twin, list):
        return len(own) == len(twin) and all(map(agree, own, twin))
    # Some formats round a position to a metre or two.
    return own == (pytest.approx(twin, rel=2e-3) if isinstance(twin, float) else twin)


@pytest.mark.parametrize("case", TWINNED, ids=lambda case: case["name"])
def test_a_case_agrees_with_its_twin(case, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(CASES / case["name"], tmp_path / "copy"))
    figures = []
    for command in (case["command"], case["twin"]):
        done = cli(*shlex.split(command.replace("--time-limit 1", "--time-limit 0.1")), "--json")
        assert done.exit_code in (0, 1), done.stderr
        result = json.loads(done.stdout)
        figures.append({key: result[key] for key in case["figures"]})
    assert agree(*figures), figures
