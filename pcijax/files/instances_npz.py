"""A problem as an .npz of arrays, named after the arguments of `Problem`'s constructors."""

import io
import zipfile
import zlib
from typing import IO, Any, TypeAlias

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from pcijax.core import checks
from pcijax.core.errors import InputError
from pcijax.core.pair_graphs import COLLISION, CONFUSION, DISTINCT
from pcijax.core.problem import NO_LIMIT, Problem
from pcijax.files.ours import INSTANCE_MARK
from pcijax.solver import memory

VERSION = 1
_EDGES = ("cells", "edges", "weights", "directed")
_OPTIONS = (
    *("neighbours", "confusions", "derive_confusions", "carriers"),
    *("moduli", "modulus_weights", "num_pcis"),
)
_RULES = (
    *("live", "locked", "pool", "cell_pools"),
    *("distinct", "differ_mod", "same_sss", "max_changes"),
)
_PARTIAL = "only_between"
_SCALARS = ("version", "cells", "directed", "derive_confusions", "num_pcis", "max_changes")
# A file's arrays become keyword arguments, which `Problem` checks as it would a caller's.
_Arguments: TypeAlias = dict[str, Any]
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, ValueError, NotImplementedError, RuntimeError)


def load_arrays(file: IO[bytes]) -> dict[str, np.ndarray]:
    """The arrays of an .npz. Nothing is ever unpickled."""
    try:
        with zipfile.ZipFile(file) as archive:
            members = archive.infolist()
            memory.require(sum(member.file_size for member in members), "use a smaller file")
            return {
                member.filename.removesuffix(".npy"): np.lib.format.read_array(archive.open(member))
                for member in members
            }
    except InputError:
        raise
    except (*_DAMAGE, MemoryError) as error:
        raise InputError(
            "this is not a whole .npz of numeric arrays: save it again with numpy.savez, "
            "or for a cell sheet use `pcijax plan`"
        ) from error


def read_npz(file: IO[bytes]) -> Problem:
    arrays: _Arguments = load_arrays(file)
    if {"format", "shape", "data"} <= arrays.keys():
        return _from_scipy(file)
    for name in arrays.keys() & _SCALARS:
        value = checks.integers(name, arrays[name])
        if value.size != 1:
            raise InputError(f"{name} must be one number, not an array of shape {value.shape}")
        arrays[name] = value.item()
    if (version := arrays.pop("version", VERSION)) != VERSION:
        raise InputError(f"this is version {version} of the format, not {VERSION}: update pcijax")
    known = (*(("matrix",) if "matrix" in arrays else _EDGES), *_OPTIONS, *_RULES, _PARTIAL)
    if unknown := sorted(arrays.keys() - known):
        raise InputError(f"the array {unknown[0]!r} has no meaning here: use {', '.join(known)}")
    for name in arrays.keys() & {"moduli", "modulus_weights", "pool"}:
        convert = checks.numbers if name == "modulus_weights" else checks.integers
        arrays[name] = convert(name, arrays[name]).ravel().tolist()
    rules = {name: arrays.pop(name) for name in _RULES if name in arrays}
    table = _table(_PARTIAL, arrays.pop(_PARTIAL, ()), ("modulus", "cell"))
    problem = Problem.from_matrix(**arrays) if "matrix" in arrays else _from_edges(arrays)
    between = _grouped(table[:, 0], table[:, 1])
    problem = problem.with_moduli(problem.moduli, problem.modulus_weights, only_between=between)
    return problem.with_rules(**_rule_arguments(rules, problem.size))


