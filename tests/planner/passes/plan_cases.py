"""Small networks of three-sector masts, and plain ways to judge a plan of them."""

from collections import defaultdict

import numpy as np
import pandas as pd

from pcijax import audit, read_network


def grid(side, pci=lambda mast, sector, carrier: 3 * mast + sector, carriers=1, **columns):
    """Rows of masts about 1 km apart. A column is a function of the mast."""
    return [
        {
            "cell": f"M{mast}-{carrier}{sector}",
            "site": f"M{mast}",
            "earfcn": 1300 + 100 * carrier,
            "pci": pci(mast, sector, carrier),
            "lat": 48 + 0.009 * (mast // side),
            "lon": 11 + 0.013 * (mast % side) + 0.004 * (mast // side % 2),
            "azimuth": (20 + 17 * mast) % 110 + 120 * sector,
        }
        | {name: column(mast) for name, column in columns.items()}
        for mast in range(side * side)
        for carrier in range(carriers)
        for sector in range(3)
    ]


def shuffled(seed):
    """One SSS for each mast, with its residues in any order."""
    orders = np.random.default_rng(seed).permuted(np.tile(np.arange(3), (200, 1)), axis=1)
    return lambda mast, sector, carrier: 3 * mast + orders[mast, sector]


def network_of(rows, *tables, **how):
    return read_network(pd.DataFrame(rows), [pd.DataFrame(table) for table in tables], **how)


def by_mast(network, pci):
    """The PCIs of each mast and carrier, in order of azimuth."""
    found, cells = defaultdict(list), network.cells
    for cell in np.argsort(cells.azimuth, kind="stable"):
        found[cells.site_names[cells.site[cell]], cells.carrier[cell]].append(int(pci[cell]))
    return found


def conflicts(network, pci, rules=None):
    found = audit(network, rules, pci=pci).findings
    return {fault.cells for fault in found.collisions + found.confusions}
