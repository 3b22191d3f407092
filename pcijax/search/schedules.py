"""The schedules of the search, and the moves that they try."""

from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np
from jaxtyping import Float, Int

from pcijax.search.digits import idempotent, prime_powers, sharing_primes
from pcijax.search.kernel.moves import DRAW, REVERT, SHIFT, TRADE, TRADE_AND_DRAW
from pcijax.search.kernel.sweeps import Ramps, Schedule
from pcijax.search.model import Model

Ends: TypeAlias = tuple[float, float]  # at the start and at the end of a leg
Digits: TypeAlias = Literal["all", "light", "dearest"]
_HARD = 1e14  # a penalty that outweighs any interference
_MOVES = 256


@dataclass(frozen=True)
class Leg:
    """A part of an anneal. The ends are those of the kernel's `Ramps`."""

    share: float  # of the anneal's sweeps
    temperature: Ends
    penalty: Ends = (_HARD, _HARD)
    pull: Ends = (0, 0)
    # In units of the weights that decide the last change within the cap. The user's is the least.
    price: Ends = (0, 0)
    growth: Ends = (0, 0)  # with none, all hard edges weigh the same in this leg
    probing: Ends = (0, 0)
    digits: Digits = "all"
    capped: bool = True

    def schedule(self, model: Model, scale: Float[np.ndarray, " places"], price: float) -> Schedule:
        """The leg for this model, with no seed and no sweeps yet."""
        going = self.price[0] and -np.sort(-scale)[np.clip(model.cap, 0, model.movers - 1)]
        ends = Ramps(*(np.array(getattr(self, name), np.float32) for name in Ramps._fields))
        prices = np.maximum(ends.price * going, price) * (not self.probing[0])
        zero, cap = np.zeros((), np.int32), model.cap if self.capped else model.movers + 2
        return Schedule(
            *(zero.astype(np.uint32), zero, zero, zero + 1),
            move_mix=_move_mix(model, self.digits),
            ends=ends._replace(price=prices.astype(np.float32)),
            cap=np.asarray(cap, np.int32),
        )


# Rules and prices block moves at any temperature, so they say nothing about melting.
PROBE = Leg(1.0, (1, 1), (0, 0), probing=(0.2, 0.02), digits="dearest", capped=False)
# Too cold for any interference: a walk among equal plans, drawn toward the live one.
QUENCH = Leg(0.01, (1e-11, 1e-11), pull=(2e-11, 2e-10))
# Under a cap, faults come first. It is too hot for interference to count, and a change is dear at
# first, so that those which mend most are made before the cap is used up.
MEND = Leg(0.2, (4e7, 5e6), (1e9, 1e9), pull=(2.5e9, 2e8))
# The main leg, over residues and over whole PCIs. Breaches are cheap, until they persist.
_MAIN = (
    Leg(0.93, (0.75, 0.23), (4, 10), growth=(0.02, 0.02)),
    Leg(0.93, (0.55, 0.22), (1.1, 2.2), growth=(0.1, 0.15)),
)


def cooling(heat: float, whole: bool) -> list[Leg]:
    """An anneal, from this part of the temperature that undoes a plan."""
    hot, cold = _MAIN[whole].temperature
    main = replace(_MAIN[whole], temperature=(max(heat * hot, cold), cold))
    return [main, Leg(0.06, (cold, 0.03), (30, 1e3)), QUENCH]


def at_price(heat: float, price: Ends, capped: bool) -> list[Leg]:
    """An anneal in which a price keeps the changes few."""
    temperature = 0.7 * heat, 0.2 * heat
    main = Leg(0.97, temperature, (0.5, 2), price=price, growth=(0.12, 0.12), capped=capped)
    return [main, replace(QUENCH, share=0.03, price=(price[1],) * 2, capped=capped)]


def probe_sweeps(model: Model) -> int:
    return int(np.clip(200_000 // max(model.movers, 1), 32, 400))


def _move_mix(model: Model, digits: Digits) -> Int[np.ndarray, "moves 2"]:
    """Kinds of move and their digits, each as often as it should be tried."""
    shape, period, heavy = model.shape, model.shape.period, model.heavy_period
    dearest = sharing_primes(period, next(iter(model.objective)))
    if digits == "dearest":
        factors = [dearest]
    elif digits == "light":
        factors = [1, *prime_powers(period // heavy)]
    else:
        factors = sorted({*prime_powers(heavy), heavy}) * 2
        factors += [*prime_powers(period // heavy), period] * (heavy < period)
    sets = [idempotent(period, factor) for factor in factors]
    # Near cells shield each other, so a trade costs far less than either of its halves.
    moves = [(kind, each) for each in sets for kind in (DRAW, TRADE)]
    if digits == "all" and shape.capped:
        moves += [(TRADE_AND_DRAW, idempotent(period, dearest)), (DRAW, 1), (REVERT, 1)] * len(sets)
    if any(term.divisor > 1 for term in shape.terms):
        moves += [(SHIFT, each) for each in [0, *sets]]
    mix = np.array(moves, np.uint32)[np.arange(_MOVES) * len(moves) // _MOVES]
    if digits == "all" and shape.has_live and shape.whole:
        mix[::16] = REVERT, 1
    return mix
