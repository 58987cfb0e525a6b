"""Stable bodies of the numeric primitives, for single floats. Numba can compile them as they are.

`array_bodies` has the same names for arrays. The moments here have order m = 0 or 1.
"""

import math
from math import exp, expm1, log, log1p

# Below this |z| the textbook forms cancel, and a series takes over.
SMALL = 0.5
# The integral of u^m (1 - exp(-z u)) is z times a power series; highest power first.
LOSS_SERIES = tuple(
    tuple((-1) ** i / (math.factorial(i + 1) * (i + m + 2)) for i in range(13, -1, -1))
    for m in (0, 1)
)
# 1/x - 1/expm1(x) = 1/2 - x times a series in x^2, from the Bernoulli numbers.
CENTROID_SERIES = (
    1 / 74724249600,
    -691 / 1307674368000,
    1 / 47900160,
    -1 / 1209600,
    1 / 30240,
    -1 / 720,
    1 / 12,
)
# Above this z, exp(-z) is lost in rounding next to 1.
LARGE = 45.0
# An interval this narrow, relative to its position, is integrated by the 4-point Gauss rule.
NARROW = 0.01
GAUSS_RULE = tuple(
    (0.5 + side * math.sqrt((3 - sign * 2 * math.sqrt(1.2)) / 28), (18 + sign * math.sqrt(30)) / 72)
    for sign in (1, -1)
    for side in (1, -1)
)
# A value this close to a whole number counts as it: 3 * (1/3) must not be rounded up to 2.
SNAP = 2e-15


def first_order_moment(m: int, z: float) -> float:
    """LossMoment(m, z, 1) for |z| < SMALL."""
    total = 0.0
    for coefficient in LOSS_SERIES[int(m)]:
        total = total * z + coefficient
    return total * z


def exp_moment(m: int, z: float) -> float:
    if m == 0:
        return -expm1(-z) / z if z != 0.0 else 1.0
    if abs(z) < SMALL:
        return 0.5 - first_order_moment(1, z)
    return (1.0 - (1.0 + z) * exp(-z) if z < LARGE else 1.0) / (z * z)


def centroid(x: float) -> float:
    """The mean of u on [0, 1] under the weight exp(−x u), for x >= 0."""
    if x >= SMALL:
        return 1.0 / x - (1.0 / expm1(x) if x < LARGE else 0.0)
    total = 0.0
    for coefficient in CENTROID_SERIES:
        total = total * x * x + coefficient
    return 0.5 - x * total


def geometric_moment(m: int, z: float, count: float) -> float:
    if count <= 1.0:
        return count if m == 0 else 0.0
    w = abs(z)
    total = expm1(-w * count) / expm1(-w) if w != 0.0 else count
    if z < 0.0:
        # Count down from the largest term, so that nothing overflows before the result does.
        total *= exp(w * (count - 1.0))
    if m == 0:
        return total
    if w <= 1.0:
        mean = count * centroid(w * count) - centroid(w)
    else:
        mean = count * exp(-w * count) / expm1(-w * count) - exp(-w) / expm1(-w)
    return total * (count - 1.0 - mean if z < 0.0 else mean)


def loss_moment(m: int, z: float, shape: float) -> float:
    if shape == 1.0:
        return first_order_moment(m, z) if abs(z) < SMALL else 1.0 / (m + 1) - exp_moment(m, z)
    # By parts, (m + 1) times the moment is 1 - exp(-z) - lowergamma(s + 1, z) / z^s.
    s = (m + 1) / shape
    if z > LARGE and z > s + 1.0:
        return -expm1(math.lgamma(s + 1.0) - s * log(z)) / (m + 1)
    term = total = z / (s + 1.0)
    denominator = s + 1.0
    while abs(term) > 1e-17 * abs(total):
        denominator += 1.0
        term *= z / denominator
        total += term
    return (-expm1(-z) - exp(-z) * total) / (m + 1)


def mean_loss(rate: float, shape: float, start: float, end: float) -> float:
    width = end - start
    if abs(width) * max(shape, 1.0) <= NARROW * end:
        total = 0.0
        for node, weight in GAUSS_RULE:
            total -= weight * expm1(-rate * power(start + node * width, shape))
        return total
    upper = end * loss_moment(0, rate * power(end, shape), shape)
    return (upper - start * loss_moment(0, rate * power(start, shape), shape)) / width


def power(base: float, exponent: float) -> float:
    return base if exponent == 1.0 else math.pow(base, exponent)


def softplus(x: float) -> float:
    return max(x, 0.0) + log1p(exp(-abs(x)))


def round_down(x: float) -> float:
    below = x // 1.0
    return below + 1.0 if x != below and below + 1.0 - x <= SNAP * abs(x) else below


def scaled(factor: float, x: float) -> float:
    """factor * x, which is 0 for a zero factor even if x has overflowed."""
    return factor * x if factor != 0.0 else 0.0


def less(x: float, y: float) -> float:
    return 1.0 if x < y else 0.0


def choose(condition: float, if_true: float, if_false: float) -> float:
    return if_true if condition != 0.0 else if_false


minimum, maximum = min, max
