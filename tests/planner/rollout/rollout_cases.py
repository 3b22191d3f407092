"""Small sheets, plans made without the search, and CSV files read back."""

import csv

import numpy as np

from pcijax import Rules, read_network
from pcijax.planner.audit import assess
from pcijax.planner.model.build import Model
from pcijax.planner.outcome import Plan


def save(path, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return path


def load(path):
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def row_of_masts(pcis, km=1.0, **columns):
    """One cell to a mast, from south to north. A column is a list, or one value for all."""
    return [
        {"cell": f"C{i}", "PCI": pci, "lat": round(48 + i * km / 111.195, 6), "lon": 11}
        | {name: own[i] if isinstance(own, list) else own for name, own in columns.items()}
        for i, pci in enumerate(pcis)
    ]


def network_of(folder, rows, **how):
    return read_network(save(folder / "cells.csv", rows), **how)


def plan_to(network, final, rsi=None, **rules):
    model = Model.of(network, Rules(**rules))
    before, after = assess(model, network.cells.pci), assess(model, np.array(final, np.int32))
    return Plan(before, after, (), rsi=None if rsi is None else np.array(rsi))
