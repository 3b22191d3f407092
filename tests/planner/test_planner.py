"""Audits and plans, checked against plain Python."""

import csv
import json
from collections import Counter
from dataclasses import replace
from itertools import combinations, product

import numpy as np
import openpyxl
import pytest

from pcijax import InputError, Rules, audit, plan, read_network, write_plan
from pcijax.planner.model.build import Model
from pcijax.planner.model.prediction import predict
from pcijax.planner.synthetic import as_csv, synthetic_network

QUICK = 0.1


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder, made = tmp_path_factory.mktemp("net"), synthetic_network(240, 3, faults=6, new_sites=2)
    (folder / "cells.csv").write_bytes(as_csv(made.sheet()))
    (folder / "ho.csv").write_bytes(as_csv(made.handovers()))
    return folder / "cells.csv", folder / "ho.csv"


def rows_of(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def small(tmp_path, cells, relations=None):
    (tmp_path / "c.csv").write_text("\n".join(cells))
    (tmp_path / "r.csv").write_text("\n".join(["source,target,weight", *(relations or [])]))
    return read_network(tmp_path / "c.csv", [tmp_path / "r.csv"] * bool(relations))


def plain_score(cells, table, column):
    pci = {row["Cell Name"]: (row["EARFCN"], int(row[column])) for row in cells if row[column]}
    lists, total = {}, 0.0
    for row in table:
        a, b = row["SCELL"], row["NCELL"]
        lists.setdefault(a, set()).add(b)
        if a in pci and b in pci and pci[a][0] == pci[b][0]:
            total += float(row["HOATT"]) * sum((pci[a][1] - pci[b][1]) % m == 0 for m in (3, 30))

    def equal(pairs):
        return len({frozenset((a, b)) for a, b in pairs if a in pci and pci[a] == pci.get(b)})

    collisions = equal((a, b) for a in lists for b in lists[a])
    return total, collisions, equal(p for own in lists.values() for p in combinations(own, 2))


def figures(score):
    return score["interference"], score["collisions"], score["confusions"]


def test_audit_agrees_with_plain_python(files, cli):
    result = cli("audit", files[0], "--relations", files[1], "--json")
    score = json.loads(result.stdout)
    assert figures(score) == plain_score(rows_of(files[0]), rows_of(files[1]), "PCI")
    assert result.exit_code == 1 and "pci=PCI" in result.stderr
    assert len(score["findings"]["collisions"]) == score["collisions"] > 0
    weights = [pair["weight"] for pair in score["findings"]["heaviest_pairs"]]
    assert weights == sorted(weights, reverse=True)


def test_confusion_is_directed_and_names_the_confused_cell(tmp_path):
    cells = ["cell,pci,carrier", "A,1,2", "B,5,1", "C,5,1"]
    [found] = audit(small(tmp_path, cells, ["A,B,1", "A,C,1"])).findings.confusions
    assert found.cells == (1, 2) and found.detail.endswith("confuses A")
    assert audit(small(tmp_path, cells, ["B,A,1", "C,A,1"])).score.valid


@pytest.mark.parametrize("size", [3, 4, 5, 6])
def test_site_rule_over_every_pattern(tmp_path, size):
    rows = [f"c{i},s,{3 * i},1,1,{i * 360 // size}" for i in range(size)]
    network = small(tmp_path, ["cell,site,pci,lat,lon,azimuth", *rows])
    for rest in product(range(3), repeat=size - 2):
        pattern = (0, 1, *rest)
        counts = [pattern.count(residue) for residue in range(3)]
        good = np.ptp(counts) <= 1 and all(pattern[i] != pattern[i - 1] for i in range(size))
        pci = (network.cells.pci + pattern).astype(np.int32)
        live = replace(network, cells=replace(network.cells, pci=pci))
        assert audit(live).score.valid == good
        pairs = Model.of(live, Rules()).to_solve().differ_mod.pairs()[0]
        assert np.all(np.diff(pci[pairs]) % 3 != 0) == good


@pytest.mark.parametrize("size", range(7, 15))
def test_large_sites_are_given_rules_that_can_be_kept(tmp_path, size):
    from pcijax.planner.model.masts import _good, _patterns

    for aimed in range(size + 1):
        patterns = _patterns(size, aimed)
        assert len(_good(patterns, aimed)) == len(patterns) > 0


def test_geometry_adapts_to_density_and_follows_azimuth(tmp_path):
    def grid(name, degrees, lat):
        return [
            f"{name}{x}{y}-{k},{name}{x}{y},1,{lat + y * degrees},{9 + x * degrees},{90 + 120 * k}"
            for x, y, k in product(range(6), range(6), range(3))
        ]

    rows = grid("city", 0.004, 0.1) + grid("farm", 0.06, 3)
    cells = small(tmp_path, ["cell,site,pci,lat,lon,azimuth", *rows]).cells
    predicted = predict(cells).weights.todok()
    weight = {(cells.names[a], cells.names[b]): w for (a, b), w in predicted.items()}
    assert weight["city32-1", "city22-0"] == pytest.approx(weight["farm32-1", "farm22-0"], rel=0.05)
    assert weight["city32-1", "city22-0"] > 10 * weight.get(("city32-0", "city22-1"), 0)
    assert all(a[:4] == b[:4] for a, b in weight)


def test_plan_is_written_back_and_audits_to_the_same_score(files, cli, tmp_path):
    out, page, shared = tmp_path / "plan.csv", tmp_path / "r.html", ["--relations", files[1]]
    (tmp_path / "o.toml").write_text('max_changes = "10%"\ntime_limit = 1\nout = "plan.csv"')
    result = cli(
        "plan", files[0], *shared, "--config", tmp_path / "o.toml", "--report", page, "--json"
    )
    printed, rows = json.loads(result.stdout), rows_of(out)
    assert result.exit_code == 0 and page.exists()
    assert figures(printed["after"]) == plain_score(rows, rows_of(files[1]), "new_pci")
    assert printed["after"]["valid"] and printed["after"]["changes"] <= 24
    assert [dict(list(row.items())[:-2]) for row in rows] == rows_of(files[0])
    changed = {row["Cell Name"] for row in rows if row["PCI"] != row["new_pci"]}
    assert changed == {row["Cell Name"] for row in rows if row["changed"] == "yes"}
    assert changed == {row["cell"] for row in rows_of(tmp_path / "plan.changes.csv")}
    again = json.loads(cli("audit", out, *shared, "--column", "pci=new_pci", "--json").stdout)
    assert printed["after"].items() <= again.items()
    assert len(printed["curve"]) > 2


def test_every_rule_is_kept(files):
    rules = Rules(
        pool="30-449",
        reserve="60-89",
        class_pools={"macro": "33-479"},
        site_rule="sss",
        reuse_distance=1,
    )
    network = read_network(files[0])
    result, cells = plan(network, rules, effort=QUICK), network.cells
    assert result.after.score.valid
    assert not set(result.pci) & {*range(30), *range(60, 90), *range(480, 504)}
    towers = Counter(zip(cells.site, cells.carrier, strict=True))
    for a, b in combinations(range(len(cells)), 2):
        p, q = result.pci[[a, b]]
        if cells.carrier[a] == cells.carrier[b] and p == q:
            east = (cells.lon[a] - cells.lon[b]) * np.cos(np.radians(cells.lat[a]))
            assert 111.2 * np.hypot(cells.lat[a] - cells.lat[b], east) > 0.999
        tower = cells.site[a], cells.carrier[a]
        if tower == (cells.site[b], cells.carrier[b]) and towers[tower] <= 3:
            assert p != q and p // 3 == q // 3


def test_only_new_inherits_faults(files):
    network = read_network(*files)
    result, live = plan(network, Rules(only_new=True), effort=QUICK), network.cells.pci
    assert np.array_equal(result.pci[live >= 0], live[live >= 0]) and result.pci.min() >= 0
    assert result.acceptable and not result.after.score.valid
    assert {change.reason for change in result.changes} == {"new cell"}
    assert len(result.after.findings.suspected) == len(result.before.findings.suspected)


def test_a_tight_budget_goes_to_conflicts_and_says_so(files):
    result = plan(read_network(*files), Rules(max_changes=2), effort=QUICK)
    assert not result.acceptable and "changes" in result.obstacles[0]
    reasons = [change.reason for change in result.changes if change.old is not None]
    assert len(reasons) == 2 and all(r.startswith(("collision", "confusion")) for r in reasons)


def test_conflicts_come_before_site_clashes(files):
    network = read_network(*files)
    pci = network.cells.pci.copy()
    pci[::4] = np.random.default_rng(0).integers(504, size=60)
    network = replace(network, cells=replace(network.cells, pci=pci))
    live = audit(network).findings
    cap = len({fault.cells for fault in live.collisions + live.confusions})
    assert 0 < cap < len(live.site_clashes) / 2
    score = plan(network, Rules(max_changes=cap), effort=QUICK).after.score
    assert (score.collisions, score.confusions, score.changes) == (0, 0, cap)


def test_a_table_speaks_only_for_the_cells_that_it_lists(tmp_path):
    cells = ["cell,pci,lat,lon", "A,0,1,1", "B,4,1,1.01", "C,1,1.01,1", "D,1,1.01,1.01"]
    network = small(tmp_path, cells, ["A,B,5"])
    assert [found.cells for found in audit(network).findings.collisions] == [(2, 3)]
    fixed = plan(network, Rules(pool="0-1,4-5"), effort=QUICK)
    assert fixed.after.score.valid and len(set(fixed.pci)) == 4


def test_a_pool_that_is_too_small_gets_a_plain_answer(tmp_path):
    network = small(tmp_path, ["cell,pci,lat,lon", "A,0,1,1", "B,0,1,1.01", "C,1,1.01,1"])
    result = plan(network, Rules(pool="0-1"), effort=QUICK)
    assert not result.acceptable and "A, B, C" in result.obstacles[0]
    warnings = []
    assert plan(network, Rules(pool="0-1", only_new=True), warn=warnings.append).acceptable
    assert not warnings


def test_text_stays_text(tmp_path):
    cells = ["cell,pci,lat,lon,note", "=1+1,1,-1,1,@x", "007,2,-1,1.01,1.50"]
    network = small(tmp_path, cells)
    result = plan(network, Rules(only_new=True))
    for name in ("p.csv", "p.xlsx"):
        write_plan(tmp_path / name, network, result)
        assert read_network(tmp_path / name).cells.names == ["=1+1", "007"]
    assert (tmp_path / "p.csv").read_text().splitlines()[1] == "'=1+1,1,-1,1,'@x,1,no"
    sheet = openpyxl.load_workbook(tmp_path / "p.xlsx").worksheets[0]
    assert (sheet["A2"].data_type, sheet["A3"].value, sheet["E3"].value) == ("s", "007", "1.50")
    with pytest.raises(InputError, match="also an input"):
        write_plan(tmp_path / "c.csv", network, result)


def test_a_workbook_comes_back_with_every_row(tmp_path):
    rows = [
        ("Title", None, None, None, None),
        ("cell", "tech", "pci", "lat", "lon"),
        ("必填", None, "必填", None, None),
        ("a", "LTE", 4, 1.5, 2),
        ("b", "NR", 900, 1.5, "#N/A"),
    ]
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(tmp_path / "c.xlsx")
    network = read_network(tmp_path / "c.xlsx", tech="lte")
    write_plan(tmp_path / "p.xlsx", network, plan(network, Rules(only_new=True)))
    written = list(openpyxl.load_workbook(tmp_path / "p.xlsx").worksheets[0].values)
    assert [row[:5] for row in written] == rows
    assert [row[5] for row in written] == [None, "new_pci", None, 4, 900]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--pool", "500-30"], "low to high"),
        (["--pool", "0-600"], "ends at 503"),
        (["--pool", "0-29", "--reserve", "0-29"], "empty"),
        (["--max-changes", "-1"], "max_changes"),
        (["--class-pool", "pico=1-9"], "no cell has the class"),
        (["--column", "pcl=PCI"], "not a column role"),
        (["--column", "pci=Nope"], "no column 'Nope'"),
        (["--weights", "1,2"], "3 moduli"),
        (["--reuse-distance", "-3"], "reuse_distance"),
    ],
)
def test_bad_options_write_nothing(files, cli, tmp_path, flags, message):
    result = cli("plan", files[0], "--out", tmp_path / "p.csv", *flags)
    assert result.exit_code == 2 and message in result.stderr
    assert not list(tmp_path.iterdir())


