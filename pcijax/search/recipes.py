"""The schedules of the search. Temperatures are relative to the one at which a model melts."""

import numpy as np

from pcijax.runtime.run import Run
from pcijax.search.annealer import Annealer, Cooling
from pcijax.search.menus import heavy_factors, heavy_menu, light_menu, reverting_menu
from pcijax.search.model import Model

import os
P = lambda k, d: float(os.environ.get(k, d))
# A model has melted when its cells make this many uphill moves in a sweep.
_MELTED = P("MELT", 0.02)
_PROBE_SWEEPS, _PROBE_STEPS, _FIRST_HEAT = 16, 10, 0.15
_FROZEN = (1e-9, 1e-9)

QUENCH = Cooling(0.02, light_menu, _FROZEN)


def anneal(heat: float = 1.0) -> list[Cooling]:
    """Order the heavy moduli, then the light ones, as the penalty on breaches grows."""
    lo, p0, p1 = P("LO", 0.27), P("P0", 5), P("P1", 20)
    return [
        Cooling(0.8, heavy_menu, (heat, lo), (p0, p1), heavy_factors),
        Cooling(0.18, light_menu, (lo * 1.3, 0.02), (p1, 1e3)),
        QUENCH,
    ]


def joint_anneal() -> list[Cooling]:
    """All moduli at once: slower, but the best plans of small networks can need it."""
    return [Cooling(1.0, light_menu, (1.5, 0.05), (2, 100)), QUENCH]


# Too cold to undo the residues' order, so breaches are mended where that costs least.
REPAIR = [Cooling(1.0, light_menu, (0.3, 0.05), (1, 1e3)), QUENCH]


def _rules_alone(model: Model) -> np.ndarray:
    return model.factors * [term.hard for term in model.shape.terms]


# When nothing else finds a valid plan, interference is set aside until there is one.
RESCUE = [
    Cooling(0.7, light_menu, (0.3, 0.05), (1, 1), _rules_alone, absolute=True),
    Cooling(0.3, light_menu, (1.0, 0.02)),
    QUENCH,
]
# The price is below the smallest weight, so this walks among plans of equal interference.
FEWEST_CHANGES = [Cooling(1.0, reverting_menu, (0.01, 0.001), price=0.02, absolute=True)]
# Under a cap: first mend the most faults with the fewest changes, then spend what is left.
MEND = [
    Cooling(0.9, reverting_menu, (0.04, 0.005), (1, 1), _rules_alone, price=0.4, absolute=True),
    Cooling(0.1, reverting_menu, _FROZEN, factors=_rules_alone, price=0.4, absolute=True),
]
SPEND = [
    Cooling(0.9, reverting_menu, (P("SH", 1.0), P("SL", 0.02)), price=0.02, aim=P("AIM", 0.95)),
    Cooling(0.1, reverting_menu, (0.02, 0.002), price=0.02),
]


def find_heat(annealer: Annealer, run: Run) -> None:
    """Warm each model until it melts, and keep that temperature as its `heat`."""

    def factors(model: Model) -> np.ndarray:  # conflicts block moves at any temperature
        return heavy_factors(model) * (np.arange(len(model.factors))[::-1] >= model.whole)

    probe = Cooling(1.0, heavy_menu, (1, 1), (20, 20), factors, free=True)
    annealer.heat = np.full(len(annealer.models), _FIRST_HEAT)
    sweeps = [_PROBE_SWEEPS * max(1, 1000 // max(model.movers, 50)) for model in annealer.models]
    annealer.cool(probe, sweeps, run)
    for _ in range(_PROBE_STEPS):
        rates = annealer.cool(probe, sweeps, run)
        if run.over:
            break
        annealer.heat *= np.clip(np.sqrt(_MELTED / np.maximum(rates, 1e-9)), 0.7, 1.5)
