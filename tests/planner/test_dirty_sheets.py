"""A sheet with the slips of real ones gets a question, or a plan that leaves those cells alone."""

import os
import random

import pytest
from planner.random_networks import random_case
from planner.rollout.rollout_cases import load, save

SEEDS = int(os.environ.get("PCIJAX_SEEDS", 40))


def unreadable_pci(rng, rows):
    row = rng.choice(rows)
    row["PCI"] = rng.choice(["#N/A", "-", "?", "#REF!", "12a"])
    return [row]


def rows_that_disagree(rng, rows):
    row = rng.choice([row for row in rows if row["PCI"] != ""])
    rows.append(row | {"PCI": row["PCI"] + 1})
    return [row]


def site_with_its_coordinates_exchanged(rng, rows):
    site = rng.choice(rows)["site"]
    own = [row for row in rows if row["site"] == site]
    for row in own:
        row["lat"], row["lon"] = row["lon"], row["lat"]
    return own


def new_site_with_no_position(rng, rows):
    rows.append(rows[0] | {"cell": "N1", "site": "N", "PCI": "", "RSI": "", "lat": "", "lon": ""})
    return rows[-1:]


SLIPS = (
    unreadable_pci,
    rows_that_disagree,
    site_with_its_coordinates_exchanged,
    new_site_with_no_position,
)


@pytest.mark.parametrize("seed", range(SEEDS))
def test_a_cell_in_doubt_gets_no_value_and_no_step(seed, tmp_path, cli):
    rng, case = random.Random(seed), random_case(seed)
    doubted = {row["cell"] for row in SLIPS[seed % len(SLIPS)](rng, case.rows)}
    locks, last = rng.choice(["locked", "Frozen?", "do_not_touch"]), 1007
    rows = [{locks if key == "locked" else key: row[key] for key in row} for row in case.rows]
    if case.tech == "lte":
        last, slipped = 503, [row for row in rows if row["cell"] not in doubted]
        rng.choice(slipped).update({"PCI": 612, locks: "no"})
    sheet, out = save(tmp_path / "cells.csv", rows), tmp_path / "plan.csv"
    checked = cli("audit", sheet)
    assert checked.exit_code == 1 and "is valid" not in checked.stdout
    assert any(name in checked.stdout for name in doubted)
    done = cli("plan", sheet, "--conflicts-only", "--out", out, "--rollout", tmp_path / "steps")
    if done.exit_code == 2:
        assert "--column" in done.stderr or "--tech" in done.stderr
        assert not out.exists()
        return
    assert "is valid" not in done.stdout and "could not be checked" in done.stdout.splitlines()[0]
    kept = doubted | {row["cell"] for row in rows if row[locks] == "yes" and row["PCI"] != ""}
    assert not kept & {row["cell"] for row in load(out) if row["changed"] == "yes"}
    steps = load(tmp_path / "steps" / "steps.csv")
    assert not kept & {step["cell"] for step in steps}
    assert all(int(step["to_pci"]) <= last for step in steps)
