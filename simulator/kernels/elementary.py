"""Elementary functions for kernels. They have no branches and no library calls, so loops around them vectorise.

Coefficients come constant term first, and were fitted at Chebyshev nodes in 60-digit arithmetic.
"""

import math
from typing import Any

import numpy as np

from simulator.kernels.compile import inline, tile_helper
from simulator.kernels.intrinsics import from_bits, muladd, polynomial, select, to_bits

# (e^r − 1 − r)/r², for |r| ≤ ln(2)/2
_EXP = (
    0.5000000000000001,
    0.16666666666666669,
    0.041666666666624136,
    0.008333333333330063,
    0.001388888891720967,
    0.00019841269863050506,
    2.4801521302241082e-05,
    2.7557268464831627e-06,
    2.7620085455018414e-07,
    2.510038319586702e-08,
)
# (2·atanh(s)/s − 2)/s² as a polynomial in s², for |s| ≤ 0.2
_ATANH = (
    0.6666666666666666,
    0.4000000000000794,
    0.28571428567275936,
    0.2222222304835159,
    0.18181737626302938,
    0.15388867805613718,
    0.13209708242059462,
    0.13609030262858499,
)
# N(−x)·exp(x²/2) as a ratio of polynomials, for TAIL_START ≤ x ≤ TAIL_END; beyond the end N(−x) underflows
TAIL_NUMERATOR = (
    0.5,
    0.7717687185051075,
    0.5893905308367551,
    0.285904944390656,
    0.09611370973453216,
    0.02312241888441717,
    0.003979409961523916,
    0.0004739030122162408,
    3.5685970115088184e-05,
    1.311838136142288e-06,
)
TAIL_DENOMINATOR = (
    1.0,
    2.341421997813079,
    2.546965524052751,
    1.6992448786815297,
    0.7722740652924112,
    0.2507173289968638,
    0.05914063148960913,
    0.01006435297667588,
    0.00119118698060535,
    8.945146169620044e-05,
    3.2882905638022343e-06,
)
# Taylor's series, which have every digit up to a day's interest at 170% a year
SMALL = 0.004
_SMALL_EXP = (1 / 2, 1 / 6, 1 / 24, 1 / 120, 1 / 720)
_SMALL_LOG = (-1 / 2, 1 / 3, -1 / 4, 1 / 5, -1 / 6, 1 / 7)
TAIL_START = -0.125
TAIL_END = 40.0
PEAK_DENSITY = 1 / math.sqrt(2 * math.pi)

_LN2 = math.log(2)
_LOG2_E = 1 / _LN2
# ln 2 in two parts. The first ends in zero bits, so its product with any exponent is exact.
_LN2_HIGH = 0.6931471803691238
_LN2_LOW = 1.9082149292705877e-10
# Adding this rounds a float to an integer, and leaves that integer, biased as an exponent is, in the lowest bits.
_ROUNDER = 1.5 * 2.0**52 + 1023
_SMALLEST_NORMAL = 2.0**-1022
_FRACTION_BITS = np.uint64(52)
_FRACTION_MASK = np.uint64(2**52 - 1)
_BITS_OF_2_POWER_52 = np.float64(2.0**52).view(np.uint64)
_BITS_OF_ROOT_HALF = np.float64(math.sqrt(0.5)).view(np.uint64)
_ROOT_HALF_TO_ONE = np.float64(1.0).view(np.uint64) - _BITS_OF_ROOT_HALF
_HALF_RANGE = np.uint64(2**63 + 2**51)


@inline
def at_most(x: float, limit: float) -> float:
    """The smaller of the two; NaN if x is."""
    return select(limit < x, limit, x)


@inline
def at_least(x: float, limit: float) -> float:
    """The larger of the two; NaN if x is."""
    return select(limit > x, limit, x)


@inline
def _power_of_two(rounded: float) -> float:
    """2^k, given k + _ROUNDER."""
    return from_bits(to_bits(rounded) << _FRACTION_BITS)


@inline
def _split_exp(x: float) -> tuple[float, float]:
    """k + _ROUNDER and m, where e^x = 2^k·(1 + m)."""
    rounded = muladd(x, _LOG2_E, _ROUNDER)
    k = rounded - _ROUNDER
    r = muladd(k, -_LN2_LOW, muladd(k, -_LN2_HIGH, x))
    return rounded, muladd(r * r, polynomial(r, _EXP), r)


