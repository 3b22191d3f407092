"""A problem in a file: a benchmark instance in any of its three formats, or an .npz.

The formats are those of C.E. Andrade, L.S. Pessoa and S. Stawiarski, The Physical Cell Identity
Assignment Problem: a Practical Optimization Approach, DOI 10.1109/TEVC.2022.3185927.
"""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TypeAlias

import numpy as np

from pcijax.core import checks
from pcijax.core.errors import InputError
from pcijax.core.problem import NR_PCIS, Problem
from pcijax.core.pytrees import on_host
from pcijax.core.spelling import option
from pcijax.core.types import Values
from pcijax.files.atomic import PathLike, publish
from pcijax.files.instances_npz import npz_of, read_npz
from pcijax.solver import memory
from pcijax.solver.solve import checked_problem

_RELATIONS = ("top_neighbors", "regular_neighbors", "second_level_neighbors")
_INTER_TECHNOLOGY = "num_inter_technology_neighbors"
_FIELD = re.compile(
    r"""^[ \t"]*([a-z]+(?:_[a-z]+)+)\b|;[ \t]*([a-z]+(?:_[a-z]+)+)\b""", re.I | re.M | re.A
)
_JSON = re.compile(r"^[ \t]*\{", re.M)
_COMMENT = re.compile(r"(?:#|//).*|/\*(?s:.*?)\*/")
_PUNCTUATION = str.maketrans(dict.fromkeys('=[],;"', " "))
_UNREAD = ("instance_name", "instance_group", "cp_solver_time", "feasible_solution")
_BYTES_PER_FILE_BYTE = 30  # as Python strings and lists
_CUT_SHORT = "the file is cut short or damaged, so copy it again"
_Fields: TypeAlias = Mapping[str, Values]


def read_instance(path: PathLike) -> Problem:
    """The problem in a file, with its hard rules and live plan. The content tells the format."""
    try:
        needed = Path(path).stat().st_size * _BYTES_PER_FILE_BYTE
        with open(path, "rb") as file:
            if file.peek(2)[:2] == b"PK":
                return read_npz(file)
            memory.require(needed, "use a smaller instance, or an .npz")
            text = _decoded(file.read())
        if not text.strip():
            raise InputError("the file is empty, so copy it again")
        return _problem(_json_fields(text) if _JSON.search(text) else _text_fields(text))
    except OSError as error:
        raise InputError(f"cannot read {path} ({error.strerror}): check the path") from error
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def write_instance(path: PathLike, problem: Problem, *, force: bool = False) -> None:
    """Save a problem, with its rules, as an .npz for `read_instance` and `pcijax solve --graph`.

    `force` lets it replace a file that pcijax did not write.
    """
    publish({Path(path): npz_of(on_host(checked_problem(problem)))}, force=force)


def _decoded(data: bytes) -> str:
    """Everything that matters is ASCII, so only the width of a character has to be found."""
    text = data.decode(json.detect_encoding(data), errors="replace")
    return re.sub("\r\n?", "\n", text.replace("\xa0", " ").rstrip("\x1a"))


def _json_fields(text: str) -> _Fields:
    try:
        return {name.strip().lower(): value for name, value in json.loads(text).items()}
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(
            f"{place} is not valid JSON ({error.msg}): correct it, or copy it again"
        ) from error
    except (RecursionError, ValueError, AttributeError) as error:
        raise InputError(f"this is not the JSON of an instance: {_CUT_SHORT}") from error


