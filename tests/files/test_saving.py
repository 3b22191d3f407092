"""Problems and results that are saved come back whole."""

import json

import jax
import numpy as np
import pytest

import pcijax
from pcijax import InputError, Problem, read_instance, read_result, write_instance, write_result

RULED = (
    Problem.from_edges(
        6, [(0, 1), (1, 2), (2, 3), (1, 4)], [0.1, 2, 3, 4], directed=True, num_pcis=40
    )
    .with_moduli([3, 4], [1, 0.5], only_between={4: [1, 2, 3]})
    .with_rules(
        live=[0, 0, 5, 45, -1, 7],
        locked=[0, 1],
        pool=range(30),
        cell_pools={3: [20, 21], 4: [33]},
        distinct=[(0, 5)],
        differ_mod={3: [(0, 2)], 4: [(0, 2)]},
        same_sss=[[2, 5]],
        max_changes=2,
    )
)


@pytest.mark.parametrize("problem", [RULED, pcijax.rgg(20, 0.3), Problem.from_edges(1, [])])
def test_a_problem_comes_back_with_the_same_arrays(problem, tmp_path):
    write_instance(tmp_path / "p.npz", problem)
    same = jax.tree.map(np.array_equal, problem, read_instance(tmp_path / "p.npz"))
    assert all(jax.tree.leaves(same))


def test_padding_is_left_out(tmp_path):
    small = pcijax.rgg(10, 0.5)
    stacked = pcijax.stack([small, pcijax.rgg(20, 0.5)])
    write_instance(tmp_path / "p.npz", jax.tree.map(lambda leaf: leaf[0], stacked))
    plan = np.arange(10) % 4
    assert pcijax.score(read_instance(tmp_path / "p.npz"), plan) == pcijax.score(small, plan)
    with pytest.raises(InputError, match="stack"):
        write_instance(tmp_path / "p.npz", stacked)


@pytest.fixture(scope="module")
def result():
    impossible = pcijax.rgg(8, 2.0, moduli=[3, 4], modulus_weights=[1, 2], num_pcis=12)
    return pcijax.solve(
        impossible.with_rules(differ_mod={2: [(0, 1), (1, 2), (0, 2)]}), method="mmd-pmd"
    )


def test_a_result_comes_back_whole(result, tmp_path):
    write_result(tmp_path / "r.json", result)
    back = read_result(tmp_path / "r.json")
    assert result.proofs and result.decomposition and len(result.faults.differ_mod)
    for name in vars(result).keys() - {"pci", "faults"}:
        assert getattr(back, name) == getattr(result, name), name
    assert np.array_equal(back.pci, result.pci) and back.summary() == result.summary()
    assert result.as_dict().items() <= json.loads((tmp_path / "r.json").read_text()).items()


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:200], "not a whole result"),
        (lambda text: "[1]", "not a whole result"),
        (lambda text: text.replace('"pci": [', '"pci": [1, '), "not a whole result"),
        (lambda text: text.replace('"version": 1', '"version": 2'), "update pcijax"),
    ],
)
def test_a_damaged_or_later_result_is_refused(result, tmp_path, damage, message):
    write_result(path := tmp_path / "r.json", result)
    path.write_text(damage(path.read_text()))
    with pytest.raises(InputError, match=message):
        read_result(path)


def test_only_our_own_files_are_replaced(result, tmp_path):
    for write, value in [(write_instance, RULED), (write_result, result)]:
        with (path := tmp_path / write.__name__).open("wb") as file:
            np.savez(file, cells=1, edges=[])
        with pytest.raises(InputError, match="did not write it"):
            write(path, value)
        write(path, value, force=True)
        write(path, value)
