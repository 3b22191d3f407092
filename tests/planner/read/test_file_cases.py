"""Every case that has a twin gives the figures of that twin, which is a plain file."""

import json
import shlex
from pathlib import Path

import pytest

CASES = Path(__file__).parents[2] / "cases"
LISTED = [
    c for name in ("files", "cases") for c in json.loads((CASES / f"{name}.json").read_text())
]
TWINNED = [case for case in LISTED if "twin" in case]


def agree(own, twin):
    if isinstance(twin, dict):
        return own.keys() == twin.keys() and all(agree(own[key], twin[key]) for key in twin)
    if isinstance(twin, list):
        return len(own) == len(twin) and all(map(agree, own, twin))
    # Some formats round a position to a metre or two.
    return own == (pytest.approx(twin, rel=2e-3) if isinstance(twin, float) else twin)


def words(command):
    line = command if isinstance(command, str) else command[-1]
    return [*shlex.split(line.replace("--time-limit 1", "--time-limit 0.1")), "--json"]


def figures(done, case):
    assert done.exit_code in (0, 1), done.stderr
    result = json.loads(done.stdout)
    return {key: result[key] for key in case["figures"]}


@pytest.mark.parametrize("listed", TWINNED, ids=lambda case: case["name"])
def test_a_case_agrees_with_its_twin(listed, case, cli):
    case(listed["name"])
    own = figures(cli(*words(listed["command"])), listed)
    twin = figures(cli(*words(listed["twin"])), listed)
    assert agree(own, twin), (own, twin)
