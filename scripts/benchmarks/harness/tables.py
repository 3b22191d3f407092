"""The results as Markdown tables."""

from collections.abc import Callable, Iterable, Sequence
from itertools import groupby
from operator import itemgetter
from statistics import fmean
from typing import Any

from benchmarks.harness.contenders import NAMES
from benchmarks.harness.store import Row, Table, settings
from benchmarks.harness.targets import figure
from benchmarks.solver import ablation, real, stats

Cells = dict[tuple[int, float], list[Row]]  # one method's rows for each RGG(N, r)


class NotMeasured(Exception):
    """The CSV files hold nothing for this table or plot."""


def measured(name: str, keep: Callable[[Row], Any] = bool) -> list[Row]:
    if rows := list(filter(keep, Table(name).rows)):
        return rows
    raise NotMeasured


def grouped(rows: Iterable[Row], *columns: str) -> dict[Any, list[Row]]:
    key = itemgetter(*columns)
    return {value: list(group) for value, group in groupby(sorted(rows, key=key), key)}


def mean(rows: Iterable[Row], column: str) -> float:
    return fmean(row[column] for row in rows)


def by_method(rows: Iterable[Row]) -> dict[str, list[Row]]:
    """In the usual order of the methods, with any outside ones last."""
    groups = grouped(rows, "method")
    return {name: groups[name] for name in (*NAMES, *groups) if name in groups}


def comparison() -> tuple[dict[str, Cells], str]:
    """The grid at its longest limit, on the instances that every method has, and a caption."""
    timed = measured("grid", itemgetter("limit"))
    (limit, cores), rows = max(grouped(timed, "limit", "cores").items())
    complete = [
        row
        for setting in grouped(rows, "cells", "radius").values()
        for instance in grouped(setting, "seed").values()
        if len(instance) == len(by_method(setting))
        for row in instance
    ]
    methods = {name: grouped(own, "cells", "radius") for name, own in by_method(complete).items()}
    if not methods:
        raise NotMeasured
    fewest = min(len(group) for cells in methods.values() for group in cells.values())
    return methods, f"Means of {fewest} instance(s), at most {limit:g} s each on {cores} core(s)."


