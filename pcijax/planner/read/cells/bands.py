"""The frequency bands of LTE and NR, and the channel numbers in them."""

import re
from typing import NamedTuple

NR_CHANNELS = range(100_000, 3_279_166)  # LTE's bands end near 71,000; NR's begin near 122,000
# Each LTE band's first and last downlink EARFCN, and the MHz of the first (TS 36.101, 5.7.3).
# fmt: off
_LTE_BANDS = {
    1: (0, 599, 2110), 2: (600, 1199, 1930), 3: (1200, 1949, 1805), 4: (1950, 2399, 2110),
    5: (2400, 2649, 869), 6: (2650, 2749, 875), 7: (2750, 3449, 2620), 8: (3450, 3799, 925),
    9: (3800, 4149, 1844.9), 10: (4150, 4749, 2110), 11: (4750, 4949, 1475.9),
    12: (5010, 5179, 729), 13: (5180, 5279, 746), 14: (5280, 5379, 758), 17: (5730, 5849, 734),
    18: (5850, 5999, 860), 19: (6000, 6149, 875), 20: (6150, 6449, 791), 21: (6450, 6599, 1495.9),
    22: (6600, 7399, 3510), 23: (7500, 7699, 2180), 24: (7700, 8039, 1525), 25: (8040, 8689, 1930),
    26: (8690, 9039, 859), 27: (9040, 9209, 852), 28: (9210, 9659, 758), 29: (9660, 9769, 717),
    30: (9770, 9869, 2350), 31: (9870, 9919, 462.5), 32: (9920, 10359, 1452),
    33: (36000, 36199, 1900), 34: (36200, 36349, 2010), 35: (36350, 36949, 1850),
    36: (36950, 37549, 1930), 37: (37550, 37749, 1910), 38: (37750, 38249, 2570),
    39: (38250, 38649, 1880), 40: (38650, 39649, 2300), 41: (39650, 41589, 2496),
    42: (41590, 43589, 3400), 43: (43590, 45589, 3600), 44: (45590, 46589, 703),
    45: (46590, 46789, 1447), 46: (46790, 54539, 5150), 48: (55240, 56739, 3550),
    49: (56740, 58239, 3550), 50: (58240, 59089, 1432), 65: (65536, 66435, 2110),
    66: (66436, 67335, 2110), 67: (67336, 67535, 738), 68: (67536, 67835, 753),
    69: (67836, 68335, 2570), 70: (68336, 68585, 1995), 71: (68586, 68935, 617),
    74: (69036, 69465, 1475), 75: (69466, 70315, 1432), 85: (70366, 70545, 728),
}
# The downlink MHz of the bands that only NR has, or has wider (TS 38.104, 5.2).
_NR_BANDS = {
    77: (3300, 4200), 78: (3300, 3800), 79: (4400, 5000), 90: (2496, 2690), 96: (5925, 7125),
    257: (26500, 29500), 258: (24250, 27500), 260: (37000, 40000), 261: (27500, 28350),
}
# The NR-ARFCNs and the higher GSCNs, each with the kHz of the first and of one step.
_NR_RASTERS = (
    (range(100_000, 600_000), 500_000, 5), (range(600_000, 2_016_667), 3_000_000, 15),
    (range(2_016_667, 3_279_166), 24_250_080, 60),
    (range(7499, 22_256), 3_000_000, 1440), (range(22_256, 26_640), 24_250_080, 17_280),
)
# fmt: on
TDD_EARFCNS = range(36_000, 65_536)
_UNLICENSED_BANDS = {46, 96}
_NOMINAL = 0.2  # how far a downlink can lie from the frequency by which its band is called
FR2_MHZ = 24_250


class Band(NamedTuple):
    low: float  # of the downlink, in MHz
    high: float
    tdd: bool | None = None

    def holds(self, mhz: float) -> bool:
        return self.low <= mhz <= self.high


BANDS = {
    number: Band(mhz, mhz + (last + 1 - first) / 10, first in TDD_EARFCNS)
    for number, (first, last, mhz) in _LTE_BANDS.items()
} | {number: Band(low, high, tdd=True) for number, (low, high) in _NR_BANDS.items()}


def band_named(entry: str) -> Band | None:
    """As in 3, B3, Band 3 or n78, or by its rough frequency, as in L1800."""
    digits = re.search(r"\d+", re.sub(r"(?i)[45]g|[.,]0$", "", entry[:40]))
    number = int(digits[0]) if digits else 0
    rough = Band(number * (1 - _NOMINAL), number * (1 + _NOMINAL))
    return BANDS.get(number) if number < 400 else rough


def in_some_band(mhz: float) -> bool:
    return any(band.holds(mhz) for band in BANDS.values())


def is_usual(mhz: float, tech: str) -> bool:
    """Whether the technology has a licensed band there. 5230 and 6300 are far likelier EARFCNs."""
    numbers = (_LTE_BANDS if tech == "lte" else BANDS).keys() - _UNLICENSED_BANDS
    return any(BANDS[number].holds(mhz) for number in numbers)


def is_tdd(mhz: float) -> bool | None:
    """None where bands of both kinds hold the frequency, as n7 and n41 do."""
    # Bands 35 to 37 were never used, and LTE's FDD band 22 has no NR counterpart.
    kinds = {b.tdd for n, b in BANDS.items() if b.holds(mhz) and n not in (22, 35, 36, 37, 44)}
    return kinds.pop() if len(kinds) == 1 else None


def lte_channel(earfcn: int) -> int | None:
    """The kHz of a downlink EARFCN."""
    for first, last, mhz in _LTE_BANDS.values():
        if first <= earfcn <= last:
            return round(1000 * mhz + 100 * (earfcn - first))
    return None


def nr_channel(n: int) -> int | None:
    """The kHz of an NR-ARFCN or a GSCN (TS 38.104, 5.4.2.1 and 5.4.3.1)."""
    if 2 <= n < 7499:
        return 1200 * ((n + 1) // 3) + 50 * (2 * ((n + 1) % 3) + 1)
    return next((khz + step * (n - on[0]) for on, khz, step in _NR_RASTERS if n in on), None)