def npz_of(problem: Problem) -> bytes:
    """The file that `read_npz` reads as this problem, without its padding."""
    cells, (edges, weights) = problem.num_cells, problem.interference.pairs()
    conflicts, reasons = problem.conflicts.pairs()
    own = np.flatnonzero(problem.pool_of[:cells])
    owner, pci = np.nonzero(problem.pools[problem.pool_of[own]])
    sharing = problem.same_sss.to_scipy()[:cells, :cells]
    partial = [each for each in problem.partial_moduli if each.cells.any()]
    weight_of = {each.modulus: each.weight for each in partial}
    weighted = zip(problem.moduli, problem.modulus_weights, strict=True)
    arrays: _Arguments = {
        "version": VERSION,
        "cells": cells,
        "edges": edges,
        "weights": weights,
        "neighbours": conflicts[reasons & COLLISION > 0],
        "confusions": conflicts[reasons & CONFUSION > 0],
        "derive_confusions": False,
        "moduli": problem.moduli,
        "modulus_weights": [weight_of.get(modulus, weight) for modulus, weight in weighted],
        "num_pcis": problem.num_pcis,
        "live": problem.live[:cells],
        "locked": problem.locked[:cells],
        "pool": np.flatnonzero(problem.pools[0]),
        "cell_pools": np.column_stack([own[owner], pci]),
        "distinct": conflicts[reasons & DISTINCT > 0],
        "differ_mod": np.column_stack(problem.differ_mod.pairs()),
        "same_sss": np.where(np.diff(sharing.indptr), connected_components(sharing, False)[1], -1),
    }
    if problem.max_changes != NO_LIMIT:
        arrays["max_changes"] = problem.max_changes
    if partial:
        arrays[_PARTIAL] = [(m.modulus, cell) for m in partial for cell in np.flatnonzero(m.cells)]
    np.savez_compressed(file := io.BytesIO(), **arrays)
    with zipfile.ZipFile(file, "a") as archive:
        archive.comment = INSTANCE_MARK
    return file.getvalue()


def _from_scipy(file: IO[bytes]) -> Problem:
    file.seek(0)
    try:
        matrix = sp.load_npz(file)
        if hasattr(matrix, "check_format"):
            matrix.check_format()
        matrix = sp.coo_array(matrix)
    except (*_DAMAGE, KeyError, TypeError) as error:
        raise InputError(f"the SciPy matrix is damaged ({error}): save it again") from error
    _require_memory(matrix.shape[0], matrix.nnz, matrix.coords[0])
    return Problem.from_matrix(matrix)


def _from_edges(arrays: _Arguments) -> Problem:
    if missing := [name for name in ("cells", "edges") if name not in arrays]:
        raise InputError(f"the array {missing[0]!r} is missing: save cells and edges, or matrix")
    cells = checks.whole_number("cells", arrays["cells"], 1)
    name = "neighbours" if "neighbours" in arrays else "edges"
    lists = checks.cell_pairs(name, arrays[name], cells)
    listing = lists[:, 0] if name == "neighbours" or arrays.get("directed") else lists
    derived = arrays.get("derive_confusions", True)
    _require_memory(cells, arrays["edges"].size, listing if derived else listing[:0])
    return Problem.from_edges(**arrays)


def _require_memory(cells: int, entries: int, listing: np.ndarray) -> None:
    """A small file can hold a huge problem: the cells on one list all conflict with each other."""
    longest = float(np.unique(listing, return_counts=True)[1].max(initial=0))
    size = memory.Size(cells, entries, entries + min(longest, cells) ** 2)
    memory.require_for_building(size, "use fewer cells, or shorten the longest neighbour list")


def _rule_arguments(rules: _Arguments, cells: int) -> _Arguments:
    """Turn the rules that are stored as tables into the mappings that `with_rules` takes."""
    if "cell_pools" in rules:
        table = _table("cell_pools", rules["cell_pools"], ("cell", "PCI"))
        rules["cell_pools"] = _grouped(table[:, 0], table[:, 1])
    if "differ_mod" in rules:
        table = _table("differ_mod", rules["differ_mod"], ("cell", "cell", "k"))
        rules["differ_mod"] = _grouped(table[:, 2], table[:, :2])
    if "same_sss" in rules:
        labels = checks.one_each("same_sss", checks.integers("same_sss", rules["same_sss"]), cells)
        members = np.flatnonzero(labels >= 0)
        rules["same_sss"] = list(_grouped(labels[members], members).values())
    return rules


def _table(name: str, values: np.ndarray, columns: tuple[str, ...]) -> np.ndarray:
    table = checks.integers(name, values)
    if table.size and (table.ndim != 2 or table.shape[1] != len(columns)):
        raise InputError(f"{name} must have rows of ({', '.join(columns)}), not {table.shape}")
    return table.reshape(-1, len(columns))


def _grouped(labels: np.ndarray, rows: np.ndarray) -> dict[int, np.ndarray]:
    order = np.argsort(labels, kind="stable")
    distinct, firsts = np.unique(labels[order], return_index=True)
    return dict(zip(distinct.tolist(), np.split(rows[order], firsts)[1:], strict=True))
