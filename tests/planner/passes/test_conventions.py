"""The conventions of a live plan are found, kept, followed by new masts, and can be turned off."""

import numpy as np
import pytest
from plan_cases import by_mast, grid, network_of, shuffled

from pcijax import Rules, audit, plan

QUICK = 0.1


def found(rows, **rules):
    return {one.name: one for one in audit(network_of(rows), Rules(**rules)).model.conventions}


def test_a_convention_needs_four_masts_in_five():
    def with_split(count):
        return grid(5, lambda m, s, c: 3 * m + s + 90 * (s == 2 and m < count))

    assert (found(with_split(5))["sss"].following, found(with_split(5))["sss"].out_of) == (20, 25)
    assert "sss" not in found(with_split(6))


@pytest.mark.parametrize("seed", range(5))
def test_a_random_plan_has_no_conventions(seed):
    rng = np.random.default_rng(seed)
    rows = grid(6, lambda *_: rng.integers(504), 2, **{"class": lambda m: "ab"[m % 7 == 0]})
    assert not found(rows)


def test_options_turn_conventions_off():
    rows = grid(3, carriers=2)
    assert found(rows).keys() == {"sss", "azimuth", "sector"}
    assert found(rows, ignore_conventions=["sss", "sector"]).keys() == {"azimuth"}
    assert found(rows, same_pci_per_sector=False).keys() == {"sss", "azimuth"}
    assert not found(rows, ignore_conventions="all") and not found(rows, site_rule="mod3")


def test_new_masts_and_cells_look_like_the_live_ones():
    def pci(mast, sector, carrier):
        is_new = mast in (7, 8) or (mast, sector) == (11, 1) or (mast, carrier) == (12, 1)
        return None if is_new else 3 * mast + sector + 400 // 3 * 3 * (mast % 4 == 0)

    network = network_of(grid(5, pci, 2, **{"class": lambda m: "macro" if m % 4 else "micro"}))
    result = plan(network, Rules(only_new=True))
    masts = by_mast(network, result.pci)
    for (site, _), pcis in masts.items():
        assert pcis == [pcis[0] // 3 * 3 + sector for sector in range(3)] == masts[site, 0]
        assert (pcis[0] >= 399) == (int(site[1:]) % 4 == 0)
    assert result.after.score.valid and not any(kept.gave_way for kept in result.conventions)
    assert "for the class micro (100%)" in result.summary()


def test_many_new_masts_follow_the_conventions_too():
    def pci(mast, sector, carrier):
        return 3 * mast + (sector + mast) % 3 if mast < 11 else None

    network = network_of(grid(5, pci))
    result = plan(network, Rules(only_new=True), effort=QUICK)
    for pcis in by_mast(network, result.pci).values():
        assert len({pci // 3 for pci in pcis}) == 1 and set(np.diff(pcis) % 3) == {1}
    assert result.after.score.valid


def test_clockwise_residues_are_only_turned():
    network = network_of(grid(5, lambda m, s, c: 3 * m + (s + m * m // 2) % 3))
    result = plan(network, Rules(min_gain=0.01), effort=QUICK)
    assert result.after.score.interference < 0.9 * result.before.score.interference
    for pcis in by_mast(network, result.pci).values():
        assert len({pci // 3 for pci in pcis}) == 1 and set(np.diff(pcis) % 3) == {1}


def test_a_convention_gives_way_only_to_a_fault_and_the_plan_says_where():
    rows = grid(3, shuffled(0))
    rows[0]["pci"], rows[3]["pci"] = rows[3]["pci"], rows[3]["pci"]
    for cell in 1, 2:
        rows[cell]["pci"] = 3 + (rows[0]["pci"] + cell) % 3
    free = plan(network_of(rows), Rules(faults_only=True))
    assert free.after.score.valid and not free.conventions[0].gave_way
    # With its mates and its rival locked, the cell has to leave their SSS.
    rows = [row | {"locked": "yes" if cell else "no"} for cell, row in enumerate(rows)]
    forced = plan(network_of(rows))
    assert forced.acceptable and forced.conventions[0].gave_way == (0,)
    assert "M0-00" in forced.summary().splitlines()[0]
    assert forced.as_dict()["conventions"][0]["gave_way"] == ["M0-00"]


def test_two_new_neighbours_that_are_planned_apart_seldom_clash():
    live, clashes = grid(7, shuffled(0)), 0

    def pcis_of(site, lat, lon):
        place = {"site": site, "pci": None, "lat": lat, "lon": lon}
        new = [row | place | {"cell": f"{site}-{n}"} for n, row in enumerate(live[:3])]
        return set(plan(network_of(live + new), Rules(only_new=True)).pci[-3:])

    for trial in range(20):
        lat, lon = 48.011 + 0.0015 * trial, 11.02 + 0.002 * trial
        first = pcis_of(f"A{trial}", lat, lon)
        clashes += bool(first & pcis_of(f"B{trial}", lat + 0.00225, lon))
    assert clashes <= 2 and first == pcis_of(f"A{trial}", lat, lon)