def _text_fields(text: str) -> _Fields:
    """The .txt and .dat formats are both names followed by numbers, punctuation aside."""
    text = _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), text)
    marks = list(_FIELD.finditer(text))
    ends = [mark.start() for mark in marks[1:]] + [len(text)]
    fields: dict[str, np.ndarray] = {}
    for mark, end in zip(marks, ends, strict=False):
        name, line = (mark[1] or mark[2]).lower(), text.count("\n", 0, mark.start()) + 1
        if name in fields:
            raise InputError(f"line {line} gives {name} again: keep one instance in a file")
        body = text[mark.end() : end].translate(_PUNCTUATION)
        fields[name] = (
            np.array(body.split()) if name in _UNREAD else _whole_numbers(name, body, line)
        )
    if text.count("[") != text.count("]"):
        raise InputError(f"a list is never closed: {_CUT_SHORT}")
    # The stored solution is never used, but a file that ends inside it has been cut.
    stored = len(fields["feasible_solution"]) if list(fields)[-1:] == ["feasible_solution"] else 0
    if stored and stored < _number(fields, "num_nodes", 1):
        raise InputError(f"the last list ends early: {_CUT_SHORT}")
    for name in _RELATIONS:
        # The .txt format has no heading for a list of pairs: they follow their count.
        if name not in fields and len(counted := fields.get(f"num_{name}", np.empty(0))):
            fields[f"num_{name}"], fields[name] = counted[:1], counted[1:]
    return fields


def _whole_numbers(name: str, body: str, first_line: int) -> np.ndarray:
    try:
        return np.array(body.split(), np.int64)
    except (ValueError, OverflowError) as error:
        word = next(w for w in re.finditer(r"\S+", body) if not re.fullmatch(r"-?\d{1,18}", w[0]))
        line = first_line + body.count("\n", 0, word.start())
        raise InputError(
            f"line {line} has {word[0][:40]!r} where {name} needs a whole number: correct it"
        ) from error


def _problem(fields: _Fields) -> Problem:
    if not fields.keys() & {"num_nodes", "instance_name", "module_k"}:
        raise InputError(
            "this is neither a benchmark instance (.txt, .dat or .json) nor an .npz of arrays: "
            f"a cell sheet is read with {option('relations', like='FILE')}, or by `pcijax plan`"
        )
    cells = _number(fields, "num_nodes", 1)
    modulus = _number(fields, "module_k", 2, checks.MAX_PCIS)
    lowest, highest = (_number(fields, f"{e}_allowed_pci", 0, NR_PCIS - 1) for e in ("min", "max"))
    if lowest > highest:
        raise InputError(f"the pool {lowest} to {highest} is empty: raise max_allowed_pci")
    top, regular, second_level = (_pairs(fields, name, cells) for name in _RELATIONS)
    live = checks.integers("original_pcis", _field(fields, "original_pcis"))
    if live.shape != (cells,):
        raise InputError(f"original_pcis has {live.size} PCIs for {cells} cells: {_CUT_SHORT}")
    if _INTER_TECHNOLOGY in fields and _number(fields, _INTER_TECHNOLOGY, 0):
        raise InputError("inter_technology_neighbors are not supported: remove them")
    return Problem.from_edges(
        cells,
        regular,
        np.full(len(regular), 0.5),  # each way, so that an equal pair costs 1
        neighbours=np.concatenate([top, regular]),
        confusions=second_level,
        derive_confusions=False,
        moduli=[modulus],
    ).with_rules(live=live, pool=range(lowest, highest + 1), differ_mod={modulus: top})


def _field(fields: _Fields, name: str) -> Values:
    if name not in fields:
        raise InputError(f"{name} is missing: {_CUT_SHORT}")
    return fields[name]


def _number(fields: _Fields, name: str, least: int, most: int | None = None) -> int:
    value = _field(fields, name)
    if isinstance(value, np.ndarray):
        if value.size != 1:
            raise InputError(f"{name} needs one number, but has {value.size}: {_CUT_SHORT}")
        value = value.item()
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return checks.whole_number(name, value, least, most)


def _pairs(fields: _Fields, name: str, cells: int) -> np.ndarray:
    count = _number(fields, f"num_{name}", 0)
    ends = checks.integers(name, _field(fields, name))
    if ends.size != 2 * count:
        raise InputError(f"{name} has {ends.size / 2:g} pairs, not {count}: {_CUT_SHORT}")
    return checks.cell_pairs(name, ends.reshape(-1, 2), cells)
