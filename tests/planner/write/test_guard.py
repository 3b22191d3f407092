"""No writer replaces an input, or writes a plan into another network's sheet."""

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
    with pytest.raises(InputError, match=r"also an input|would replace"):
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
