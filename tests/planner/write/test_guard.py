"""No writer replaces an input, or writes a plan into another network's sheet."""

import json
import os
import re
from pathlib import Path

import pytest
from planner.read.reading_cases import GOOD, rows_of, save
from planner.rollout.rollout_cases import plan_to

import pcijax
from pcijax import InputError, read_network
from pcijax.files.atomic import check_writable

WRITERS = {
    "cells.csv": lambda path, network, plan: pcijax.write_plan(path, network, plan),
    "cells.html": lambda path, network, plan: pcijax.write_report(path, plan),
    "audit.html": lambda path, network, plan: pcijax.write_report(path, plan.before),
    "cells.json": lambda path, network, plan: pcijax.write_map(path, plan),
    "steps.csv": lambda path, network, plan: pcijax.write_rollout(path.parent, network, plan),
}


@pytest.mark.parametrize("name", WRITERS)
def test_an_input_is_not_replaced(name, tmp_path, monkeypatch):
    before = save(tmp_path / name, rows_of(GOOD)).read_bytes()
    monkeypatch.chdir(tmp_path)
    network = read_network(name)
    monkeypatch.chdir(tmp_path.parent)
    with pytest.raises(InputError, match=r"also an input|you are in"):
        WRITERS[name](tmp_path / name, network, plan_to(network, network.cells.pci))
    assert (tmp_path / name).read_bytes() == before


def test_an_earlier_plan_and_a_folders_exports_are_inputs(tmp_path):
    network = read_network(save(tmp_path / "cells.csv", rows_of(GOOD)))
    pcijax.write_plan(tmp_path / "plan.csv", network, plan_to(network, network.cells.pci))
    with pytest.raises(InputError, match="also an input"):
        pcijax.write_report(
            tmp_path / "plan.csv", pcijax.audit(network, against=tmp_path / "plan.csv")
        )
    (tmp_path / "node.txt").touch()
    check_writable(tmp_path / "plan.csv", [tmp_path])
    with pytest.raises(InputError, match="also an input"):
        check_writable(tmp_path / "node.txt", [tmp_path])


@pytest.mark.parametrize(
    "other",
    [
        {role: own[:-1] for role, own in GOOD.items()},
        {role: own[::-1] for role, own in GOOD.items()},
        *(GOOD | {role: GOOD[role][::-1]} for role in ("pci", "carrier", "lat")),
    ],
)
def test_a_plan_for_another_network_is_refused(other, tmp_path):
    network = read_network(save(tmp_path / "a.csv", rows_of(GOOD)))
    plan, other = plan_to(network, network.cells.pci), save(tmp_path / "b.csv", rows_of(other))
    for write, name in ((pcijax.write_plan, "plan.csv"), (pcijax.write_rollout, "waves")):
        with pytest.raises(InputError, match="made for another network"):
            write(tmp_path / name, read_network(other), plan)
        assert not (tmp_path / name).exists()
        write(tmp_path / name, read_network(tmp_path / "a.csv"), plan)


def contents(folder="."):
    return {p.relative_to(folder): p.read_bytes() for p in Path(folder).rglob("*") if p.is_file()}


@pytest.mark.parametrize(
    ("line", "mine"),
    [
        ("plan cells.csv --out sites.xlsx", "sites.xlsx"),
        ("plan cells.csv --out p.csv", "p.csv"),
        ("plan cells.csv --out p.tsv", "p.changes.tsv"),
        ("plan cells.csv --out p.csv --rollout mine", "mine/notes.txt"),
        ("audit cells.csv --report r.html", "r.html"),
        ("audit cells.csv --map m.kmz", "m.kmz"),
        ("audit cells.csv --map m.geojson", "m.geojson"),
        ("audit cells.csv --relations ho.csv --save-relations s.csv", "s.csv"),
        ("solve --graph rgg --N 20 --method ggc --out s.csv", "s.csv"),
        ("example demo", "demo/handovers.csv"),
    ],
)
def test_only_our_own_outputs_are_replaced(line, mine, cli, case, monkeypatch):
    case("foreign-output")
    first, second = read_network("cells.csv").cells.names[:2]
    Path("ho.csv").write_text(f"source,target\n{first},{second}\n")
    if not Path(mine).exists():
        Path(mine).parent.mkdir(exist_ok=True)
        Path(mine).write_text("cell,pci\nA,1\n")
    before = contents()
    with monkeypatch.context() as patched:
        patched.setattr("pcijax.planner.jobs.plan", lambda *_, **__: pytest.fail("searched"))
        refused = cli(*line.split())
    assert refused.exit_code == 2 and "--force" in refused.stderr and contents() == before
    assert cli(*line.split(), "--force").exit_code < 2 and cli(*line.split()).exit_code < 2
    assert not list(Path().rglob(".*"))
    assert "example" not in line or "demo/new-sites.csv. Try" in cli(*line.split()).stdout
    assert "mine" not in line or Path("mine.1/notes.txt").exists()


def test_a_rollout_in_use_is_kept_whole(cli, case):
    case("rollout-in-use")
    rest = ["--out", "plan.csv", "--rollout", "nights", "--per-night", 3, "--vendor", "huawei"]
    cli("plan", "cells.csv", *rest)
    first = contents("nights")
    assert first[Path("plan.csv")] == Path("plan.csv").read_bytes()
    assert any("rollback-01" in name.name for name in first)
    assert cli("plan", "cells.csv", "--out", "nights/plan.csv").exit_code == 2
    assert "nights.1" in cli("plan", "export-after-night-1.csv", *rest).stderr
    assert contents("nights.1") == first != contents("nights")


def test_no_output_holds_a_path_of_this_machine(cli, case, tmp_path):
    case("mro")
    home = Path.cwd()
    ring = [[-180, -89], [180, -89], [180, 89], [-180, 89], [-180, -89]]
    (home / "area.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    (home / "t.j2").write_text("{{ title }}")
    (out := tmp_path / "out").mkdir()
    given = [home / "cells.csv", "--area", home / "area.geojson"]
    given += ["--relations", next(home.glob("*.xml*"))]
    lines = {
        "plan": ["--faults-only", "--out", out / "p.xlsx", "--rollout", out / "a"],
        "rollout": ["--plan", out / "p.xlsx", "--out", out / "b", "--template", home / "t.j2"],
        "audit": ["--against", out / "p.xlsx", "--save-relations", out / "saved.csv"],
    }
    for name, rest in lines.items():
        views = "--report", out / f"{name}.html", "--map", out / f"{name}.kml"
        assert cli(name, *given, *rest, *views).exit_code < 2
    pattern = re.compile(b".{0,60}" + tmp_path.name.encode() + b".{0,40}")
    assert [found for own in contents(out).values() for found in pattern.findall(own)] == []


def test_a_plan_that_was_edited_by_hand_is_not_replaced(tmp_path, cli):
    (sheet := tmp_path / "cells.csv").write_text("cell,pci,lat,lon\nA,7,48.1,11\nB,7,48.11,11\n")
    command = "plan", sheet, "--out", (out := tmp_path / "plan.csv")
    assert cli(*command).exit_code == cli(*command).exit_code == 0
    out.write_text(edited := out.read_text().replace(",7,no", ",99,no"))
    os.utime(out, (out.stat().st_mtime + 60,) * 2)
    assert "was edited" in cli(*command).stderr and out.read_text() == edited
    assert cli(*command, "--force").exit_code == 0 and out.read_text() != edited
