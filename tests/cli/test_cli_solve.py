"""`pcijax solve` against its contract, in this process."""

import json

import numpy as np
import pytest

import pcijax
from pcijax.files.checkpoint import Checkpoint
from pcijax.partition import GPO

SMALL = ("solve", "--graph", "rgg", "--N", 30, "--r", 0.3)
ANNEAL = (*SMALL, "--method", "anneal")
ON_FILE = ("solve", "--method", "anneal", "--json", "--graph")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read_plan(path="plan.csv"):
    return np.genfromtxt(path, int, delimiter=",", names=True)


def test_the_json_is_the_score_of_the_written_plan(cli):
    done = cli(*SMALL, "--json", "--out", "plan.csv")
    record, plan = json.loads(done.stdout), read_plan()
    assert (done.exit_code, done.stderr) == (0, "")
    assert plan.dtype.names == ("cell", "pci") and plan["cell"].tolist() == list(range(30))
    assert pcijax.score(pcijax.rgg(30, 0.3), plan["pci"]).as_dict().items() <= record.items()
    assert record["method"] == "mmd-gpo" and "changes" not in record
    assert 0 <= record["compile_seconds"] < record["seconds"]


def test_the_effort_reaches_gpo(cli):
    flags = ("--no-polish", "--moduli", "3,4", "--effort", 0.01, "--out", "plan.csv")
    assert cli(*SMALL, *flags).exit_code == 0
    problem = pcijax.rgg(30, 0.3, moduli=[3, 4])
    brief = pcijax.solve(problem, config=pcijax.MMDConfig(GPO(effort=0.01)), polish=False)
    assert read_plan()["pci"].tolist() == brief.pci.tolist()


def test_instance_i_of_a_batch_uses_the_seed_plus_i(cli):
    done = cli(*ANNEAL, "--instances", 3, "--seed", 5, "--out", "plan.csv")
    plans = read_plan()
    problems = [pcijax.rgg(30, 0.3, seed) for seed in (5, 6, 7)]
    assert plans.dtype.names == ("instance", "cell", "pci")
    assert "3 of 3 plans valid" in done.stdout
    for index, result in enumerate(pcijax.solve_batch(problems, [5, 6, 7], method="anneal")):
        assert plans["pci"][plans["instance"] == index].tolist() == result.pci.tolist()
        assert f"{result.score.interference:,.2f}" in done.stdout


def test_moduli_and_weights_override_a_files_own(cli):
    np.savez("pair.npz", cells=3, edges=[(0, 1), (1, 2), (0, 2)], moduli=[3], live=[0, 1, 2])
    done = cli(*ON_FILE, "pair.npz", "--moduli", 2, "--weights", 0.25)
    record = json.loads(done.stdout)
    assert (record["interference_by_modulus"], record["changes"]) == ({"2": 0.5}, 0)


def test_a_plan_that_is_not_valid_is_written_with_its_faults(cli):
    np.savez("tight.npz", cells=3, edges=[(0, 1), (1, 2), (0, 2)], pool=[0, 1])
    done = cli(*ON_FILE, "tight.npz", "--out", "plan.csv")
    assert done.exit_code == 1 and len(read_plan()) == 3
    assert len(json.loads(done.stdout)["faulty_cells"]) == 2
    assert "no valid plan exists" in done.stderr and "collisions: cells" in done.stderr


