"""The schedules of the search, and the moves that they try."""

from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np
from jaxtyping import Float, Int

from pcijax.search.digits import idempotent, prime_powers, sharing_primes
from pcijax.search.kernel.instance import Shape
from pcijax.search.kernel.moves import DRAW, ESCAPE, REVERT, SHIFT, TRADE, TRADE_AND_DRAW
from pcijax.search.kernel.sweeps import Ramps, Schedule
from pcijax.search.model import SearchSpace

Ends: TypeAlias = tuple[float, float]  # at the start and at the end of a leg
Digits: TypeAlias = Literal["all", "costliest"]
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
    escapes: float = 0.0  # the part of the sweeps in which only the cells in breach move
    epoch: int = 16
    until_valid: bool = False

    def schedule(
        self, model: SearchSpace, scale: Float[np.ndarray, " places"], price: float
    ) -> Schedule:
        """The leg for this model, with no seed and no sweeps yet."""
        going = self.price[0] and -np.sort(-scale)[np.clip(model.cap, 0, model.movers - 1)]
        ends = Ramps(*(np.array(getattr(self, name), np.float32) for name in Ramps._fields))
        prices = np.maximum(ends.price * going, price) * (not self.probing[0])
        zero, cap = np.zeros((), np.int32), model.cap if self.capped else model.movers + 2
        return Schedule(
            *(zero.astype(np.uint32), zero, zero, zero + 1),
            move_mix=_move_mix(model, self.digits, self.escapes),
            ends=ends._replace(price=prices.astype(np.float32)),
            cap=np.asarray(cap, np.int32),
            epoch=np.asarray(self.epoch, np.int32),
            until_valid=np.asarray(self.until_valid),
        )


# Rules and prices block moves at any temperature, so they say nothing about melting.
PROBE = Leg(1.0, (1, 1), (0, 0), probing=(0.2, 0.02), digits="costliest", capped=False)
# Too cold for any interference: a walk among equal plans, drawn toward the live one.
QUENCH = Leg(0.01, (1e-11, 1e-11), pull=(2e-11, 2e-10))
# Under a cap, faults come first. It is too hot for interference to count, and a change is costly at
# first, so that those which fix most are made before the cap is used up.
FIX = Leg(0.2, (4e7, 5e6), (1e9, 1e9), pull=(2.5e9, 2e8))
# The main leg, over residues and over whole PCIs. Breaches are cheap, until they persist.
_MAIN = (
    Leg(0.93, (0.75, 0.26), (4, 10), growth=(0.02, 0.02)),
    Leg(0.93, (0.7, 0.32), (1.2, 2.2), growth=(0.15, 0.3), escapes=0.25),
)
_COLDEST_END = 0.22  # a mild anneal ends its main leg at half its heat, but no colder than this
# Only the cells in breach move, and what stays broken gains weight after every sweep. The faster
# it gains, the sooner the plan is valid, and the more interference that costs.
REPAIR = Leg(0.1, (0.1, 0.1), (2, 2), growth=(0.04, 0.3), escapes=1, epoch=1, until_valid=True)
URGENT_REPAIR = replace(REPAIR, penalty=(4, 1e3), growth=(0.5, 0.5))


def cooling(heat: float, shape: Shape) -> list[Leg]:
    """An anneal, from this part of the temperature that undoes a plan."""
    hot, cold = _MAIN[shape.whole].temperature
    hot = max(heat * hot, _COLDEST_END)
    cold = float(np.clip(hot / 2, _COLDEST_END, cold))
    main = replace(_MAIN[shape.whole], temperature=(hot, cold))
    repair = [REPAIR] if shape.escapes else []
    return [main, *repair, Leg(0.06, (cold, 0.03), (30, 1e3)), QUENCH]


def loosening(shape: Shape) -> list[Leg]:
    """An anneal over whole PCIs whose penalties fall, unless their edges keep being broken.

    Weights that only grow would freeze the tightest cells while the plan is still hot.
    """
    main = Leg(0.93, (0.6, 0.25), (1.5, 0.5), growth=(0.25, 0.25), escapes=0.08)
    return [main, *cooling(0.7, shape)[1:]]


def at_price(heat: float, price: Ends, capped: bool) -> list[Leg]:
    """An anneal in which a price keeps the changes few."""
    temperature = 0.7 * heat, 0.2 * heat
    main = Leg(0.97, temperature, (0.5, 2), price=price, growth=(0.12, 0.12), capped=capped)
    return [main, replace(QUENCH, share=0.03, price=(price[1],) * 2, capped=capped)]


def probe_sweeps(model: SearchSpace) -> int:
    return int(np.clip(200_000 // max(model.movers, 1), 32, 400))


def _move_mix(model: SearchSpace, digits: Digits, escapes: float) -> Int[np.ndarray, "moves 2"]:
    """Kinds of move and their digits, each as often as it should be tried."""
    shape, period, heavy = model.shape, model.shape.period, model.heavy_period
    costliest = sharing_primes(period, next(iter(model.objective)))
    if digits == "costliest":
        factors = [costliest]
    else:
        factors = sorted({*prime_powers(heavy), heavy}) * 2
        if heavy < period:
            factors += [*prime_powers(period // heavy), period]
    sets = [idempotent(period, factor) for factor in factors]
    # Near cells shield each other, so a trade costs far less than either of its halves.
    moves = [(kind, each) for each in sets for kind in (DRAW, TRADE)]
    if digits == "all" and shape.capped:
        moves += [(TRADE_AND_DRAW, idempotent(period, costliest)), (DRAW, 1), (REVERT, 1)] * len(
            sets
        )
    if any(term.divisor > 1 for term in shape.terms):
        moves += [(SHIFT, each) for each in [0, *sets]]
        escapes *= 0.75  # a group escapes whole, which cannot fix a fault inside it
    mix = np.array(moves, np.uint32)[np.arange(_MOVES) * len(moves) // _MOVES]
    if digits == "all" and shape.has_live and shape.whole:
        mix[::16] = REVERT, 1
    if shape.escapes:
        # Steps of the golden ratio take evenly from every other kind of move.
        mix[np.arange(_MOVES) * 0.618034 % 1 < escapes] = ESCAPE, 1
    return mix
