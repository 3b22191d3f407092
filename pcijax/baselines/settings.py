"""Checks that the baselines' configurations share."""

from numbers import Real

from pcijax.core.errors import InputError


def check_probabilities(config: object, *names: str) -> None:
    for name in names:
        value = getattr(config, name)
        if not isinstance(value, Real) or not 0 <= float(value) <= 1:
            raise InputError(f"{name} must be a probability from 0 to 1, not {value!r}")
