"""A residue's digits: its remainders modulo the prime powers of the period.

A modulus is *light* when a random plan pays little for it, and a digit is light when only light
moduli depend on it. Of 3, 4, 6 and 30 the last is light, and so is the digit mod 5: it is best
chosen after the others, and until then it only adds noise.
"""

import math

import numpy as np

from pcijax.core.problem import Problem

_LIGHT = 0.2  # of what a random plan pays for the costliest modulus


def objective(problem: Problem) -> dict[int, float]:
    """Each modulus once, with its weight. Those that a random plan pays most for come first."""
    weights = dict.fromkeys(problem.moduli, 0.0)
    for modulus, weight in zip(problem.moduli, problem.modulus_weights, strict=True):
        weights[modulus] += weight
    return dict(sorted(weights.items(), key=lambda pair: -pair[1] / pair[0]))


def rule_moduli(problem: Problem) -> list[int]:
    return [int(k) for k in np.unique(problem.differ_mod.values) if k]


def has_groups(problem: Problem) -> bool:
    return bool(np.any(problem.same_sss.values))


def full_period(problem: Problem) -> int:
    """Interference, and every rule but the conflicts, depend only on the PCI modulo this."""
    return math.lcm(*problem.moduli, *rule_moduli(problem), 3 if has_groups(problem) else 1)


def heavy_period(problem: Problem, period: int) -> int:
    """The factor of the period that holds the digits that are not light."""
    stakes = {modulus: weight / modulus for modulus, weight in objective(problem).items()}
    heavy = [modulus for modulus, stake in stakes.items() if stake >= _LIGHT * max(stakes.values())]
    heavy += [each.modulus for each in problem.partial_moduli]
    return sharing_primes(period, math.prod([*heavy, *rule_moduli(problem)]))


def sharing_primes(period: int, number: int) -> int:
    """The product of the period's prime powers that have a factor in common with the number."""
    return math.prod(power for power in prime_powers(period) if math.gcd(power, number) > 1)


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
