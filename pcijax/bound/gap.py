"""How far a plan can be from the best, as a figure and in words."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal


def gap(bound: float, interference: float) -> float:
    """The largest part of a plan's interference, from 0 to 1, that another plan could save."""
    return max(1 - bound / interference, 0.0) if interference > 0 else 0.0


def sentence(bound: float, interference: float) -> str:
    """The claim of summaries and reports. Both figures are rounded so that it stays true.

    >>> sentence(394_000.9, 447_000)
    'no plan can have less than 394,000, so at most 11.9% is left to gain'
    """
    digits = max(len(str(int(bound))), 4)
    least = Context(digits, ROUND_FLOOR).create_decimal(repr(float(bound))).normalize()
    percent = Decimal(100 * gap(bound, interference)).quantize(Decimal("0.1"), ROUND_CEILING)
    return f"no plan can have less than {least:,f}, so at most {percent}% is left to gain"
