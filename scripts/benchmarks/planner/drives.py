"""What a drive test is worth: plan a generated network from one drive, and score it on another."""

import tempfile
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click
import numpy as np

from benchmarks.harness import targets
from benchmarks.harness.store import Row, Table

if TYPE_CHECKING:
    from pcijax.planner.synthetic import Columns, SyntheticNetwork

_BLOCK_KM, _STEPS_A_BLOCK = 0.2, 8  # the streets are a grid, with a sample every 25 m
_STOP_CHANCE, _STOP_SECONDS, _GPS_KM = 0.05, 40, 0.001
_SHADOW_DB, _SHADOW_KM, _FADING_DB = 8, 0.6, 2
_HEARD = 7  # cells in a row of the log


@dataclass(frozen=True)
class Drive:
    """The strongest cells of the first carrier at each point of a route, the best first."""

    km: np.ndarray  # [points, 2]
    cells: np.ndarray  # [points, heard]
    levels: np.ndarray  # [points, heard], dBm
    seconds: np.ndarray  # [points]: how long the car stays

    def log(self, network: "SyntheticNetwork") -> "Columns":
        """A wide log with a row for each second, which knows cells only by PCI and channel."""
        sheet, point = network.sheet(), np.repeat(np.arange(len(self.km)), self.seconds)
        km = self.km[point] + np.random.default_rng(0).normal(0, _GPS_KM, (len(point), 2))
        log = {"Time": np.datetime64("2025-01-01T10:00:00") + np.arange(len(point))}
        for header, axis in (("Latitude", 1), ("Longitude", 0)):
            degrees = np.polyfit(network.km[:, axis], sheet[header], 1)
            log[header] = np.polyval(degrees, km[:, axis]).round(6)
        for place in range(self.cells.shape[1]):
            header = f"Neighbor Cell {{}}: N{place}" if place else "Serving Cell {}"
            log[header.format("PCI")] = network.pci[self.cells[point, place]]
            log[header.format("DL EARFCN")] = sheet["EARFCN"][self.cells[point, place]]
            log[header.format("RSRP (dBm)")] = self.levels[point, place]
        return log

    def pairs(self) -> np.ndarray:
        """[pairs, 2]: at each point, the strongest cell with each that is within 9 dB of it."""
        point, place = np.nonzero(self.levels[:, 1:] >= self.levels[:, :1] - 9.001)
        return np.column_stack([self.cells[point, 0], self.cells[point, place + 1]])

    def equal_mod_3(self, pci: np.ndarray) -> int:
        source, target = self.pairs().T
        return int(np.sum((pci[source] - pci[target]) % 3 == 0))


def simulate(network: "SyntheticNetwork", blocks: int, radius_km: float, seed: int) -> Drive:
    """A random route near the centre. Buildings cast the same shadows on every drive."""
    rng = np.random.default_rng([network.seed, seed])
    corners, heading = [np.zeros(2)], np.array([1.0, 0.0])
    while len(corners) <= blocks:
        if rng.random() < 0.3 or np.hypot(*corners[-1] + _BLOCK_KM * heading) > radius_km:
            heading = heading[::-1] * (1, -1) * rng.choice([-1, 1])
        if np.hypot(*corners[-1] + _BLOCK_KM * heading) <= radius_km:
            corners.append(corners[-1] + _BLOCK_KM * heading)
    along = np.arange(blocks * _STEPS_A_BLOCK) / _STEPS_A_BLOCK
    km = np.column_stack(
        [np.interp(along, range(blocks + 1), axis) for axis in np.array(corners).T]
    )
    stops = (along % 1 == 0) & (rng.random(len(km)) < _STOP_CHANCE)
    cells = np.flatnonzero((network.layer == 0) & (np.hypot(*network.km.T) < radius_km + 3))
    levels = np.vstack(
        [_levels(network, cells, part) for part in np.array_split(km, blocks // 50 + 1)]
    )
    levels = (levels + rng.normal(0, _FADING_DB, levels.shape)).round(1)
    best = np.lexsort((np.broadcast_to(network.pci[cells], levels.shape), -levels))[:, :_HEARD]
    heard = np.take_along_axis(levels, best, axis=1)
    return Drive(km, cells[best], heard, np.where(stops, _STOP_SECONDS, 1))


def _levels(network: "SyntheticNetwork", cells: np.ndarray, km: np.ndarray) -> np.ndarray:
    """[points, cells]: path loss, the antenna's pattern, and shadows that no sheet shows."""
    east, north = np.moveaxis(km[:, None] - network.km[cells], -1, 0)
    off_axis = (np.degrees(np.arctan2(east, north)) - network.azimuth[cells] + 180) % 360 - 180
    gain = np.where(network.indoor[cells], -30, -np.minimum(12 * (off_axis / 65) ** 2, 25))
    rng, site, waves = np.random.default_rng(network.seed), network.site[cells], 8
    numbers = rng.normal(0, 1 / _SHADOW_KM, (site.max() + 1, waves, 2))
    phases = rng.uniform(0, 2 * np.pi, (site.max() + 1, waves))
    shadow = np.cos(np.einsum("px,swx->psw", km, numbers) + phases).sum(axis=2) * np.sqrt(2 / waves)
    loss = 37.6 * np.log10(np.hypot(east, north).clip(0.1))
    return -100 - loss + gain + _SHADOW_DB * shadow[:, site]


def judged(cells: int, blocks: int, radius_km: float, seed: int, effort: float = 1) -> Row:
    """The pairs that are equal mod 3 on a second drive, over those of the live plan."""
    import pcijax
    from pcijax.planner.synthetic import as_csv, synthetic_network

    network = synthetic_network(cells, seed)
    first, second = (simulate(network, blocks, radius_km, number) for number in (1, 2))
    row: Row = {}
    with tempfile.TemporaryDirectory() as folder:
        sheet, log = Path(folder, "cells.csv"), Path(folder, "drive.csv")
        sheet.write_bytes(as_csv(network.sheet()))
        log.write_bytes(as_csv(first.log(network)))
        for name, relations in (("cells alone", []), ("with a drive", [log])):
            plan = pcijax.plan(pcijax.read_network(sheet, relations), seed=seed, effort=effort)
            row[name] = second.equal_mod_3(np.asarray(plan.pci)) / second.equal_mod_3(network.pci)
            row[f"changes, {name}"] = len(plan.changes)
    return row


@click.command("drives")
@click.option("--seeds", type=click.IntRange(1), default=3, show_default=True)
@click.option("--kilometres", type=click.IntRange(1), default=100, show_default=True)
def drives(seeds: int, kilometres: int) -> None:
    """Plan 1,000 generated cells with and without a drive test, and score both on another drive."""
    from pcijax.cli.environment import prepare_jax

    prepare_jax()
    run = partial(judged, 1000, round(kilometres / _BLOCK_KM), 2)
    rows = [
        Table("drives").measure({"kilometres": kilometres, "seed": seed}, partial(run, seed))
        for seed in range(seeds)
    ]
    alone, driven = (
        float(np.mean([row[name] for row in rows])) for name in ("cells alone", "with a drive")
    )
    name = f"a drive of {kilometres} km: mod 3 on another drive"
    targets.below(f"{name}, over the live plan's", driven, 1)
    targets.below(f"{name}, over that of a plan from cells alone", driven / alone, 1)


COMMANDS = [drives]
