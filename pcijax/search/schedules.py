"""The schedules of the search. Temperatures are relative to the one at which a model melts."""

from dataclasses import replace

import numpy as np

from pcijax.search.cooling import Cooling, Ends
from pcijax.search.model import Model
from pcijax.search.move_mix import (
    heavy_factors,
    heavy_move_mix,
    light_move_mix,
    quiet_move_mix,
    reverting_move_mix,
    seeking_move_mix,
)

# In the kernel's whole-number weights: less than any interference, so it only breaks ties.
_TIE_PRICE = 0.02
_QUENCH = Cooling(0.02, reverting_move_mix, (1e-3, 1e-3), price=_TIE_PRICE, absolute=True)


def _rules_alone(model: Model) -> np.ndarray:
    return model.factors * [term.hard for term in model.shape.terms]


def _in_two_steps(
    temperatures: Ends, penalty: Ends, tolerance: Ends = (0.1, 1e-3)
) -> list[Cooling]:
    """Order the heavy moduli, and then the light ones."""
    return [
        Cooling(0.8, heavy_move_mix, temperatures, penalty, heavy_factors, tolerance),
        Cooling(0.18, light_move_mix, (0.33, 0.02), (penalty[1], 1e3)),
        _QUENCH,
    ]


def over_residues(cycle: int) -> list[Cooling]:
    """Full anneals take turns with milder ones, which rework the best state region by region."""
    if cycle % 4 == 2:  # the best plan can need a light modulus to steer the heavy ones
        return [Cooling(1.0, light_move_mix, (1.0, 0.05), (2, 100)), _QUENCH]
    if cycle % 2:
        return _in_two_steps((0.6, 0.2), (3, 4), (0.3, 0.1))
    return _in_two_steps((1.0, 0.25), (4, 15))


def over_pcis(cycle: int) -> list[Cooling]:
    """Where PCIs are scarce, breaches must be cheap to find an order, and dear to clear it."""
    if cycle % 2:
        return _in_two_steps((0.45, 0.25), (6, 12))
    return _in_two_steps((0.6, 0.3), (2, 12), (1, 0.03))


PILOT = _in_two_steps((0.5, 0.25), (15, 15))
# Frozen but for the breaches, which get the cheap moves first.
NUDGE = [replace(_QUENCH, share=0.7, move_mix=quiet_move_mix), replace(_QUENCH, share=0.3)]
# Too cold to undo the residues' order, so breaches are mended where that costs least.
REPAIR = [Cooling(1.0, light_move_mix, (0.35, 0.1), (2, 100), tolerance=(0.01, 1e-4)), _QUENCH]
# Stubborn breaches are driven out in the cold, by the pressure that builds up under them.
_PRESS = Cooling(0.7, seeking_move_mix, (0.3, 0.15), (5, 5), tolerance=(0.003, 0.003))
PRESS = [_PRESS, Cooling(0.2, light_move_mix, (0.3, 0.05)), _QUENCH]
# If that fails, interference is set aside until there is a valid plan.
_COLOUR = replace(
    _PRESS, temperature=(0.09, 0.04), penalty=(1, 1), factors=_rules_alone, absolute=True
)
COLOUR = [_COLOUR, Cooling(0.3, light_move_mix, (0.6, 0.1)), _QUENCH]
# A walk among plans of equal interference.
FEWEST_CHANGES = [replace(_QUENCH, share=1.0, temperature=(_TIE_PRICE / 2, 1e-3))]
# Under a cap: mend the most faults with the fewest changes, spend the rest, and respend parts.
MEND = [
    Cooling(
        0.9,
        reverting_move_mix,
        temperature=(0.04, 0.005),
        penalty=(1, 1),
        factors=_rules_alone,
        tolerance=(1, 1),
        price=0.4,
        price_range=30,
        absolute=True,
    ),
    replace(_QUENCH, share=0.1, factors=_rules_alone),
]
_AUCTION = Cooling(
    0.95, reverting_move_mix, (0.5, 0.02), price=_TIE_PRICE, opening=30, price_range=10
)
SPEND = [_AUCTION, _QUENCH]


def around_faults(emphasis: np.ndarray) -> list[Cooling]:
    """Where the emphasis is high, interference counts for little beside heat and breaches."""
    return [
        Cooling(
            0.6, seeking_move_mix, (0.45, 0.25), (5, 6), tolerance=(0.03, 3e-3), emphasis=emphasis
        ),
        Cooling(0.38, light_move_mix, (0.45, 0.15), (30, 1e3)),
        _QUENCH,
    ]


def priced(cycle: int) -> list[Cooling]:
    return [Cooling(0.98, reverting_move_mix, ((1.0, 0.5)[cycle % 2], 0.05), (4, 100)), _QUENCH]


def after_forcing(cycle: int) -> list[Cooling]:
    """A valid plan that was hard to find is reworked with breaches too dear to lose it."""
    if cycle % 2:
        return over_pcis(cycle)
    return [Cooling(0.98, heavy_move_mix, (0.6, 0.2), (30, 100)), _QUENCH]


def reworking(cycle: int) -> list[Cooling]:
    """Mild, with breaches dear throughout: it keeps a plan's order and shifts its details."""
    temperatures, penalty = (((0.6, 0.25), (10, 10)), ((0.5, 0.2), (6, 12)))[cycle % 2]
    return [Cooling(0.98, heavy_move_mix, temperatures, penalty, tolerance=(1, 0.03)), _QUENCH]


def hot_restart(cycle: int) -> list[Cooling]:
    """Among a few cells under many rules, only great heat gets from one valid plan to another."""
    return [Cooling(0.95, reverting_move_mix, (3.0, 0.1), ((2, 100), (1, 10))[cycle % 2]), _QUENCH]


def toward_live(cycle: int) -> list[Cooling]:
    """A price on changes draws an anneal to equal plans that no walk would reach."""
    pull = (1.0, 0.3, 0.1)[cycle % 3]
    temperatures, penalty = (((1.0, 0.02), (2, 100)), ((3.0, 0.1), (1, 10)))[cycle % 2]
    return [Cooling(0.95, reverting_move_mix, temperatures, penalty, opening=pull), _QUENCH]


def respend(cycle: int) -> list[Cooling]:
    """Auctions of many moods: recombination takes what each does best."""
    if cycle % 5 == 4:  # no auction: a hot walk within the cap gets away from a poor repair
        return hot_restart(cycle)
    temperature, opening = (0.1, 0.3, 0.8, 0.05)[cycle % 4], (8, 16, 32)[cycle % 3]
    return [
        replace(_AUCTION, temperature=(temperature, 0.01), opening=opening, price_range=4),
        _QUENCH,
    ]
