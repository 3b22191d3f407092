"""The paper's three heat maps, and quality against time."""

import functools
from collections.abc import Callable, Iterable, Sequence
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from statistics import fmean, stdev
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from benchmarks.harness.contenders import NAMES
from benchmarks.harness.store import Row, Table
from benchmarks.harness.targets import figure

_PERCENT_TICKS = (0, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500)
_COLOURS = 96  # a palette keeps the files small
_Cells = dict[tuple[int, float], list[Row]]  # one method's rows for each RGG(N, r)
_Cell = tuple[float, str]  # the value that sets a square's colour, and its text


class NotMeasured(Exception):
    """The CSV files hold nothing for this plot."""


def heat_maps(path: Path) -> None:
    """The grid at its longest limit."""
    _, rows = max(_grouped(_measured("grid"), "limit", "cores").items())
    draw_heat_maps(rows, path)


def draw_heat_maps(rows: Sequence[Row], path: Path) -> None:
    """The paper's Figure 3, on the instances that every method has."""
    methods = _comparison(rows)
    settings = sorted({setting for cells in methods.values() for setting in cells})
    panels: dict[str, Callable[[Sequence[Row]], _Cell]] = {
        "Interference, and % above the best method on the same instance": _interference_cell,
        "Collisions and confusions": functools.partial(_plain_cell, "conflicts"),
        "Seconds, compilation aside (* the limit ended at least one run)": _seconds_cell,
    }
    size = 2.5 + 1.15 * max(len(settings), 5), 2.2 + 1.25 * len(methods)
    canvas = Figure(figsize=size, layout="constrained")
    for axes, (title, cell) in zip(canvas.subplots(3, sharex=True), panels.items(), strict=True):
        table = [
            [cell(cells[setting]) if setting in cells else (np.nan, "") for setting in settings]
            for cells in methods.values()
        ]
        _heat_map(axes, table)
        axes.set_title(title, loc="left", fontsize=11)
        axes.set_yticks(range(len(methods)), list(methods))
        axes.set_xticks(range(len(settings)), [f"N = {n}\nr = {r}" for n, r in settings])
    fewest = min(len(group) for cells in methods.values() for group in cells.values())
    canvas.supxlabel(
        f"Mean ± standard deviation over {fewest} instance(s), with at most "
        f"{rows[0]['limit']:g} s each on {rows[0]['cores']} core(s).",
        fontsize=10,
    )
    _save(canvas, path)


def quality_against_time(path: Path) -> None:
    curves = _grouped(_measured("curve"), "cells", "radius", "cores")
    (cells, radius, cores), rows = max(curves.items(), key=lambda curve: len(curve[1]))
    lines = _by_method(rows)
    if yardstick := _grouped(Table("curve-yardstick").rows, "cells", "radius").get((cells, radius)):
        # It ignores conflicts, so it makes no valid plan.
        lines["yardstick (Numba)"] = [
            {name: row[f"yardstick_{name}"] for name in ("seconds", "interference")}
            | {"valid": False}
            for row in yardstick
        ]
    lowest = min(row["interference"] for line in lines.values() for row in line)
    canvas = Figure(figsize=(8.5, 4.6), layout="constrained")
    axes = canvas.subplots()
    for name, line in lines.items():
        points = sorted((row["seconds"], row["interference"], row["valid"]) for row in line)
        seconds, interference, valid = map(np.array, zip(*points, strict=True))
        excess = _percent_above(interference, lowest)
        [drawn] = axes.plot(seconds, excess, "o-", label=name, markerfacecolor="white")
        axes.plot(seconds[valid], excess[valid], "o", color=drawn.get_color())
    axes.set_xscale("log")
    axes.set_yscale("symlog", linthresh=0.2, linscale=0.4)
    top = 1.4 * max(axes.dataLim.y1, 1)
    axes.set_yticks([tick for tick in _PERCENT_TICKS if tick < top])
    axes.set_ylim(-0.03, top)
    axes.minorticks_off()
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:g}")
    axes.set_xlabel(f"seconds on {cores} core(s), compilation aside")
    axes.set_ylabel(f"interference, % above {figure(lowest)}")
    axes.set_title(f"RGG({cells}, {radius}). A hollow point is not a valid plan.", loc="left")
    axes.grid(alpha=0.25)
    canvas.legend(loc="outside right center", frameon=False)
    _save(canvas, path)


def _comparison(rows: Iterable[Row]) -> dict[str, _Cells]:
    """Each method's rows, with their `excess` in percent over the best on the same instance."""
    complete = [
        row | {"excess": _percent_above(row["interference"], lowest)}
        for setting in _grouped(rows, "cells", "radius").values()
        for instance in _grouped(setting, "seed").values()
        if len(instance) == len(_by_method(setting))
        for lowest in [min(row["interference"] for row in instance)]
        for row in instance
    ]
    if not complete:
        raise NotMeasured
    return {name: _grouped(rows, "cells", "radius") for name, rows in _by_method(complete).items()}


def _spread(rows: Sequence[Row], column: str) -> tuple[float, float]:
    values = [float(row[column]) for row in rows]
    return fmean(values), stdev(values) if len(values) > 1 else 0.0


def _interference_cell(rows: Sequence[Row]) -> _Cell:
    (mean, spread), (excess, deviation) = _spread(rows, "interference"), _spread(rows, "excess")
    return excess, f"{figure(mean)} ± {spread / (mean or 1):.0%}\n+{excess:.1f} ± {deviation:.1f}%"


def _plain_cell(column: str, rows: Sequence[Row]) -> _Cell:
    mean, deviation = _spread(rows, column)
    return mean, f"{figure(round(mean, 2))} ± {figure(round(deviation, 2))}"


def _seconds_cell(rows: Sequence[Row]) -> _Cell:
    mean, text = _plain_cell("seconds", rows)
    return mean, text + " *" * any(row["seconds"] >= 0.95 * row["limit"] for row in rows)


def _measured(name: str) -> list[Row]:
    """The rows that had a time limit, without which methods cannot be compared."""
    if rows := [row for row in Table(name).rows if row["limit"]]:
        return rows
    raise NotMeasured


def _grouped(rows: Iterable[Row], *columns: str) -> dict[Any, list[Row]]:
    key = itemgetter(*columns)
    return {value: list(group) for value, group in groupby(sorted(rows, key=key), key)}


def _by_method(rows: Iterable[Row]) -> dict[str, list[Row]]:
    """In the usual order of the methods, with any outside ones last."""
    groups = _grouped(rows, "method")
    return {name: groups[name] for name in (*NAMES, *groups) if name in groups}


def _percent_above(values: np.ndarray, lowest: np.ndarray | float) -> np.ndarray:
    return 100 * (values - lowest) / np.where(lowest > 0, lowest, 1)


def _heat_map(axes: Axes, table: Sequence[Sequence[_Cell]]) -> None:
    depths = np.log1p([[value for value, _ in row] for row in table])
    shade = depths / (np.nanmax(depths) or 1)
    axes.imshow(shade, cmap="YlOrRd", vmin=0, vmax=1, aspect="auto")
    for (row, column), depth in np.ndenumerate(shade):
        ink, text = "white" if depth > 0.65 else "black", table[row][column][1]
        axes.text(column, row, text, ha="center", va="center", color=ink, fontsize=9)


def _save(canvas: Figure, path: Path) -> None:
    canvas.savefig(path, dpi=100)
    Image.open(path).convert("RGB").quantize(_COLOURS).save(path, optimize=True)


PLOTS: dict[str, Callable[[Path], None]] = {
    "heat-maps.png": heat_maps,
    "quality-against-time.png": quality_against_time,
}
