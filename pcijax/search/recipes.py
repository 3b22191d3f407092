"""The schedules of the search. Temperatures are relative to the one at which a model melts."""

from dataclasses import replace

import numpy as np

from pcijax.runtime.run import Run
from pcijax.search.annealer import Annealer, Cooling
from pcijax.search.menus import dearest_menu, heavy_factors, heavy_menu, light_menu, reverting_menu
from pcijax.search.model import Model

import os

P = lambda k, d: float(os.environ.get(k, d))
# A model has melted when its cells make this many uphill moves in a sweep.
_MELTED = P("MELT", 0.022)
_PROBE_SWEEPS, _PROBE_STEPS, _FIRST_HEAT = 16, 10, 0.15
# In the kernel's whole-number weights: less than any interference, so it only breaks ties.
_TIE_PRICE = 0.02
_QUENCH = Cooling(0.02, reverting_menu, (1e-3, 1e-3), price=_TIE_PRICE, absolute=True)


def _rules_alone(model: Model) -> np.ndarray:
    return model.factors * [term.hard for term in model.shape.terms]


def _in_two_steps(heat: float, penalty: tuple[float, float]) -> list[Cooling]:
    """Order the heavy moduli, and then the light ones."""
    tolerance = (P("T0", 0.1), P("T1", 1e-3))
    return [
        Cooling(0.8, heavy_menu, (heat, P("LO", 0.25)), penalty, heavy_factors, tolerance),
        Cooling(0.18, light_menu, (0.33, 0.02), (penalty[1], 1e3)),
        _QUENCH,
    ]


def over_residues(cycle: int) -> list[Cooling]:
    """Full anneals take turns with milder ones, which rework the best state region by region."""
    if cycle % 4 == 2:  # the best plan can need a light modulus to steer the heavy ones
        return [Cooling(1.0, light_menu, (1.0, 0.05), (2, 100)), _QUENCH]
    return _in_two_steps(P("RH", 0.6) if cycle % 2 else 1.0, (P("P0", 4), P("P1", 15)))


def over_pcis(cycle: int) -> list[Cooling]:
    """Where PCIs are scarce, some networks need breaches to be cheap, and others dear."""
    heat, penalty = [(0.7, (4, 8)), (0.6, (1.5, 4))][cycle % 2]
    return _in_two_steps(heat, penalty)


def under_cap(cycle: int) -> list[Cooling]:
    heat = P("SH", 0.5) / (1 + cycle % 3)
    spend = Cooling(0.9, reverting_menu, (heat, P("SL", 0.02)), price=_TIE_PRICE, aim=P("AIM", 1.0))
    return [spend, replace(_QUENCH, share=0.1)]


PILOT = _in_two_steps(0.5, (15, 15))
# Too cold to undo the residues' order, so breaches are mended where that costs least.
REPAIR = [Cooling(1.0, light_menu, (0.35, 0.1), (2, 100), tolerance=(0.01, 1e-4)), _QUENCH]
# When nothing else finds a valid plan, interference is set aside until there is one.
RESCUE = [
    Cooling(0.5, light_menu, (0.25, 0.1), (1, 1), _rules_alone, (0.01, 0.01), absolute=True),
    Cooling(0.5, light_menu, (0.6, 0.1)),
    _QUENCH,
]
# A walk among plans of equal interference.
FEWEST_CHANGES = [replace(_QUENCH, share=1.0, temperature=(_TIE_PRICE / 2, 1e-3))]
# Under a cap, first mend the most faults with the fewest changes.
MEND = [
    Cooling(
        0.9, reverting_menu, (0.04, 0.005), (1, 1), _rules_alone, (1, 1), 0.4, 1.0, absolute=True
    ),
    replace(_QUENCH, share=0.1, factors=_rules_alone),
]


def find_heat(annealer: Annealer, run: Run) -> None:
    """Warm each model until it melts, and keep that temperature as its `heat`."""

    def factors(model: Model) -> np.ndarray:  # conflicts block moves at any temperature
        return heavy_factors(model) * (np.arange(len(model.factors))[::-1] >= model.shape.whole)

    probe = Cooling(1.0, dearest_menu, (1, 1), (20, 20), factors, free=True)
    annealer.heat = np.full(len(annealer.models), _FIRST_HEAT)
    sweeps = [_PROBE_SWEEPS * max(1, 1000 // max(model.movers, 50)) for model in annealer.models]
    annealer.cool(probe, sweeps, run)
    for _ in range(_PROBE_STEPS):
        rates = annealer.cool(probe, sweeps, run)
        if run.over:
            break
        annealer.heat *= np.clip(np.sqrt(_MELTED / np.maximum(rates, 1e-9)), 0.7, 1.5)
