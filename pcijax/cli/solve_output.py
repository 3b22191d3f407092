"""`pcijax solve`: what it writes and prints."""

from pathlib import Path
from statistics import fmean
from typing import TYPE_CHECKING, Any, TypedDict

from pcijax.bound.gap import gap, sentence
from pcijax.core.scoring import badness
from pcijax.core.spelling import counted
from pcijax.files.atomic import publish
from pcijax.solver.result import JSON_VERSION, Result, figure

if TYPE_CHECKING:
    from pcijax.bound.certify import Bound


class Answer(TypedDict):
    """One instance's result as plain data, which can travel between processes."""

    instance: int
    pci: list[int]
    badness: tuple[tuple[int, int], float, int]
    figures: dict[str, Any]  # the JSON object
    summary: str
    faults: list[str]
    method_lines: list[str]


def answer_of(instance: int, seed: int, result: Result, bound: "Bound | None") -> Answer:
    figures = {"version": JSON_VERSION, "instance": instance, "seed": seed, **result.as_dict()}
    summary = result.summary()
    if bound is not None:
        interference, early = result.score.interference, bound.stopped_early
        figures |= {"lower_bound": float(bound), "gap": gap(bound, interference)}
        figures |= {"bound_stopped_early": early}
        summary += "\n" + _claim(bound, interference, early)
    return Answer(
        instance=instance,
        pci=result.pci.tolist(),
        badness=badness(result.score),
        figures=figures,
        summary=summary,
        faults=result.fault_lines(),
        method_lines=result.method_lines(),
    )


def _claim(bound: float, interference: float, early: bool) -> str:
    return sentence(bound, interference) + (" (the proof was stopped early)" if early else "")


def plan_bytes(cells: int, instances: int) -> int:
    """About the size of the plan file."""
    row = f"{instances},{cells},999\n" if instances > 1 else f"{cells},999\n"
    return len(row) * cells * instances


def write_plans(path: Path, answers: list[Answer], force: bool) -> None:
    batch = len(answers) > 1
    parts = ["instance,cell,pci\n" if batch else "cell,pci\n"]
    for answer in answers:
        prefix = f"{answer['instance']}," if batch else ""
        parts.append("".join(f"{prefix}{cell},{pci}\n" for cell, pci in enumerate(answer["pci"])))
    publish({path: "".join(parts).encode()}, force=force)


def batch_summary(answers: list[Answer]) -> str:
    """A row for each instance, then the means."""
    records = [answer["figures"] for answer in answers]
    counts = ("collisions", "confusions", "rule_violations")
    parts = [record["interference_by_modulus"] for record in records]
    means = {modulus: fmean(part[modulus] for part in parts) for modulus in parts[0]}
    table = [
        ["instance", "interference", *(f"mod {modulus}" for modulus in means)]
        + [name.replace("_", " ") for name in counts]
    ]
    for record, part in zip(records, parts, strict=True):
        amounts = map(figure, [record["interference"], *part.values()])
        table.append([str(record["instance"]), *amounts, *(f"{record[c]:,}" for c in counts)])
    table.append(["mean", *map(figure, [sum(means.values()), *means.values()]), "", "", ""])
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]

    after: dict[str, list[float]] = {}
    for record in records:
        for stage in record["stages"]:
            after.setdefault(stage["name"], []).append(stage["interference"])
    slowest = max(records, key=lambda record: record["seconds"])
    valid = sum(record["valid"] for record in records)
    ending = ", stopped early" if any(record["interrupted"] for record in records) else ""
    return "\n".join(
        [
            f"{slowest['method']}: {valid} of {len(records)} plans valid, "
            f"{counted(slowest['cells'], 'cell')} each{ending}",
            *("  " + "  ".join(map(str.rjust, row, widths)).rstrip() for row in table),
            *(f"  mean after {name}: {figure(fmean(values))}" for name, values in after.items()),
            f"  time: {slowest['seconds']:.1f} s, {slowest['compile_seconds']:.1f} s compiling",
            f"  device: {slowest['device']}",
            *(
                f"instance {r['instance']}: "
                + _claim(r["lower_bound"], r["interference"], r["bound_stopped_early"])
                for r in records
                if "lower_bound" in r
            ),
            *dict.fromkeys(line for answer in answers for line in answer["method_lines"]),
        ]
    )
