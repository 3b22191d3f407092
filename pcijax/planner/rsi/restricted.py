"""The runs of high-speed cells, whose roots each give another number of preambles, or none."""

from functools import cache
from itertools import accumulate

from pcijax.planner.model.prach import Restricted

PREAMBLES = 64  # of a cell
_L = 839
# N_CS by zeroCorrelationZoneConfig, at 1.25 kHz and at 5 kHz (TS 36.211 table 5.7.2-2; TS 38.211
# tables 6.3.3.1-5 and -6).
_TYPE_A = (15, 18, 22, 26, 32, 38, 46, 55, 68, 82, 100, 128, 158, 202, 237)
SHIFTS = {
    (Restricted.TYPE_A, False): _TYPE_A,
    (Restricted.TYPE_B, False): (*_TYPE_A[:11], 118, 137),
    (Restricted.TYPE_A, True): (
        36, 57, 72, 81, 89, 94, 103, 112, 121, 132, 137, 152, 173, 195, 216, 237,
    ),
    (Restricted.TYPE_B, True): (36, 57, 60, 63, 65, 68, 71, 77, 81, 85, 97, 109, 122, 137),
}  # fmt: skip
# The physical root u of each even logical one. The odd one after it is 839 - u, which gives as many
# preambles (TS 36.211 table 5.7.2-4).
# fmt: off
ROOTS = (
    129, 140, 120, 210, 168, 84, 105, 93, 70, 60, 2, 1, 56, 112, 148, 80, 42, 40, 35, 73, 146, 31,
    28, 30, 27, 29, 24, 48, 68, 74, 178, 136, 86, 78, 43, 39, 20, 21, 95, 202, 190, 181, 137, 125,
    151, 217, 128, 142, 122, 203, 118, 110, 89, 103, 61, 55, 15, 14, 12, 23, 34, 37, 46, 207, 179,
    145, 130, 223, 228, 227, 132, 133, 143, 135, 161, 201, 173, 106, 83, 91, 66, 53, 10, 9, 7, 8,
    16, 47, 64, 57, 104, 101, 108, 208, 184, 197, 191, 121, 141, 149, 216, 218, 152, 144, 134, 138,
    199, 162, 176, 119, 158, 164, 174, 171, 170, 87, 169, 88, 107, 81, 82, 100, 98, 71, 59, 65, 50,
    49, 26, 17, 13, 6, 5, 33, 51, 75, 99, 96, 97, 166, 172, 175, 187, 163, 185, 200, 114, 189, 115,
    194, 195, 192, 182, 157, 156, 211, 154, 123, 139, 212, 153, 213, 215, 150, 225, 224, 221, 220,
    127, 147, 124, 193, 205, 206, 116, 160, 186, 167, 79, 85, 77, 92, 58, 62, 69, 54, 36, 32, 25,
    18, 11, 4, 3, 19, 22, 41, 38, 44, 52, 45, 63, 67, 72, 76, 94, 102, 90, 109, 165, 111, 209, 204,
    117, 188, 159, 198, 113, 183, 180, 177, 196, 155, 214, 126, 131, 219, 222, 226, 230, 232, 262,
    252, 418, 416, 413, 411, 376, 395, 283, 285, 379, 390, 363, 384, 388, 386, 361, 387, 360, 310,
    354, 328, 315, 337, 349, 335, 324, 323, 320, 334, 359, 295, 385, 292, 291, 381, 399, 380, 397,
    369, 377, 410, 407, 281, 414, 247, 277, 271, 272, 264, 259, 237, 239, 244, 243, 275, 278, 250,
    246, 417, 248, 394, 393, 370, 365, 300, 299, 364, 362, 298, 312, 313, 314, 353, 352, 343, 327,
    350, 326, 319, 332, 333, 348, 347, 322, 330, 338, 341, 340, 342, 301, 366, 401, 371, 408, 375,
    249, 269, 238, 234, 257, 273, 255, 254, 245, 251, 412, 372, 282, 403, 396, 392, 391, 382, 389,
    294, 297, 311, 344, 345, 318, 331, 325, 321, 346, 339, 351, 306, 289, 400, 378, 374, 415, 270,
    241, 231, 260, 268, 276, 409, 398, 290, 304, 308, 358, 316, 293, 288, 284, 368, 253, 256, 263,
    242, 274, 402, 383, 357, 329, 317, 307, 286, 287, 266, 261, 236, 303, 356, 355, 405, 404, 406,
    235, 267, 302, 309, 265, 233, 367, 296, 336, 305, 373, 280, 279, 419, 240, 258, 229,
)
# fmt: on


