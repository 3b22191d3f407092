"""The planner from Python: tables out, other plans in, and options declared once."""

import inspect
import json

import numpy as np
import pandas as pd
import polars as pl
import pytest

import pcijax
from pcijax import InputError, Rules
from pcijax.cli import main
from pcijax.core.spelling import as_flags
from pcijax.planner.options.table import JOB, OPTIONS, READING, RULES

CELLS = {
    "cell": ["A", "<b>", "C", "D"],
    "pci": [7, 7, None, 20],
    "lat": [48.10, 48.11, 48.12, 48.13],
    "lon": [11.5] * 4,
}
HANDOVERS = {"source": ["A", "<b>", "C"], "target": ["<b>", "C", "D"], "HOATT": [5, 3, 2]}


@pytest.mark.parametrize("library", [pd, pl])
def test_tables_go_in_and_come_out_with_names(library):
    network = pcijax.read_network(library.DataFrame(CELLS), [library.DataFrame(HANDOVERS)])
    audit, plan = pcijax.audit(network), pcijax.plan(network, Rules(max_changes=1), seed=0)
    assert [type(made) for made in (network, audit, plan)] == [
        *(pcijax.Network, pcijax.Audit, pcijax.Plan)
    ]
    frames = plan.to_frame(), audit.findings_frame(), plan.changes_frame(), plan.steps_frame()
    assert all(isinstance(frame, library.DataFrame) for frame in frames)
    sheet, findings, changes, steps = frames
    assert list(sheet["new_pci"]) == plan.pci.tolist()
    first = [findings[name][0] for name in ("kind", "cell", "other_cell", "fault")]
    assert first == ["collision", "A", "<b>", True]
    changed = {name for name, own in zip(sheet["cell"], sheet["changed"], strict=True) if own}
    assert set(changes["cell"]) == set(steps["cell"]) == changed and len(changed) == 2
    assert "NOT VALID" in audit._repr_html_() and "is valid" in plan._repr_html_()


def test_any_other_plan_can_be_scored():
    network = pcijax.read_network(pd.DataFrame(CELLS), [pd.DataFrame(HANDOVERS)])
    changes = {"<b>": 8, "C": 11}
    for given in [7, 8, 11, 20], np.array([7.0, 8, 11, 20]), changes, pd.Series(changes):
        score = pcijax.audit(network, pci=given).score
        assert (score.valid, score.changes, score.interference_by_modulus[3]) == (True, 1, 3 + 2)
    for given, message in (
        ([1], "4 cells"),
        ({"E": 1}, "'E'"),
        ([1.5] * 4, "whole"),
        ("abcd", "whole"),
    ):
        with pytest.raises(InputError, match=message):
            pcijax.audit(network, pci=given)


def test_python_gives_what_the_command_prints(cli, tmp_path):
    pd.DataFrame(CELLS).assign(rsi=0).to_csv(cells := tmp_path / "cells.csv", index=False)
    flags = "--max-changes", 1, "--rsi", "--rsi-roots", 10, "--wave-size", 1, "--json"
    done = cli("plan", cells, "--out", tmp_path / "p.csv", "--rollout", tmp_path / "night", *flags)
    with as_flags():
        network = pcijax.read_network(cells)
        plan = pcijax.plan(network, Rules(max_changes=1), rsi=True, rsi_roots=10, wave_size=1)
        record = plan.as_dict()
    clocks = dict.fromkeys(["seconds", "compile_seconds"])
    assert json.loads(json.dumps(record)) | clocks == json.loads(done.stdout) | clocks


@pytest.mark.parametrize("name", RULES)
def test_every_rule_checks_its_type(name):
    right = {"area": ["no", {1: None}], "exclusive": ["no"]}.get(name, [])
    for wrong in (value for value in (object(), {1: None}, "no") if value not in right):
        with pytest.raises(InputError, match=name):
            Rules(**{name: wrong})


def test_every_option_has_its_flag_and_its_keyword():
    keywords = {"read_network": READING} | {
        job: [name for name, option in JOB.items() if job in option.commands]
        for job in ("audit", "plan")
    }
    for function, names in keywords.items():
        assert set(names) <= inspect.signature(getattr(pcijax, function)).parameters.keys()
    flags = {param.name for param in main.get_command(None, "plan").params}
    assert flags == {"cells"} | {name for name, o in OPTIONS.items() if "plan" in o.commands} - {
        "zones"
    }
