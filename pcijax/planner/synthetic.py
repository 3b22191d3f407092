"""Generated networks in the shape of planners' files, for the example, tests and benchmarks."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from pcijax.core import checks
from pcijax.core.problem import NO_PCI
from pcijax.planner.model.geometry import closest

Columns: TypeAlias = dict[str, np.ndarray]  # header -> values

_CHANNELS = {"lte": (1850, 6300), "nr": (636666, 154570)}  # the capacity and the coverage layer
_SSS = {"lte": 168, "nr": 336}
_FIRST_SSS = 10  # the live plan leaves the PCIs 0-29 free, as a reserved range
_ORIGIN = (47.0, 2.5)
_KM_PER_DEGREE = 111.2
_CENTRE_KM, _SUBURB_KM, _COUNTRY_KM = 0.4, 1.6, 3.0  # distances between sites
_SITES_PER_TOWN = 400
_CHUNK = 8192  # points whose surroundings are held at once
_FIRST_NODE, _FIRST_NEW_NODE = 100001, 900001
_ROOTS, _ROOTS_PER_CELL, _ZERO_CORRELATION_ZONE = 838, 10, 12  # for cells of up to 15 km
_MRO_COLUMNS = (
    "MR.LteScEarfcn MR.LteScPci MR.LteScRSRP MR.LteScRSRQ MR.LteScTadv MR.LteScPHR MR.LteScAOA "
    "MR.LteScSinrUL MR.LteNcEarfcn MR.LteNcPci MR.LteNcRSRP MR.LteNcRSRQ MR.GsmNcellBcch "
    "MR.GsmNcellCarrierRSSI MR.GsmNcellNcc MR.GsmNcellBcc"
)
_MRO = """<?xml version="1.0" encoding="UTF-8"?>
<bulkPmMrDataFile>
<fileHeader fileFormatVersion="V1.0" startTime="2025-01-01T10:00:00.000" period="15"/>
<eNB id="{node}">
<measurement>
<smr>{columns}</smr>
{reports}</measurement>
</eNB>
</bulkPmMrDataFile>
"""


@dataclass(frozen=True)
class SyntheticNetwork:
    """An entry for each cell. Sites are numbered from the centre of the first town outwards."""

    tech: str
    seed: int
    site: np.ndarray
    sector: np.ndarray
    layer: np.ndarray
    km: np.ndarray  # [cells, 2], east and north
    azimuth: np.ndarray
    indoor: np.ndarray
    pci: np.ndarray  # NO_PCI for a new cell

    @property
    def names(self) -> np.ndarray:
        parts = zip(self.site.tolist(), self.layer.tolist(), self.sector.tolist(), strict=True)
        return np.array([f"S{site + 1:04}-{'AB'[layer]}{i + 1}" for site, layer, i in parts])

    def sheet(self) -> Columns:
        """The cell sheet. The PCI of a new cell is None."""
        lte = self.tech == "lte"
        lat = _ORIGIN[0] + self.km[:, 1] / _KM_PER_DEGREE
        lon = _ORIGIN[1] + self.km[:, 0] / _KM_PER_DEGREE / np.cos(np.radians(_ORIGIN[0]))
        return {
            "Cell Name": self.names,
            "eNodeB ID" if lte else "gNodeB ID": _FIRST_NODE + self.site,
            "EARFCN" if lte else "SSB Frequency": np.array(_CHANNELS[self.tech])[self.layer],
            "PCI": np.array([None if pci == NO_PCI else pci for pci in self.pci.tolist()]),
            "Latitude": lat.round(6),
            "Longitude": lon.round(6),
            "Azimuth": self.azimuth,
            "Cell Type": np.where(self.indoor, "indoor", "macro"),
        }

    def rollout_columns(self) -> Columns:
        """More columns for an LTE sheet: root sequences, and each vendor's identifiers."""
        rng, rsi = np.random.default_rng([self.seed, 3]), np.zeros(len(self.site), int)
        for layer in np.unique(self.layer):
            in_layer = self.layer == layer
            rsi[in_layer] = _ROOTS_PER_CELL * _spread(
                self.km[in_layer], _ROOTS // _ROOTS_PER_CELL, rng
            )
        # One cell in a hundred starts inside the run of a cell that it overlaps.
        victims = rng.permutation(np.flatnonzero(self.pci != NO_PCI))[: len(rsi) // 100]
        rsi[victims] = rsi[self._overlaps(victims, 4)[0][:, -1]] + _ROOTS_PER_CELL // 2
        nodes = [f"S{site + 1:04}" for site in self.site.tolist()]
        numbers = zip((_FIRST_NODE + self.site).tolist(), self._cell_ids.tolist(), strict=True)
        dist_names = [f"MRBTS-{node}/LNBTS-{node}/LNCEL-{cell}" for node, cell in numbers]
        fdn = (
            "SubNetwork=Example,MeContext={0},ManagedElement={0},ENodeBFunction=1,EUtranCellFDD={1}"
        )
        return {
            "Cell ID": self._cell_ids,
            "RSI": np.where(self.pci == NO_PCI, np.array(None), rsi),
            "zeroCorrelationZoneConfig": np.full(len(rsi), _ZERO_CORRELATION_ZONE),
            "eNodeB Name": np.array(nodes),
            "LocalCellId": self._cell_ids - 1,
            "distName": np.array(dist_names),
            "prachDistName": np.char.add(dist_names, "/LNCEL_FDD-0"),
            "FDN": np.array(list(map(fdn.format, nodes, self.names))),
        }

    def reports(self, site: int, count: int) -> bytes:
        """An MRO file of one LTE site that is on air, with `count` measurement reports."""
        rng, node = np.random.default_rng([self.seed, 4, site]), _FIRST_NODE + site
        members = np.flatnonzero(self.site == site)
        targets, overlap = self._overlaps(members, 12)
        channel, lines = np.array(_CHANNELS["lte"])[self.layer], []
        for number, row in enumerate(rng.integers(len(members), size=count).tolist()):
            cell, level = members[row], int(rng.integers(30, 70))
            shadow = rng.normal(-8, 6, overlap.shape[1])
            levels = np.minimum(level + 10 * np.log10(overlap[row] + 1e-9) + shadow, level + 3)
            server = f"{channel[cell]} {self.pci[cell]} {level} 22 {number % 9} 40 NIL 25"
            heard = [
                f"{channel[cell]} {self.pci[targets[row, i]]} {levels[i]:.0f} 14"
                for i in np.argsort(-levels)[:8]
                if levels[i] > max(level - 17, 0)
            ]
            lines.append(
                f'<object id="{256 * node + self._cell_ids[cell]}" MmeUeS1apId="{7919 * number}" '
                f'MmeGroupId="1" MmeCode="1" TimeStamp="2025-01-01T10:{number % 15:02}:00.000">\n'
            )
            lines += [
                f"<v>{server} {cells}{' NIL' * 4}</v>\n" for cells in heard or ["NIL NIL NIL NIL"]
            ]
            lines.append("</object>\n")
        return _MRO.format(node=node, columns=_MRO_COLUMNS, reports="".join(lines)).encode()

    @property
    def _cell_ids(self) -> np.ndarray:
        return 1 + self.sector + 10 * self.layer

    def handovers(self, neighbours: int = 12) -> Columns:
        """Handover counts from every cell on air to the cells that it overlaps most."""
        sources = np.flatnonzero(self.pci != NO_PCI)
        targets, overlap = self._overlaps(sources, neighbours)
        rng = np.random.default_rng([self.seed, 1])
        attempts = 1 + rng.lognormal(7, 0.5, overlap.shape) * overlap
        names, listed = self.names, targets >= 0
        return {
            "SCELL": names[sources[listed.nonzero()[0]]],
            "NCELL": names[targets[listed]],
            "HOATT": attempts.astype(int)[listed],
        }

    def _overlaps(self, sources: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        """For each source, the cells on air that it overlaps most (-1: no more), and how much."""
        targets = np.full((len(sources), count), -1)
        overlaps = np.zeros(targets.shape)
        for layer in np.unique(self.layer[sources]):
            rows = np.flatnonzero(self.layer[sources] == layer)
            source = sources[rows, None]
            others = np.flatnonzero((self.layer == layer) & (self.pci != NO_PCI))
            most = min(count + 24, len(others))
            distance, found = closest(self.km[others], self.km[sources[rows]], most)
            target = others[found]
            east, north = np.moveaxis(self.km[target] - self.km[source], -1, 0)
            bearing = np.degrees(np.arctan2(east, north))
            facing = self._gain(source, bearing) * self._gain(target, bearing + 180)
            spacing = distance[:, :10].max(axis=1, keepdims=True) + 1e-3
            overlap = np.where(distance > 0, facing / (0.5 + distance / spacing) ** 3.5, 0.3)
            overlap[target == source] = 0
            best = np.argsort(-overlap, axis=1, kind="stable")[:, : min(count, len(others) - 1)]
            targets[rows, : best.shape[1]] = np.take_along_axis(target, best, axis=1)
            overlaps[rows, : best.shape[1]] = np.take_along_axis(overlap, best, axis=1)
        return targets, overlaps

    def _gain(self, cells: np.ndarray, bearing: np.ndarray) -> np.ndarray:
        off_axis = np.radians(bearing - self.azimuth[cells])
        return np.where(self.indoor[cells], 0.15, 0.55 + 0.45 * np.cos(off_axis))


def synthetic_network(
    cells: int, seed: int = 0, *, faults: int = 0, new_sites: int = 0, tech: str = "lte"
) -> SyntheticNetwork:
    """Towns and countryside on two carriers, with a live plan that reuses PCIs far apart.

    Most sites have three sectors; a few have six, or one indoor cell.

    Args:
        faults: how many cells get a wrong PCI. They make collisions, confusions and same-site
            mod-3 clashes in turn, and one wrong PCI can make several.
        new_sites: how many sites have no PCIs yet.
    """
    cells = checks.whole_number("the number of cells", cells, 1)
    rng = np.random.default_rng(seed)
    sectors = rng.choice([3, 6, 1], cells, p=[0.94, 0.02, 0.04])
    layers = np.where(sectors == 1, 1, rng.choice([2, 1], cells, p=[0.75, 0.25]))
    ends = np.cumsum(sectors * layers)
    site = np.searchsorted(ends, np.arange(cells), side="right")
    layer, sector = np.divmod(np.arange(cells) - (ends - sectors * layers)[site], sectors[site])
    sites = site[-1] + 1
    km, indoor = _site_positions(sites, rng), sectors[site] == 1
    aim = rng.choice([0, 30, 60], (sites, 1), p=[0.6, 0.2, 0.2]) + rng.normal(0, 10, (sites, 6))
    azimuth = 5 * np.round((aim[site, sector] + 360 * sector / sectors[site]) / 5).astype(int) % 360

    # Three sectors share an SSS, on both carriers; a six-sector site needs two.
    _, first, trio = np.unique(2 * site + sector // 3, return_index=True, return_inverse=True)
    sss = _spread(km[site[first]], _SSS[tech] - _FIRST_SSS, rng) + _FIRST_SSS
    turn = rng.choice(3, sites, p=[0.6, 0.2, 0.2])
    pci = 3 * sss[trio] + (sector + turn[site]) % 3
    pci[np.isin(site, rng.permutation(sites)[:new_sites])] = NO_PCI
    network = SyntheticNetwork(
        tech, seed, site, sector, layer, km[site], azimuth * ~indoor, indoor, pci
    )
    return _with_faults(network, faults, rng)


def new_sites(
    lat: np.ndarray, lon: np.ndarray, channels: Sequence[int | str], count: int, seed: int = 0
) -> Columns:
    """A sheet of three-sector sites, each in a gap among three of the sites at these positions."""
    sites = np.unique(np.column_stack([lat, lon]), axis=0)
    chosen = sites[np.random.default_rng([seed, 5]).permutation(len(sites))[:count]]
    places = sites[closest(sites, chosen, min(3, len(sites)))[1]].mean(axis=1).round(6)
    site, layer, sector = np.indices((count, len(channels), 3)).reshape(3, -1)
    numbers = zip(site.tolist(), layer.tolist(), sector.tolist(), strict=True)
    return {
        "Site ID": _FIRST_NEW_NODE + site,
        "Cell": np.array([f"N{s + 1:02}-{chr(ord('A') + c)}{i + 1}" for s, c, i in numbers]),
        "Lon": places[site, 1],
        "Lat": places[site, 0],
        "Bearing": 120 * sector,
        "DL EARFCN": np.array(channels)[layer],
    }


def as_csv(columns: Columns) -> bytes:
    text = io.StringIO()
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    csv.writer(text, lineterminator="\n").writerows([columns, *rows])
    return text.getvalue().encode()


def _site_positions(sites: int, rng: np.random.Generator) -> np.ndarray:
    towns = -(-sites // _SITES_PER_TOWN)
    shares = np.sort(rng.uniform(0.3, 1.4, towns) ** 2)[::-1]
    sizes = np.maximum(0.75 * sites * shares / shares.sum(), 1).astype(int)
    centres = _spiral(np.full(towns, 1.9 * np.sqrt(sites / towns)), rng)
    centres -= centres[0]
    country = _spiral(np.full(2 * sites, _COUNTRY_KM), rng)
    positions = []
    for centre, size in zip(centres, sizes, strict=True):
        town = _spiral(_CENTRE_KM + (_SUBURB_KM - _CENTRE_KM) * np.linspace(0, 1, size) ** 2, rng)
        radius = np.linalg.norm(town, axis=1).max() + _SUBURB_KM / 2
        country = country[np.linalg.norm(country - centre, axis=1) > radius]
        positions.append(centre + town)
    return np.concatenate([*positions, country])[:sites]


def _spiral(spacing: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Points laid out like a sunflower's seeds, each about its `spacing` from the next."""
    area = np.sqrt(3) / 2 * spacing**2
    radius = np.sqrt((np.cumsum(area) - area / 2) / np.pi)
    angle = np.pi * (3 - np.sqrt(5)) * np.arange(len(spacing))
    jitter = rng.uniform(-0.25, 0.25, (len(spacing), 2)) * spacing[:, None]
    return radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)]) + jitter


def _spread(km: np.ndarray, labels: int, rng: np.random.Generator) -> np.ndarray:
    """Give each point in turn the label whose nearest use so far is farthest away."""
    label = np.full(len(km), labels)
    for start in range(0, len(km), _CHUNK):
        distances, around = closest(km, km[start : start + _CHUNK], min(2 * labels, len(km)))
        for point, (distance, others) in enumerate(zip(distances, around, strict=True), start):
            reuse = distance[-1] + 1 + rng.random(labels + 1)
            np.minimum.at(reuse, label[others], distance)
            label[point] = reuse[:labels].argmax()
    return label


def _with_faults(
    network: SyntheticNetwork, faults: int, rng: np.random.Generator
) -> SyntheticNetwork:
    pci, site = network.pci.copy(), network.site
    victims = rng.permutation(np.flatnonzero((pci != NO_PCI) & ~network.indoor))[:faults]
    lists, _ = network._overlaps(victims, 12)
    for turn, (victim, listed) in enumerate(zip(victims, lists, strict=True)):
        listed = listed[listed >= 0]
        mates, foreign = listed[site[listed] == site[victim]], listed[site[listed] != site[victim]]
        if turn % 3 == 2 and mates.size:
            spare_sss = turn // 3 % _FIRST_SSS
            pci[victim] = 3 * spare_sss + pci[mates[0]] % 3
        elif turn % 3 == 1 and foreign.size > 1:
            pci[foreign[0]] = pci[foreign[-1]]
        elif foreign.size:
            pci[victim] = pci[foreign[0]]
    return replace(network, pci=pci)
