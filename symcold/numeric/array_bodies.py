"""Stable bodies of the numeric primitives, for arrays. `scalar_bodies` explains the branches."""

from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any

import numpy as np

from symcold.numeric.scalar_bodies import (
    CENTROID_SERIES,
    GAUSS_RULE,
    LARGE,
    LOSS_SERIES,
    NARROW,
    SMALL,
    SNAP,
)
from symcold.symbolic import special_values

_MOST_TERMS = 200_000

exp, expm1, log, log1p = np.exp, np.expm1, np.log, np.log1p
minimum, maximum = np.minimum, np.maximum


def _quiet(function: Callable[..., Any]) -> Callable[..., Any]:
    """Take any numbers, and stay silent about the branches whose results are thrown away."""

    @wraps(function)
    def on_floats(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*(np.asarray(argument, dtype=float) for argument in arguments))[()]

    return on_floats


def _either(condition: Any, if_true: Callable[[], Any], if_false: Callable[[], Any]) -> Any:
    """np.where that skips a branch which no element takes."""
    if condition.all():
        return if_true()
    return np.where(condition, if_true(), if_false()) if condition.any() else if_false()


def _polynomial(coefficients: Sequence[float], x: Any) -> Any:
    total = coefficients[0] * x
    for coefficient in coefficients[1:-1]:
        total += coefficient
        total *= x
    return total + coefficients[-1]


def _slowly(precise: Callable[..., Any], *arguments: Any) -> Any:
    """Higher orders arise only in derivatives, so mpmath is quick enough for them."""
    import mpmath

    def one(*values: float) -> float:
        return float(precise(*map(mpmath.mpf, values)))

    return np.vectorize(one, otypes=[float])(*arguments)


def _textbook_moment(m: int, z: Any) -> Any:
    if m == 0:
        return -expm1(-z) / z
    clipped = minimum(z, LARGE)
    return (1.0 - (1.0 + clipped) * exp(-clipped)) / (z * z)


@_quiet
def exp_moment(m: Any, z: Any) -> Any:
    if m > 1:
        return _slowly(special_values.exp_moment, m, z)
    if m == 0:
        return _either(z == 0, lambda: np.ones_like(z), lambda: _textbook_moment(0, z))
    return _either(
        abs(z) < SMALL,
        lambda: 0.5 - z * _polynomial(LOSS_SERIES[1], z),
        lambda: _textbook_moment(1, z),
    )


def _centroid(x: Any) -> Any:
    return _either(
        x < SMALL,
        lambda: 0.5 - x * _polynomial(CENTROID_SERIES, x * x),
        lambda: 1.0 / x - 1.0 / expm1(x),
    )


@_quiet
def geometric_moment(m: Any, z: Any, count: Any) -> Any:
    if m > 1:
        return _slowly(special_values.geometric_moment, m, z, count)
    z, count = np.broadcast_arrays(z, count)
    w = abs(z)
    span = w * count
    one, every = expm1(-w), expm1(-span)
    total = _either(w == 0, lambda: count, lambda: every / one)
    growing = z < 0
    total = _either(growing, lambda: total * exp(w * (count - 1.0)), lambda: total)
    if m == 0:
        return np.where(count <= 1, count, total)
    mean = _either(
        w <= 1,
        lambda: count * _centroid(span) - _centroid(w),
        lambda: count * exp(-span) / every - exp(-w) / one,
    )
    mean = _either(growing, lambda: count - 1.0 - mean, lambda: mean)
    return np.where(count <= 1, 0.0, total * mean)


@_quiet
def loss_moment(m: Any, z: Any, shape: Any) -> Any:
    order = int(m)
    if order <= 1 and (shape == 1).all():
        z = np.broadcast_arrays(z, shape)[0] if shape.ndim else z
        return _either(
            abs(z) < SMALL,
            lambda: z * _polynomial(LOSS_SERIES[order], z),
            lambda: 1.0 / (order + 1) - _textbook_moment(order, z),
        )
    s = (order + 1) / shape
    large = (z > LARGE) & (z > s + 1.0)
    moderate = np.where(large, 0.0, z)
    denominator = s + 1.0
    term = total = moderate / denominator
    while (abs(term) > 1e-17 * abs(total)).any():
        for _ in range(4):
            denominator = denominator + 1.0
            term = term * moderate / denominator
            total = total + term
    value = -expm1(-moderate) - exp(-moderate) * total
    if large.any():
        from scipy.special import gammaln

        value = np.where(large, -expm1(gammaln(s + 1.0) - s * log(z)), value)
    return value / (order + 1)


@_quiet
def mean_loss(rate: Any, shape: Any, start: Any, end: Any) -> Any:
    width = end - start

    def by_gauss() -> Any:
        return -sum(w * expm1(-rate * power(start + u * width, shape)) for u, w in GAUSS_RULE)

    def by_moments() -> Any:
        upper, lower = (x * loss_moment(0, rate * power(x, shape), shape) for x in (end, start))
        return (upper - lower) / width

    return _either(abs(width) * maximum(shape, 1.0) <= NARROW * end, by_gauss, by_moments)


def smooth(name: str, *, in_numpy: bool) -> Callable[..., Any]:
    """A function of NumPy's or of scipy.special. It is NaN where its value is not real."""
    if in_numpy:
        return getattr(np, name)
    from scipy import special

    def body(*arguments: Any) -> Any:
        value = getattr(special, name)(*arguments)
        return np.where(value.imag == 0, value.real, np.nan) if np.iscomplexobj(value) else value

    return body


def summed(term: Callable[..., Any], first: Any, last: Any, *others: Any) -> tuple[Any, Any]:
    """The sum of term(i, *others) over i = first ... last, which gives a value and its error."""
    count = np.asarray(last - first + 1.0)
    is_usual = (count >= 0) & (count <= _MOST_TERMS) & (count % 1 == 0)
    total = error = np.where(is_usual, 0.0, np.nan)
    for i in range(int(np.where(is_usual, count, 0).max(initial=0))):
        value, own = (np.where(i < count, x, 0.0) for x in term(np.add(first, float(i)), *others))
        total = total + value
        error = error + own + 2.0**-53 * abs(total)
    return total, error


def power(base: Any, exponent: Any) -> Any:
    return base if np.ndim(exponent) == 0 and exponent == 1 else np.float_power(base, exponent)


def softplus(x: Any) -> Any:
    return np.logaddexp(0.0, x)


def round_down(x: Any) -> Any:
    above = np.ceil(x)
    return np.where(above - x <= SNAP * abs(x), above, np.floor(x))


def scaled(factor: Any, x: Any) -> Any:
    return factor * x if np.all(factor) else np.where(factor == 0, 0.0, factor * x)


def less(x: Any, y: Any) -> Any:
    return np.less(x, y).astype(float)


def choose(condition: Any, if_true: Any, if_false: Any) -> Any:
    return np.where(condition != 0, if_true, if_false).astype(float)