@inline
def exp(x: float) -> float:
    rounded, m = _split_exp(at_most(at_least(x, -746.0), 710.0))
    # 2^k itself may be out of range, so it is applied in two steps.
    shift = math.copysign(64.0, x)
    scale = _power_of_two(rounded - shift)
    return muladd(m, scale, scale) * _power_of_two(_ROUNDER + shift)


@inline
def expm1(x: float) -> float:
    rounded, m = _split_exp(at_most(at_least(x, -40.0), 710.0))
    half = _power_of_two(rounded - 1.0)
    return select(abs(x) < 1e-17, x, 2.0 * muladd(m, half, half - 0.5))


@inline
def bell(x: float) -> float:
    """exp(−x²/2), quicker than by `exp` because results below 1e-307 become 0."""
    power = -0.5 * x * x
    rounded, m = _split_exp(power)
    scale = _power_of_two(rounded)
    return select(power < -707.0, 0.0, muladd(m, scale, scale))


@inline
def _join_log(k: float, s: float) -> float:
    """ln(2^k·(1 + s)/(1 − s))."""
    return muladd(k, _LN2, log_near_one(s))


@inline
def log_near_one(s: float) -> float:
    """ln((1 + s)/(1 − s)), for |s| ≤ 0.2."""
    square = s * s
    return muladd(s * square, polynomial(square, _ATANH), s + s)


@inline
def small_expm1(x: float) -> float:
    """For |x| ≤ SMALL."""
    return muladd(x * x, polynomial(x, _SMALL_EXP), x)


@inline
def small_log1p(x: float) -> float:
    """For |x| ≤ SMALL."""
    return muladd(x * x, polynomial(x, _SMALL_LOG), x)


@inline
def _split_log(x: float) -> tuple[float, float]:
    """k and m in [√½, √2), where x = 2^k·m."""
    word = to_bits(x) + _ROOT_HALF_TO_ONE
    k = from_bits((word >> _FRACTION_BITS) | _BITS_OF_2_POWER_52) - (2.0**52 + 1023)
    return k, from_bits((word & _FRACTION_MASK) + _BITS_OF_ROOT_HALF)


@inline
def log_of_normal(x: float) -> float:
    """ln x, for an x known to be positive, finite and not subnormal."""
    k, m = _split_log(x)
    return _join_log(k, (m - 1.0) / (m + 1.0))


@inline
def _log_or_limit(x: float, logarithm: float) -> float:
    return select(x > 0.0, select(x < math.inf, logarithm, x), select(x == 0.0, -math.inf, math.nan))


@inline
def log(x: float) -> float:
    subnormal = x < _SMALLEST_NORMAL
    k, m = _split_log(x * select(subnormal, 2.0**54, 1.0))
    return _log_or_limit(x, _join_log(k - select(subnormal, 54.0, 0.0), (m - 1.0) / (m + 1.0)))


@inline
def log1p(x: float) -> float:
    k, m = _split_log(1.0 + x)
    excess = select(k == 0.0, x, m - 1.0)
    return select(abs(x) < 1e-17, x, _log_or_limit(1.0 + x, _join_log(k, excess / (excess + 2.0))))


@tile_helper
def expm1_tile(xs: Any, results: Any, count: int) -> None:
    """Quick where all are SMALL, with the same bits in each lane whatever the others hold."""
    large = 0
    for i in range(count):
        results[i] = small_expm1(xs[i])
        large += not abs(xs[i]) <= SMALL
    for i in range(count if large else 0):
        results[i] = select(abs(xs[i]) <= SMALL, results[i], expm1(xs[i]))


@tile_helper
def log1p_tile(xs: Any, results: Any, count: int) -> None:
    """As `expm1_tile`."""
    large = 0
    for i in range(count):
        results[i] = small_log1p(xs[i])
        large += not abs(xs[i]) <= SMALL
    for i in range(count if large else 0):
        results[i] = select(abs(xs[i]) <= SMALL, results[i], log1p(xs[i]))


@inline
def log_ratio(a: float, b: float, difference: float) -> float:
    """ln(a/b) for positive normal numbers, in one division. Near a = b it is as accurate as `difference`, a − b."""
    # The distance between the bit patterns is log2(a/b) to within 0.09, which leaves |s| ≤ 0.2.
    biased = (to_bits(a) - to_bits(b) + _HALF_RANGE) >> _FRACTION_BITS
    k = from_bits(biased | _BITS_OF_2_POWER_52) - (2.0**52 + 2048)
    near = from_bits(to_bits(a) - ((biased - np.uint64(2048)) << _FRACTION_BITS))
    return _join_log(k, select(k == 0.0, difference, near - b) / (near + b))
