"""Reading instances in their three formats and as .npz, and writing files safely."""

import json
import re

import jax
import numpy as np
import pytest
import scipy.sparse as sp

import pcijax
from pcijax import InputError, Problem, read_instance

FIELDS = {
    "instance_name": "five_cells",
    "min_allowed_pci": 10,
    "max_allowed_pci": 29,
    "module_k": 4,
    "num_nodes": 5,
    "num_top_neighbors": 1,
    "top_neighbors": [[0, 1]],
    "num_regular_neighbors": 2,
    "regular_neighbors": [[1, 2], [2, 3]],
    "num_second_level_neighbors": 1,
    "second_level_neighbors": [[0, 4]],
    "original_pcis": [10, 11, 12, 13, 400],
    "cp_solver_time": 0.5,
    "feasible_solution": [10, 11, 12, 13, 14],
}


def as_txt(fields):
    lines = []
    for name, value in fields.items():
        if not isinstance(value, list):
            lines.append(f"{name} {value}")
        elif name.endswith("neighbors"):
            lines += [f"{i} {j}" for i, j in value]
        else:
            lines += [name, *map(str, value)]
    return "\n".join(lines) + "\n"


def as_dat(fields):
    return "".join(f"{name} = {json.dumps(value)};\n" for name, value in fields.items())


FORMATS = [as_txt, as_dat, json.dumps]


@pytest.fixture
def read(tmp_path):
    def read(text=None, encoding="utf-8", **arrays):
        with (tmp_path / "instance").open("wb") as file:
            np.savez(file, **arrays) if text is None else file.write(text.encode(encoding))
        return read_instance(tmp_path / "instance")

    return read


def assert_same(first, second):
    jax.tree.map(np.testing.assert_array_equal, first, second)


@pytest.mark.parametrize("write", FORMATS)
def test_each_field_becomes_its_rule(read, write):
    problem = read(write(FIELDS))
    figures = pcijax.score(problem, [10, 11, 15, 19, 12])
    assert (figures.interference, figures.valid, figures.changes) == (2, True, 3)
    faults = pcijax.faults(problem, [10, 14, 9, 9, 10])
    assert faults.differ_mod.tolist() == [[0, 1]]
    assert faults.collisions.tolist() == [[2, 3]]
    assert faults.confusions.tolist() == [[0, 4]]
    assert faults.pool.tolist() == [2, 3]
    assert pcijax.score(problem, [10, 11, 10, 11, 29]).valid  # only listed pairs are confused


@pytest.mark.parametrize("write", FORMATS)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_the_way_a_file_was_saved_does_not_matter(read, write, encoding):
    saved = ("\n" + write(FIELDS).replace("five", "fünf") + "\n\n").replace("\n", " \r\n")
    assert_same(read(saved.replace("1 2", "1\t2"), encoding), read(write(FIELDS)))


@pytest.mark.parametrize("write", FORMATS)
def test_the_stored_solution_is_not_used(read, write):
    without = {name: value for name, value in FIELDS.items() if name != "feasible_solution"}
    assert_same(read(write(without)), read(write(FIELDS)))


@pytest.mark.parametrize("write", FORMATS)
def test_a_file_cut_anywhere_in_its_data_is_refused(read, write):
    text = write(FIELDS)
    for end in [*range(text.index("400") + 1), text.rindex("13")]:
        with pytest.raises(InputError, match="instance"):
            read(text[:end])


@pytest.mark.parametrize("write", FORMATS)
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"top_neighbors": [[0, 5]]}, "top_neighbors has cell 5"),
        ({"num_regular_neighbors": 3}, "2 pairs, not 3"),
        ({"module_k": 1}, "module_k must be a whole number of at least 2"),
        ({"min_allowed_pci": 30}, "pool 30 to 29 is empty"),
        ({"max_allowed_pci": 5000}, "at most 1007"),
        ({"num_nodes": 10**12}, "cut short"),
        ({"num_inter_technology_neighbors": 1}, "not supported"),
    ],
)
def test_bad_fields_are_named(read, write, change, message):
    with pytest.raises(InputError, match=message):
        read(write({**FIELDS, **change}))


def test_a_word_among_the_numbers_is_located(read):
    with pytest.raises(InputError, match="line 10 has 'x'"):
        read(as_txt(FIELDS).replace("2 3", "2 x"))


def test_real_instances_agree_across_formats_and_with_their_own_solution(shared):
    stem = shared / "data/att/pci_001_n0030_full"
    txt, dat, js = (read_instance(stem.with_suffix(end)) for end in (".txt", ".dat", ".json"))
    assert_same(txt, dat)
    assert_same(txt, js)
    fields = json.loads(stem.with_suffix(".json").read_text())
    plan = fields["feasible_solution"]
    figures = pcijax.score(txt, plan)
    assert figures.valid
    pairs = fields["regular_neighbors"]
    assert figures.interference == sum(plan[i] % 4 == plan[j] % 4 for i, j in pairs)


def test_an_npz_carries_every_rule(read):
    network = {
        "cells": 4,
        "edges": [(0, 1), (1, 2)],
        "weights": [2.0, 0.5],
        "directed": True,
        "confusions": [(0, 3)],
        "moduli": [3, 6],
        "modulus_weights": [1, 0.5],
        "num_pcis": 504,
    }
    rules = {"live": [0, 1, 2, -1], "locked": [0], "pool": range(30), "max_changes": 1}
    tables = {"cell_pools": [(3, 7), (3, 8)], "differ_mod": [(0, 1, 3)], "same_sss": [5, 5, -1, -1]}
    expected = Problem.from_edges(**network).with_rules(
        **rules, cell_pools={3: [7, 8]}, differ_mod={3: [(0, 1)]}, same_sss=[[0, 1]]
    )
    assert_same(read(version=1, **network, **rules, **tables), expected)


def test_an_npz_may_hold_a_dense_or_a_scipy_matrix(read, tmp_path):
    matrix = np.array([[0, 2.0, 0], [1, 0, 0], [0, 4, 0]])
    sp.save_npz(tmp_path / "w.npz", sp.csr_array(matrix))
    assert_same(read_instance(tmp_path / "w.npz"), Problem.from_matrix(matrix))
    assert_same(read(matrix=matrix), Problem.from_matrix(matrix))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "version 2"),
        ({"lockd": [0]}, "'lockd' has no meaning"),
        ({"weights": [np.nan]}, "finite"),
        ({"weights": np.array([{}])}, "numeric arrays"),
        ({"cells": [2, 2]}, "one number"),
        ({"cells": 10**13}, "of memory"),
        ({"differ_mod": [(0, 1)]}, re.escape("rows of (cell, cell, k)")),
    ],
)
def test_bad_arrays_are_named(read, change, message):
    with pytest.raises(InputError, match=message):
        read(**{"cells": 2, "edges": [(0, 1)], **change})


def test_a_truncated_npz_is_refused(tmp_path):
    path = tmp_path / "cut.npz"
    np.savez(path, cells=2, edges=[(0, 1)])
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(InputError, match="not a whole"):
        read_instance(path)
