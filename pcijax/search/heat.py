"""Temperatures from the data: a model is warmed or cooled until it just melts."""

from typing import Any

import numpy as np

from pcijax.search.cooling import Cooling
from pcijax.search.menus import dearest_menu, heavy_factors
from pcijax.search.model import Model

FIRST_HEAT, PROBE_STEPS = 0.5, 10
SETTLED = 0.03  # the probing ends at a relative step this small
# A model has melted when its cells make this many uphill moves in a sweep.
_MELTED = 0.022


def _without_conflicts(model: Model) -> np.ndarray:
    """Conflicts block moves at any temperature, so they say nothing about melting."""
    return heavy_factors(model) * (np.arange(len(model.factors))[::-1] >= model.shape.whole)


PROBE = Cooling(1.0, dearest_menu, (1, 1), (20, 20), _without_conflicts, free=True)


def probe_sweeps(model: Model) -> int:
    return 8 if model.movers > 10_000 else 16 * max(1, 1000 // max(model.movers, 50))


def warming(rate: Any) -> Any:
    """The factor on the heat after a probe that saw this many uphill moves a cell and sweep."""
    return ((_MELTED / (rate + 1e-9)) ** 0.5).clip(0.7, 1.5)
