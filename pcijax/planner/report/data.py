"""What the page's scripts read: columns of plain values, with cells given by index."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from pcijax.planner.findings import Finding
from pcijax.planner.model.cells import Cells
from pcijax.planner.model.geometry import EARTH_KM
from pcijax.planner.outcome import Audit, Change

# A sheet with one PCI everywhere has millions of faults; a page keeps the worst of each list.
MAX_ROWS = 20_000
_LONE_SITE_KM = 1.0


def page_data(audits: Sequence[Audit], changes: Sequence[Change] | None) -> dict[str, Any]:
    cells = audits[0].cells
    return {
        "names": list(cells.names),
        "site": cells.site.tolist(),
        "siteNames": list(cells.site_names),
        "carrier": cells.carrier.tolist(),
        "carrierNames": list(cells.carrier_names),
        "azimuth": _rounded(cells.azimuth % 360, 1),
        "locked": np.flatnonzero(cells.locked).tolist(),
        "moduli": sorted({3, *map(int, audits[0].score.interference_by_modulus)}),
        "layout": _layout(cells),
        "stages": [_stage(audit) for audit in audits],
        "changes": None if changes is None else _changes(changes),
    }


def _stage(audit: Audit) -> dict[str, Any]:
    findings = audit.findings
    faulty = {cell for fault in findings.faults for cell in (fault.first, fault.second)}
    fault_lists = (
        findings.collisions,
        findings.confusions,
        findings.site_clashes,
        findings.other_violations,
    )
    return {
        "pci": audit.pci.tolist(),
        "faulty": sorted(int(cell) for cell in faulty if cell is not None),
        "sections": [
            {
                "title": title,
                "isFault": any(rows is faults for faults in fault_lists),
                "total": len(rows),
                "rows": [_row(finding) for finding in rows[:MAX_ROWS]],
            }
            for title, rows in findings.sections().items()
        ],
    }


def _row(finding: Finding) -> list[Any]:
    def number(value: float | None) -> float | None:
        return float(f"{value:.10g}") if value is not None and math.isfinite(value) else None

    return [
        int(finding.first),
        None if finding.second is None else int(finding.second),
        finding.detail,
        number(finding.weight),
        number(finding.distance_km),
        bool(finding.inherited),
    ]


def _changes(changes: Sequence[Change]) -> dict[str, Any]:
    reasons: dict[str, int] = {}
    reason = [reasons.setdefault(change.reason, len(reasons)) for change in changes]
    return {"cell": [int(c.cell) for c in changes], "reason": reason, "reasons": list(reasons)}


def _layout(cells: Cells) -> dict[str, Any] | None:
    """Where the map draws each cell. Cells with equal coordinates share a mast."""
    placed = np.isfinite(cells.lat) & np.isfinite(cells.lon)
    if not placed.any():
        return None
    masts, mast_of = np.unique(_mercator(cells.lat[placed], cells.lon[placed]), return_inverse=True)
    points = np.column_stack([masts.real, masts.imag])
    # Sectors are drawn to fit between masts. Three are asked, as two may share a rooftop.
    distances = KDTree(points).query(points, np.minimum([2, 3, 4], len(points)))[0]
    spacing = np.dot(distances, [0.6, 0.2, 0.2])
    # The carriers of one mast are drawn one inside the other.
    width = len(cells.carrier_names)
    layers, layer_of = np.unique(mast_of * width + cells.carrier[placed], return_inverse=True)
    depth = np.arange(len(layers)) - np.searchsorted(layers, layers // width * width)
    mast, ring = np.full(len(cells), -1), np.zeros(len(cells), int)
    mast[placed], ring[placed] = mast_of, depth[layer_of]
    return {
        "x": points[:, 0].tolist(),
        "y": points[:, 1].tolist(),
        "spacing": np.where(spacing > 0, spacing, _LONE_SITE_KM).round(3).tolist(),
        "mast": mast.tolist(),
        "ring": ring.tolist(),
        "earthKm": EARTH_KM,
    }


def _mercator(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """East + i * north, in km at the equator. This projection keeps azimuths true."""
    direction = np.exp(1j * np.radians(lon))
    # Measured from the mean longitude, so that a network across 180° stays in one piece.
    east = np.angle(direction * np.exp(-1j * np.angle(direction.sum())))
    north = np.arcsinh(np.tan(np.radians(np.clip(lat, -85, 85))))
    return (EARTH_KM * (east + 1j * north)).round(3)


def _rounded(values: np.ndarray, decimals: int) -> list[float | None]:
    return [None if math.isnan(value) else value for value in values.round(decimals).tolist()]
