"""The schedules of the search. Temperatures are relative to the one at which a model melts."""

from dataclasses import replace

import numpy as np

from pcijax.search.cooling import Cooling
from pcijax.search.menus import heavy_factors, heavy_menu, light_menu, reverting_menu
from pcijax.search.model import Model

# In the kernel's whole-number weights: less than any interference, so it only breaks ties.
_TIE_PRICE = 0.02
_QUENCH = Cooling(0.02, reverting_menu, (1e-3, 1e-3), price=_TIE_PRICE, absolute=True)


def _rules_alone(model: Model) -> np.ndarray:
    return model.factors * [term.hard for term in model.shape.terms]


def _in_two_steps(heat: float, penalty: tuple[float, float]) -> list[Cooling]:
    """Order the heavy moduli, and then the light ones."""
    return [
        Cooling(0.8, heavy_menu, (heat, 0.25), penalty, heavy_factors, (0.1, 1e-3)),
        Cooling(0.18, light_menu, (0.33, 0.02), (penalty[1], 1e3)),
        _QUENCH,
    ]


def over_residues(cycle: int) -> list[Cooling]:
    """Full anneals take turns with milder ones, which rework the best state region by region."""
    if cycle % 4 == 2:  # the best plan can need a light modulus to steer the heavy ones
        return [Cooling(1.0, light_menu, (1.0, 0.05), (2, 100)), _QUENCH]
    return _in_two_steps(0.6 if cycle % 2 else 1.0, (4, 15))


def over_pcis(cycle: int) -> list[Cooling]:
    """Where PCIs are scarce, some networks need breaches to be cheap, and others dear."""
    heat, penalty = [(0.7, (4, 8)), (0.6, (1.5, 4))][cycle % 2]
    return _in_two_steps(heat, penalty)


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
# Under a cap: mend the most faults with the fewest changes, spend the rest, and respend parts.
MEND = [
    Cooling(
        0.9, reverting_menu, (0.04, 0.005), (1, 1), _rules_alone, (1, 1), 0.4, 0, 30, absolute=True
    ),
    replace(_QUENCH, share=0.1, factors=_rules_alone),
]
_AUCTION = Cooling(0.95, reverting_menu, (0.5, 0.02), price=_TIE_PRICE, opening=30, price_range=10)
SPEND = [_AUCTION, _QUENCH]


def respend(cycle: int) -> list[Cooling]:
    """Auctions of many moods: recombination takes what each does best."""
    heat, opening = (0.1, 0.3, 0.8, 0.05)[cycle % 4], (8, 16, 32)[cycle % 3]
    return [replace(_AUCTION, temperature=(heat, 0.01), opening=opening, price_range=4), _QUENCH]