def test_two_outputs_need_two_names(files, cli, tmp_path):
    result = cli("plan", files[0], "--out", tmp_path / "p.csv", "--report", tmp_path / "p.csv")
    assert result.exit_code == 2 and "its own name" in result.stderr


@pytest.mark.parametrize("rules", [(), ("--max-changes", 20)])
def test_a_plan_resumes_from_its_own_checkpoint_only(files, cli, tmp_path, rules):
    outputs = ("--out", tmp_path / "p.csv", "--checkpoint", tmp_path / "run.ckpt", "--json")
    first, again, other = (
        cli("plan", files[0], *outputs, *rules, *more)
        for more in (("--time-limit", 0.5), ("--time-limit", 1e-6), ("--reserve", "0-9"))
    )
    assert "Resuming" not in first.stderr and "Resuming" in again.stderr
    assert first.exit_code == again.exit_code == 0
    before, after = (json.loads(run.stdout)["after"]["interference"] for run in (first, again))
    assert after <= before * 1.01  # only the short search for the new cells starts afresh
    assert other.exit_code == 2 and "another problem" in other.stderr


def test_the_bound_is_of_the_figure_that_is_shown(tmp_path, cli):
    pairs = [f"{a},{b},{1000 + 100 * i}" for i, (a, b) in enumerate(combinations("ABCD", 2))]
    small(tmp_path, ["cell,pci", "A,0", "B,3", "C,6", "D,9"], pairs)
    command = ("plan", tmp_path / "c.csv", "--relations", tmp_path / "r.csv", "--bound")
    outputs = ("--out", tmp_path / "p.csv", "--report", tmp_path / "r.html")
    printed = json.loads(cli(*command, *outputs, "--json").stdout)
    # Of four cells, two are equal mod 3, and the lightest pair weighs 1000.
    assert printed["after"]["interference"] == 1000 >= printed["lower_bound"] > 500
    assert printed["gap"] == pytest.approx(1 - printed["lower_bound"] / 1000)
    assert "measured interference, no plan can have less" in (tmp_path / "r.html").read_text(
        "utf-8"
    )
