"""The paper's three heat maps, and quality against time."""

from collections.abc import Callable, Iterable
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from benchmarks.harness.contenders import NAMES
from benchmarks.harness.store import Row, Table
from benchmarks.harness.targets import figure
from pcijax.files.atomic import replacing

_PERCENT_TICKS = (0, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500)
_COLOURS = 96  # a palette keeps the files small
_Cells = dict[tuple[int, float], list[Row]]  # one method's rows for each RGG(N, r)


class NotMeasured(Exception):
    """The CSV files hold nothing for this plot."""


def heat_maps(path: Path) -> None:
    methods, caption = _comparison()
    settings = sorted({setting for cells in methods.values() for setting in cells})

    def means(column: str) -> np.ndarray:
        return np.array(
            [
                [
                    fmean(row[column] for row in cells[setting]) if setting in cells else np.nan
                    for setting in settings
                ]
                for cells in methods.values()
            ]
        )

    interference = means("interference")
    panels = {
        "Interference, % above the lowest": _percent_above(
            interference, np.nanmin(interference, 0)
        ),
        "Collisions and confusions": means("conflicts"),
        "Seconds, compilation aside": means("seconds"),
    }
    canvas = Figure(figsize=(8.5, 2.2 + 0.8 * len(methods)), layout="constrained")
    for axes, (title, values) in zip(canvas.subplots(3, sharex=True), panels.items(), strict=True):
        _heat_map(axes, values)
        axes.set_title(title, loc="left", fontsize=11)
        axes.set_yticks(range(len(methods)), list(methods))
        axes.set_xticks(range(len(settings)), [f"N = {n}\nr = {r}" for n, r in settings])
    canvas.supxlabel(caption, fontsize=10)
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


def _comparison() -> tuple[dict[str, _Cells], str]:
    """The grid at its longest limit, on the instances that every method has, and a caption."""
    (limit, cores), rows = max(_grouped(_measured("grid"), "limit", "cores").items())
    complete = [
        row
        for setting in _grouped(rows, "cells", "radius").values()
        for instance in _grouped(setting, "seed").values()
        if len(instance) == len(_by_method(setting))
        for row in instance
    ]
    methods = {name: _grouped(own, "cells", "radius") for name, own in _by_method(complete).items()}
    if not methods:
        raise NotMeasured
    fewest = min(len(group) for cells in methods.values() for group in cells.values())
    return methods, f"Means of {fewest} instance(s), at most {limit:g} s each on {cores} core(s)."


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


def _heat_map(axes: Axes, values: np.ndarray) -> None:
    shade = np.log1p(values) / (np.nanmax(np.log1p(values)) or 1)
    axes.imshow(shade, cmap="YlOrRd", vmin=0, vmax=1, aspect="auto")
    for (row, column), value in np.ndenumerate(values):
        if not np.isnan(value):
            ink = "white" if shade[row, column] > 0.65 else "black"
            text = figure(round(value, 2))
            axes.text(column, row, text, ha="center", va="center", color=ink, fontsize=9)


def _save(canvas: Figure, path: Path) -> None:
    with replacing(path) as draft:
        canvas.savefig(draft, dpi=100)
        Image.open(draft).convert("RGB").quantize(_COLOURS).save(draft, optimize=True)


PLOTS: dict[str, Callable[[Path], None]] = {
    "heat-maps.png": heat_maps,
    "quality-against-time.png": quality_against_time,
}