def test_a_real_instance_gets_a_valid_plan_that_beats_its_live_one(cli, shared):
    path = shared / "data/att/pci_001_n0030_full.txt"
    done, problem = cli("solve", "--graph", path, "--json"), pcijax.read_instance(path)
    assert done.exit_code == 0
    assert (
        json.loads(done.stdout)["interference"] < pcijax.score(problem, problem.live).interference
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--graph none.txt", "cannot read none.txt"),
        ("--graph .", "cannot read ."),
        ("--graph none.txt --N 5", "--N and --r"),
        ("--N 0", "--N"),
        ("--r nan", "--r must be"),
        ("--moduli 3,1", "at least 2"),
        ("--moduli 3,x", "not a list"),
        ("--weights 1,1", "4 moduli but 2 weights"),
        ("--weights 1,1,1,-1", "negative"),
        ("--time-limit -1", "--time-limit"),
        ("--method ggc --preset paper", "no paper preset"),
        ("--effort 0", "--effort must be"),
        ("--effort 2 --method ggc", "has no GPO"),
        ("--effort 2 --preset paper", "--effort has no effect"),
        ("--N 100000000", "GB of memory"),
        ("--N 20000 --instances 100000", "--instances"),
        ("--out none/plan.csv", "create the folder"),
        ("--graph plan.csv", "also an input"),
        ("--checkpoint plan.csv", "name two files"),
        ("--processes 2", "need --coordinator"),
        ("--coordinator 127.0.0.1 --processes 2 --process-id 0", "HOST:PORT"),
        ("--coordinator 127.0.0.1:1 --processes 2 --process-id 2", "from 0 to 1"),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(cli, tmp_path, arguments, message):
    done = cli("solve", "--graph", "rgg", "--out", "plan.csv", *arguments.split())
    assert (done.exit_code, done.stdout, done.stderr.count("Error:")) == (2, "", 1)
    assert message in done.stderr
    assert not list(tmp_path.iterdir())


def test_a_checkpoint_is_resumed_by_its_own_problem_only(cli, tmp_path):
    command = (*ANNEAL, "--checkpoint", "run.ckpt", "--json")
    first, again = json.loads(cli(*command).stdout), json.loads(cli(*command).stdout)
    assert again["stages"][0]["interference"] == first["interference"] >= again["interference"]
    saved = (tmp_path / "run.ckpt").read_bytes()
    for other in (("--seed", 1), ("--moduli", 3), ("--instances", 2)):
        done = cli(*command, *other)
        assert done.exit_code == 2 and "another problem" in done.stderr
    assert (tmp_path / "run.ckpt").read_bytes() == saved


def test_a_file_that_is_not_our_checkpoint_is_left_alone(cli, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    np.savez("later.npz", format="pcijax checkpoint", version=2)
    for name, message in (("notes.txt", "not a readable"), ("later.npz", "version 2")):
        done = cli(*ANNEAL, "--checkpoint", name)
        assert done.exit_code == 2 and message in done.stderr
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_a_checkpoint_keeps_the_better_plan_and_survives_a_failed_write(tmp_path):
    problems, warnings = [pcijax.Problem.from_edges(2, [(0, 1)])], []
    path = tmp_path / "folder" / "run.ckpt"
    path.parent.mkdir()
    checkpoint = Checkpoint(path, problems, warnings.append)
    checkpoint.save([np.array([0, 1])])
    checkpoint.save([np.array([0, 3])])
    assert Checkpoint(path, problems).plans[0].tolist() == [0, 1]
    path.parent.rename(tmp_path / "moved")
    checkpoint.save([np.array([0, 1])])
    checkpoint.save([np.array([0, 1])])
    assert len(warnings) == 1


def test_a_measured_network_is_planned_by_the_papers_definitions(cli, tmp_path):
    rows = [f"{name},{1300 if name < 'E' else 100},7,50,8,0" for name in "ABCDE"]
    (tmp_path / "cells.csv").write_text("\n".join(["cell,earfcn,pci,lat,lon,azimuth", *rows]))
    (tmp_path / "heard.csv").write_text("source,target,weight\nA,B,5\nB,A,1\nA,C,2\nE,C,9\nE,D,9\n")
    problem = pcijax.measured_problem(pcijax.read_network("cells.csv", "heard.csv"))
    live = pcijax.score(problem, [7] * 5)
    # A-B and A-C collide. A lists B and C, and E, from its own carrier, lists C and D.
    assert (live.collisions, live.confusions, live.rule_violations) == (2, 2, 0)
    assert live.interference_by_modulus == dict.fromkeys((3, 4, 6, 30), 8.0)
    assert problem.num_pcis == 504

    given = ("solve", "--graph", "cells.csv", "--relations", "heard.csv", "--method", "ggc")
    done = cli(*given, "--json", "--out", "plan.csv")
    assert done.exit_code == 0
    assert (
        pcijax.score(problem, read_plan()["pci"]).as_dict().items()
        <= json.loads(done.stdout).items()
    )
    assert "also an input" in cli(*given, "--out", "heard.csv", "--force").stderr
    assert "--relations" in cli(*given[:3]).stderr
    with pytest.raises(pcijax.InputError, match="needs measured weights"):
        pcijax.measured_problem(pcijax.read_network("cells.csv"))
