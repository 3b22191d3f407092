"""Which moves are tried, and how often."""

import math

import numpy as np

from pcijax.search.kernel.moves import (
    DRAW,
    DRAW_RESIDUE,
    REVERT,
    SHIFT,
    TRADE,
    TRADE_AND_DRAW,
    TRADE_RESIDUES,
)
from pcijax.search.model import Model

_LENGTH = 256
# A modulus is light when a random plan pays less than this for it, relative to the dearest one.
_LIGHT = 0.2


def prime_powers(number: int) -> list[int]:
    """The number's coprime factors: 60 gives 4, 3 and 5."""
    powers = []
    for prime in range(2, number + 1):
        if number % prime == 0:
            powers.append(math.gcd(number, prime ** number.bit_length()))
            number //= powers[-1]
    return powers


def idempotent(period: int, factor: int) -> int:
    """The residue that is 1 modulo the factor and 0 modulo the rest of the period."""
    rest = period // factor
    return rest * pow(rest, -1, factor) % period


def heavy_factors(model: Model) -> np.ndarray:
    """The factors with those of the light moduli at 0.

    Of 3, 4, 6 and 30, the last is light: its digit mod 5 is best chosen after the others, and
    until then it only adds noise.
    """
    hard, stakes = np.array([term.hard for term in model.shape.terms]), _stakes(model)
    return model.factors * (hard | (stakes >= _LIGHT * stakes.max()))


def dearest_move_mix(model: Model) -> np.ndarray:
    """Moves on the digits of the modulus that costs most, which are the last to melt."""
    digits = _dearest_digits(model)
    return np.resize(np.array([(DRAW, digits), (TRADE, digits), (TRADE, digits)]), (_LENGTH, 2))


def heavy_move_mix(model: Model) -> np.ndarray:
    """Moves on the digits that the heavy moduli and the rules depend on."""
    return _move_mix(model, _digits(model)[0], reverting=False)


def light_move_mix(model: Model) -> np.ndarray:
    """Mostly moves on the digits that `heavy_move_mix` leaves alone."""
    heavy, light = _digits(model)
    return _move_mix(model, [*heavy, 1, *light * (len(heavy) + 1)], reverting=False)


def quiet_move_mix(model: Model) -> np.ndarray:
    """Moves on whole PCIs that leave the heavy moduli alone."""
    kinds = (DRAW, DRAW_RESIDUE, TRADE, TRADE_RESIDUES)
    move_mix = [(DRAW, 0), (TRADE, 0)] * 2 + [
        (kind, d) for d in _digits(model)[1] for kind in kinds
    ]
    return np.resize(np.array(move_mix), (_LENGTH, 2))


def seeking_move_mix(model: Model) -> np.ndarray:
    """Mostly a look for the freest PCI of any residue, which SSS groups cannot make."""
    move_mix = light_move_mix(model)
    if not any(term.divisor > 1 for term in model.shape.terms):
        move_mix[np.arange(_LENGTH) % 8 > 0] = DRAW_RESIDUE, 1
    return move_mix


def reverting_move_mix(model: Model) -> np.ndarray:
    """Moves on every digit, and moves back to the live plan."""
    heavy, light = _digits(model)
    return _move_mix(model, [*heavy, *light, 1], reverting=True)


def _dearest_digits(model: Model) -> int:
    period, dearest = model.shape.period, model.shape.terms[np.argmax(_stakes(model))].modulus
    powers = [power for power in prime_powers(period) if math.gcd(power, dearest) > 1]
    return idempotent(period, math.prod(powers))


def _stakes(model: Model) -> np.ndarray:
    return model.factors * [0 if term.hard else 1 / term.modulus for term in model.shape.terms]


def _digits(model: Model) -> tuple[list[int], list[int]]:
    shape = model.shape
    kept = zip(shape.terms, heavy_factors(model), strict=True)
    terms = [term for term, factor in kept if factor and term.divisor == 1]
    if model.shape.whole:
        terms = terms[:-1]  # the conflicts
    used = math.lcm(*(term.modulus for term in terms))
    heavy = [power for power in prime_powers(shape.period) if math.gcd(power, used) > 1]
    light = [power for power in prime_powers(shape.period) if power not in heavy]
    factors = sorted({*heavy, math.prod(heavy)})
    return [idempotent(shape.period, f) for f in factors], [
        idempotent(shape.period, f) for f in light
    ]


def _move_mix(model: Model, digits: list[int], reverting: bool) -> np.ndarray:
    # Trades are the better move: near cells shield each other, so a swap costs far less than
    # either of its halves.
    move_mix = [(kind, digit) for digit in digits for kind in (DRAW, TRADE, TRADE)]
    if any(term.divisor > 1 for term in model.shape.terms):
        move_mix += [(SHIFT, digit) for digit in [0, *digits] * 2] + [(SHIFT, 1), (TRADE, 1)] * len(
            digits
        )
        move_mix += [(DRAW, 0)]
    elif model.shape.whole:
        kinds = [DRAW_RESIDUE] * 2 + [TRADE_RESIDUES] * 4
        move_mix = [(kind, digit) for digit in digits for kind in kinds]
        move_mix += [(DRAW, 0), (TRADE, 0), (TRADE, 1), (TRADE, 1)] * len(digits)
        if model.shape.capped:
            move_mix += [(TRADE_AND_DRAW, _dearest_digits(model)), (DRAW_RESIDUE, 1)] * (
                len(move_mix) // 2
            )
    if reverting:
        move_mix += [(REVERT, 1)] * (len(move_mix) // 3)
    return np.array(move_mix, np.uint32)[np.arange(_LENGTH) * len(move_mix) // _LENGTH]