@cache
def run_length(start: int, shift: int, kind: Restricted) -> int:
    """How many logical roots it takes, from `start` on, to make a cell's preambles.

    >>> [run_length(300, shift, Restricted.TYPE_A) for shift in (46, 68, 100)]
    [18, 30, 44]
    """
    circle = 2 * len(ROOTS)
    roots = (ROOTS[(start + step) % circle // 2] for step in range(circle))
    totals = accumulate(preambles(root, shift, kind) for root in roots)
    return next((count for count, total in enumerate(totals, 1) if total >= PREAMBLES), circle)


@cache
def preambles(root: int, shift: int, kind: Restricted) -> int:
    """How many of a root's cyclic shifts stay apart at high speed (TS 38.211, 6.3.3.1)."""
    inverse = pow(root, -1, _L)
    d = min(inverse, _L - inverse)  # how far one subcarrier of Doppler shift moves the peak
    return _type_a(d, shift) if kind == Restricted.TYPE_A else _type_b(d, shift)


def _groups(gap: int, spacing: int, span: int, shift: int) -> tuple[int, int, int]:
    """The shifts in a group, those in all whole groups, and the length that these take up."""
    each = gap // shift
    start = spacing + each * shift
    return each, each * (span // start), start * (span // start)


def _type_a(d: int, shift: int) -> int:
    if shift <= d < _L / 3:
        _, whole, used = _groups(d, 2 * d, _L, shift)
        return whole + max((_L - 2 * d - used) // shift, 0)
    if _L / 3 <= d <= (_L - shift) / 2:
        each, whole, used = _groups(_L - 2 * d, _L - 2 * d, d, shift)
        return whole + min((d - used) // shift, each)
    return 0


def _type_b(d: int, shift: int) -> int:
    if shift <= d < _L / 5:
        _, whole, used = _groups(d, 4 * d, _L, shift)
        return whole + max((_L - 4 * d - used) // shift, 0)
    if _L / 5 <= d <= (_L - shift) / 4:
        each, whole, used = _groups(_L - 4 * d, _L - 4 * d, d, shift)
        return whole + min((d - used) // shift, each)
    if (_L + shift) / 4 <= d < 2 * _L / 7:
        _, whole, used = _groups(4 * d - _L, 4 * d - _L, d, shift)
        more = max((_L - 3 * d - used) // shift, 0)
        return whole + more + (4 * d - _L - more * shift if more else d - used) // shift
    if 2 * _L / 7 <= d <= (_L - shift) / 3:
        _, whole, used = _groups(_L - 3 * d, _L - 3 * d, d, shift)
        more = max((4 * d - _L - used) // shift, 0)
        return whole + more + min(d - used, _L - 3 * d - more * shift) // shift
    if (_L + shift) / 3 <= d < 2 * _L / 5:
        _, whole, used = _groups(3 * d - _L, 3 * d - _L, d, shift)
        return whole + max((_L - 2 * d - used) // shift, 0)
    if 2 * _L / 5 <= d <= (_L - shift) / 2:
        _, whole, used = _groups(_L - 2 * d, 2 * (_L - 2 * d), _L - d, shift)
        return whole + max((3 * d - _L - used) // shift, 0)
    return 0