def _markdown(rows: Sequence[Row]) -> str:
    def text(value: Any) -> str:
        number = isinstance(value, int | float) and not isinstance(value, bool)
        return figure(value) if number else "" if value is None else str(value)

    columns = list(dict.fromkeys(column for row in rows for column in row))
    lines = [columns, ["---"] * len(columns), *([text(r.get(c)) for c in columns] for r in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _columns(name: str, columns: str, order: Sequence[str] = ()) -> Callable[[], str]:
    """A table of a file's own columns, each given as `column` or `column=heading`."""
    pairs = [
        (word.split("=")[0], word.split("=")[-1].replace("_", " ")) for word in columns.split()
    ]

    def table() -> str:
        rows = sorted(measured(name), key=lambda row: [row[column] for column in order])
        return _markdown([{title: row.get(column) for column, title in pairs} for row in rows])

    return table


def _machine() -> str:
    rows = [row for path in settings().results.glob("*.csv") for row in Table(path.stem).rows]
    if not rows:
        raise NotMeasured
    return "\n".join(
        f"- {column.capitalize()}: {'; '.join(sorted({row[column] for row in rows}))}"
        for column in ("hardware", "versions", "commit")
    )


def _real() -> str:
    rows = measured("real", lambda row: row["limit"] == real.official_limit(row["instance"]))
    rows = [row for row in rows if (row["method"], row["seed"]) == ("anneal", 0)]
    if not rows:
        raise NotMeasured
    rows = max(grouped(rows, "cores").values(), key=len)
    summary = []
    for group, own in (grouped(rows, "group") | {"all": rows}).items():
        count = real.tally(own)
        summary.append(
            {"group": group}
            | {name: count[name] for name in ("instances", "valid", "wins", "ties", "losses")}
            | {
                f"{name} on ties (published)": f"{count[name]:,} ({count[f'published_{name}']:,})"
                for name in ("changes", "shuffles")
            }
        )
    notable = [
        {"instance": row["instance"], "valid": "yes" if row["valid"] else "no"}
        | {"mod-4 pairs": row["interference"], "published best": row["published_pairs"]}
        for row in sorted(rows, key=itemgetter("instance"))
        if row["cells"] > 1000 or real.verdict(row) == "loss"
    ]
    parts = [f"`anneal` on {rows[0]['cores']} core(s):", _markdown(summary)]
    if notable:
        parts += ["The networks of over 1,000 cells, and every loss:", _markdown(notable)]
    return "\n\n".join(parts)


def _default_grid() -> str:
    """The run of the default method that has the most instances."""
    rows = measured("grid", lambda row: row["method"] == "default")
    runs = grouped((row | {"limit": row["limit"] or 0} for row in rows), "limit", "cores")
    (limit, cores), rows = max(runs.items(), key=lambda run: len(run[1]))
    table = [
        {"graph": f"RGG{setting}", "instances": len(own), "valid": sum(r["valid"] for r in own)}
        | {f"mean {column}": mean(own, column) for column in ("interference", "seconds")}
        for setting, own in grouped(rows, "cells", "radius").items()
    ]
    allowed = f"a limit of {limit:g} s" if limit else "no time limit"
    return f"On {cores} core(s), with {allowed}:\n\n{_markdown(table)}"


def _compared_grid() -> str:
    def entry(rows: list[Row]) -> str:
        conflicts = mean(rows, "conflicts")
        return figure(mean(rows, "interference")) + (f" ({figure(conflicts)})" if conflicts else "")

    methods, caption = comparison()
    table = [
        {"N, r": "{}, {}".format(*setting)}
        | {name: entry(cells[setting]) for name, cells in methods.items() if setting in cells}
        for setting in sorted({setting for cells in methods.values() for setting in cells})
    ]
    return f"Interference, and any conflicts in brackets. {caption}\n\n{_markdown(table)}"


def _stats() -> str:
    return _markdown(
        [
            {"graph": f"RGG{setting}", "instances": len(rows)} | stats.beside_paper(rows)
            for setting, rows in grouped(measured("stats"), "cells", "radius").items()
        ]
    )


def _ablation() -> str:
    groups = grouped(measured("ablation"), "block", "relaxation")
    columns = ablation.ENDINGS | {"seconds": "seconds to relax"}
    return _markdown(
        [
            {"graph/k": block, "relaxation": relaxation, "seeds": len(rows)}
            | {title: mean(rows, column) for column, title in columns.items()}
            for (block, relaxation), rows in groups.items()
        ]
    )


_COMMAND = "interference faults seconds compile_seconds gigabytes=GB"
TABLES: dict[str, Callable[[], str]] = {
    "machine": _machine,
    "targets": _columns("targets", "subcommand name=figure measured target verdict"),
    "cold": _columns(
        "cold", f"method cells radius {_COMMAND} yardstick_seconds", ("method", "cells", "radius")
    ),
    "race": _columns(
        "race",
        "cells radius seed yardstick_interference yardstick_seconds interference seconds ratio",
        ("cells", "radius", "seed"),
    ),
    "real": _real,
    "default-grid": _default_grid,
    "grid": _compared_grid,
    "stats": _stats,
    "ablation": _ablation,
    "gset": _columns(
        "gset", "graph method cut best_known short_by seconds", ("best_known", "method")
    ),
    "peers": _columns("peers", "instance limit=seconds default anneal cp-sat", ("instance",)),
    "scale": _columns(
        "scale",
        f"method cells hub_degree relations {_COMMAND} yardstick_seconds",
        ("method", "hub_degree", "cells"),
    ),
}
