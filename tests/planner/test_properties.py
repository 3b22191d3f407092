"""What every plan and every roll-out promises, on random networks, rules and budgets.

Set PCIJAX_SEEDS to run more cases than usual.
"""

import os
import random
import threading
from collections import Counter

import pytest
from planner.random_networks import ROOTS, check_nights, check_plan, random_case
from planner.rollout.rollout_cases import load, plan_to

import pcijax
from pcijax.planner.rsi.findings import plannable_runs
from pcijax.planner.rsi.planning import with_new_rsis

SEEDS = int(os.environ.get("PCIJAX_SEEDS", 40))


def replayed(case, network, plan, folder, limit, wave_size=None):
    plan = pcijax.write_rollout(folder, network, plan, per_night=limit, wave_size=wave_size)
    return check_nights(
        case, plan, load(folder / "steps.csv"), load(folder / "rollback.csv"), limit
    )


@pytest.mark.parametrize("seed", range(SEEDS))
def test_a_plan_keeps_its_promises(seed, tmp_path, monkeypatch, unoptimised):
    if seed % 40 != 1:  # the joint search compiles slowly, and the promises hold without it
        monkeypatch.setattr("pcijax.planner.passes.search.searched", lambda draft, pci, *_: pci)
    case, stop = random_case(seed), threading.Event()
    network, rules = case.read(tmp_path), pcijax.Rules(**case.rules)
    cells = range(len(case.rows))
    if not all(map(case.may_get, cells)) or not any(case.chosen(case.rules, c) for c in cells):
        with pytest.raises(pcijax.InputError, match=r"no PCI|no cell in"):
            pcijax.plan(network, rules)
        return
    if seed % 4 == 3:
        stop.set()
    plan = pcijax.plan(network, rules, rsi=seed % 3 == 0, rsi_roots=ROOTS, seed=seed, stop=stop)
    check_plan(case, plan)
    replayed(case, network, plan, tmp_path / "r", [3, 6, 8, 12, 100][seed % 5])


def test_any_plan_is_rolled_out_safely(tmp_path):
    """Shuffled PCIs in a full pool make far more rings of waiting than a search does."""
    seen = Counter()
    for seed in range(SEEDS):
        case, rng = random_case(seed), random.Random(seed)
        case.rules = {"pool": sorted({*case.live} - {-1}), "site_rule": "mod3"}
        final = [pci if pci >= 0 else case.live[0] for pci in case.live]
        for _ in range(len(final) // 2):
            a, b = rng.sample(range(len(final)), 2)
            final[a], final[b] = final[b], final[a]
        plan = plan_to(network := case.read(tmp_path), final, **case.rules)
        if seed % 2:
            plan = with_new_rsis(plan, plannable_runs(network, False, ROOTS))
        seen += replayed(case, network, plan, tmp_path / "r", rng.randint(2, 12), seed % 3 or None)
    assert {"nights", "spares", "blocked", "over_the_limit", "rises"} <= seen.keys()
