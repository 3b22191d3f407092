"""A result in a file: the object that `pcijax solve --json` prints, with the plan added."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pcijax.core import checks
from pcijax.core.errors import InputError
from pcijax.core.proofs import Proof, Reason
from pcijax.core.scoring import Faults, Score
from pcijax.files.atomic import PathLike, publish
from pcijax.solver.result import JSON_VERSION, PolishReason, Result, Stage

_FORMAT = "pcijax result"
_SINGLE_CELLS = ("pool", "locked")


def write_result(path: PathLike, result: Result, *, force: bool = False) -> None:
    """Save a result as JSON. `force` lets it replace a file that pcijax did not write."""
    if not isinstance(result, Result):
        raise InputError(f"expected a Result of solve, not {type(result).__name__}")
    record = {
        "format": _FORMAT,
        "version": JSON_VERSION,
        **result.as_dict(),
        "pci": result.pci,
        "decomposed_weights": result.decomposition and result.decomposition.weights,
        "history": result.history,
        "faults": vars(result.faults),
        "proofs": [vars(proof) | {"reason": proof.reason.name.lower()} for proof in result.proofs],
    }
    text = json.dumps(record, default=lambda array: array.tolist())
    publish({Path(path): f"{text}\n".encode()}, force=force)


def read_result(path: PathLike) -> Result:
    """The result that `write_result` saved."""
    try:
        record = json.loads(Path(path).read_bytes())
        if record["format"] != _FORMAT:
            raise KeyError("format")
        if record["version"] == JSON_VERSION:
            return _result(record)
    except OSError as error:
        raise InputError(f"cannot read {path} ({error.strerror}): check the path") from error
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"{path} is not a whole result: save it with write_result") from error
    raise InputError(f"{path} has version {record['version']}, not {JSON_VERSION}: update pcijax")


def _result(record: dict[str, Any]) -> Result:
    score, found = Score.from_dict(record), dict(record["faults"])
    for kind in found.keys() - {"excess_changes"}:
        cells = checks.indices(kind, found[kind], score.cells)
        found[kind] = cells if kind in _SINGLE_CELLS else cells.reshape(-1, 2)
    reason = record["polish_reason"]
    result = Result(
        pci=checks.one_each("pci", checks.integers("pci", record["pci"]), score.cells).astype(
            np.int32
        ),
        score=score,
        faults=Faults(**found),
        proofs=tuple(
            Proof(**p | {"reason": Reason[p["reason"].upper()]}) for p in record["proofs"]
        ),
        history=tuple(record["history"]),
        stages=tuple(Stage(s["name"], Score.from_dict(s), s["seconds"]) for s in record["stages"]),
        polish_reason=reason and PolishReason[reason.upper()],
        **{k: record[k] for k in ("method", "seconds", "compile_seconds", "device", "interrupted")},
    )
    if parts := record.get("decomposition"):
        from pcijax.mmd.decomposition import decompose

        return replace(
            result, decomposition=decompose(parts["moduli"], record["decomposed_weights"])
        )
    return result
