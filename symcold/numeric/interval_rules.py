"""Each function's range over intervals, and the ranges of its derivatives.

An interval is an array whose first axis holds its low and its high end. An end may be NaN, for
"not known". Rounding is left to `interval`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from symcold.numeric import array_bodies as bodies

HUGE = 1e300
ANYTHING = np.array([[-np.inf], [np.inf]])
ZERO, ONE = np.zeros((2, 1)), np.ones((2, 1))
# An exponential that underflows is still positive.
_TINY = np.array([[0.0], [1e-150]])


def pair(low: Any, high: Any) -> Any:
    return np.array(np.broadcast_arrays(low, high), dtype=float)


def minus(x: Any) -> Any:
    return -x[::-1]


def times(x: Any, y: Any) -> Any:
    corners = np.multiply(x[:, None], y, order="C")  # Other layouts reduce far more slowly.
    # An infinite end is never reached, so zero times it is zero.
    corners[corners != corners] = 0.0
    result = np.empty(corners.shape[1:])
    np.minimum.reduce(corners, axis=(0, 1), initial=HUGE, out=result[0])
    np.maximum.reduce(corners, axis=(0, 1), initial=-HUGE, out=result[1])
    return result


def hull(x: Any, y: Any) -> Any:
    return np.array((np.minimum(x[0], y[0]), np.maximum(x[1], y[1])))


def meet(x: Any, y: Any) -> Any:
    return np.array((np.fmax(x[0], y[0]), np.fmin(x[1], y[1])))


def unless(condition: Any, x: Any) -> Any:
    """The interval x, and anything where the condition holds."""
    return np.where(condition, ANYTHING, x) if condition.any() else x


def whole_power(x: Any, exponent: int) -> Any:
    if exponent == 1:
        return x
    if x[0].min() > 0:
        return (x if exponent > 0 else x[::-1]) ** float(exponent)
    if exponent < 0:
        low, high = whole_power(x, -exponent)
        inverse = np.array((np.where(high == 0, -np.inf, 1 / high), 1 / (low + 0.0)))
        return unless((low < 0) & (high > 0) | (low == 0) & (high == 0), inverse)
    return (x if exponent % 2 else _size(x)) ** float(exponent)


def over(x: Any, y: Any) -> Any:
    return times(x, whole_power(y, -1))


def _size(x: Any) -> Any:
    return np.array((np.maximum(np.maximum(x[0], -x[1]), 0.0), np.maximum(-x[0], x[1])))


def _exp(x: Any) -> Any:
    return np.maximum(np.minimum(np.exp(x), [[HUGE], [np.inf]]), _TINY)


def _power(base: Any, exponent: Any) -> Any:
    corners = np.maximum(base, 0.0)[:, None] ** exponent
    result = np.array((corners.min(axis=(0, 1), initial=HUGE), corners.max(axis=(0, 1))))
    if base[0].min() >= 0:
        return result
    # A negative base has a real power at each whole exponent.
    signed = _power(_size(base), exponent)[1] * [[-1.0], [1.0]]
    is_point = (base[0] == base[1]) & (exponent[0] == exponent[1])
    signed = np.where(is_point, base[0] ** exponent[0], signed)
    return np.where((base[0] < 0) & _holds_whole(exponent), signed, result)


def _holds_whole(x: Any) -> Any:
    return np.ceil(x[0]) <= x[1]


def _log(x: Any) -> Any:
    return np.log(np.maximum(x, 0.0))


def _sine(x: Any) -> Any:
    turns = x / (2 * np.pi)
    doubt = 1e-15 * (1 + abs(x).max(axis=0)) * np.array([[-1.0], [1.0]])
    ends = np.sort(np.sin(x), axis=0) + doubt
    reached = (_holds_whole(turns + doubt + 0.25), _holds_whole(turns + doubt - 0.25))
    return np.where(reached, [[-1.0], [1.0]], ends)


def _cosine(x: Any) -> Any:
    return _sine(x + np.pi / 2)


def _scipy(name: str) -> Callable[..., Any]:
    def function(*arguments: Any) -> Any:
        import scipy.special

        return getattr(scipy.special, name)(*arguments).real

    return function


def _log_gamma(x: Any) -> Any:
    lowest = 1.4616321449683622
    at = _scipy("gammaln")
    return unless(x[0] < 0, pair(at(np.clip(lowest, *x)), at(x).max(axis=0)))


def _digamma(x: Any) -> Any:
    return unless(x[0] <= 0, _scipy("digamma")(x))


def _exp_moment(order: Any, z: Any) -> Any:
    """∫₀¹ u^order exp(−z u) du, for any real order >= 0."""
    z = np.clip(z, -700.0, HUGE)
    if np.ndim(order) == 0 and order in (0, 1):
        return bodies.exp_moment(order, z)
    s = order + 1.0
    far = np.exp(_scipy("gammaln")(s) - s * np.log(z))
    is_far = z > 50 + 3 * s
    return np.where(is_far, far, _scipy("hyp1f1")(s, s + 1, -np.where(is_far, 0.0, z)) / s)


def _exp_moments(order: Any, z: Any) -> Any:
    found = _exp_moment(order[0, 0], z[::-1])
    found[1, z[0] < -700] = np.inf
    return np.maximum(found, _TINY)


def _geometric(order: Any, z: Any, count: Any) -> Any:
    z, count = z[::-1], np.maximum(count, 0.0)
    if order[0, 0] != 2:
        return bodies.geometric_moment(order[0, 0], z, count)

    def variance(x: Any) -> Any:  # of u on [0, 1], under the weight exp(−x u)
        series = 1 / 12 - x**2 / 240 + x**4 / 6048
        return np.where(abs(x) < 0.05, series, x**-2.0 - (2 * np.sinh(x / 2)) ** -2.0)

    total, first = (bodies.geometric_moment(m, z, count) for m in (0, 1))
    spread = count**2 * variance(z * count) - variance(z)
    return np.where(count <= 1, 0.0, total * spread + first**2 / total)


def _next_term(_: Any, order: Any, z: Any, count: Any) -> Any:
    """The count is whole, so the slope is that of the line between its values."""
    index = np.maximum(pair(count[0], np.maximum(count[1] - 1, count[0])), 0.0)
    return times(index ** order[0, 0], _exp(minus(times(z, index))))


def _loss_moment(order: Any, z: Any, shape: Any) -> Any:
    is_sound = (z[0] >= 0) & (shape[0] > 0) | (shape == 1).all(axis=0) & (z[0] > -700)
    z, shape = np.where(is_sound, np.minimum(z, HUGE), 0.0), np.where(shape > 0, shape, 1.0)
    return unless(~is_sound, bodies.loss_moment(order[0, 0], z, shape[::-1]))


def _loss_moment_by_z(_: Any, order: Any, z: Any, shape: Any) -> Any:
    inner = (order[0, 0] + 1) / (1.0 if (shape == 1).all() else shape)
    return unless((z[0] < -700) | (shape[0] <= 0), over(_exp_moment(inner, z[::-1]), shape))


def _loss_moment_by_shape(_: Any, order: Any, z: Any, shape: Any) -> Any:
    weight = hull(ONE, _exp(minus(z)))
    return minus(times(times(z, weight), whole_power(order + shape + 1, -2)))


def _mean_loss(rate: Any, shape: Any, start: Any, end: Any) -> Any:
    is_sound = (np.minimum(np.minimum(start[0], end[0]), rate[0]) >= 0) & (shape[0] > 0)
    b, x, y = (np.where(is_sound, np.minimum(a, 1e100), 1.0) for a in (rate, start, end))
    found = bodies.mean_loss(b, np.where(shape[0] > 0, shape[0], 1.0), x, y)
    if (shape[0] < shape[1]).any():
        step = pair(0.0, shape[1] - shape[0])
        found = found + times(step, _mean_loss_by_shape(found, rate, shape, start, end))
    return unless(~is_sound, meet(found, pair([0.0], [1.0])))


def _loss_at(rate: Any, shape: Any, age: Any) -> Any:
    return -np.expm1(-times(rate, _power(age, shape)))


def _by_exposure(rate: Any, shape: Any, ages: Any, less: int = 0) -> Any:
    """age^(shape − less) exp(−rate age^shape), a factor of each derivative of the loss."""
    return times(_power(ages, shape - less), _exp(minus(times(rate, _power(ages, shape)))))


def _mean_loss_by_shape(_: Any, rate: Any, shape: Any, start: Any, end: Any) -> Any:
    ages = hull(start, end)
    return times(times(rate, _log(ages)), _by_exposure(rate, shape, ages))


# Each of the next two has an exact form, which is wide for close ages, and a form that is not.
def _mean_loss_by_rate(mean: Any, rate: Any, shape: Any, start: Any, end: Any) -> Any:
    first, last = _loss_at(rate, shape, start), _loss_at(rate, shape, end)
    spread = times(start, over(last + minus(first), end + minus(start)))
    exact = over(last + spread + minus(mean), times(rate, shape))
    return meet(exact, _by_exposure(rate, shape, hull(start, end)))


def _mean_loss_by_end(mean: Any, rate: Any, shape: Any, start: Any, end: Any) -> Any:
    exact = over(_loss_at(rate, shape, end) + minus(mean), end + minus(start))
    return meet(
        exact, times(times(rate, shape), _by_exposure(rate, shape, hull(start, end), 1)) / 2
    )


@dataclass(frozen=True)
class Rule:
    """`slopes` has a function for each argument, which takes the value and then the arguments.

    `domain` gives an interval that is at least zero where the function is defined. `error` is the
    relative error of `value`.
    """

    value: Callable[..., Any]
    slopes: tuple[Callable[..., Any], ...]
    domain: Callable[..., Any] | None = None
    error: float = 1e-15


def _unknown(*_: Any) -> Any:
    return ANYTHING


def _bell(_: Any, x: Any) -> Any:
    return _exp(minus(whole_power(x, 2))) * (2 / np.sqrt(np.pi))


def _power_domain(base: Any, exponent: Any) -> Any:
    is_whole = (exponent[0] == exponent[1]) & _holds_whole(exponent)
    return np.where([is_whole, _holds_whole(exponent)], abs(base), base)


def _lambert(x: Any) -> Any:
    return np.where(x > -1 / np.e, _scipy("lambertw")(x), -1.0)


UNKNOWN = Rule(_unknown, (_unknown,) * 9)
RULES = {
    "exp": Rule(_exp, (lambda v, x: v,)),
    "expm1": Rule(np.expm1, (lambda v, x: _exp(x),)),
    "log": Rule(_log, (lambda v, x: whole_power(x, -1),), lambda x: x),
    "log1p": Rule(
        lambda x: np.log1p(np.maximum(x, -1.0)),
        (lambda v, x: whole_power(1 + x, -1),),
        lambda x: 1 + x,
    ),
    "softplus": Rule(bodies.softplus, (lambda v, x: 1 / (1 + np.exp(-x)),)),
    "power": Rule(
        _power,
        (lambda v, x, y: times(y, _power(x, y - 1)), lambda v, x, y: times(v, _log(x))),
        _power_domain,
    ),
    "sin": Rule(_sine, (lambda v, x: _cosine(x),)),
    "cos": Rule(_cosine, (lambda v, x: minus(_sine(x)),)),
    "atan": Rule(np.arctan, (lambda v, x: whole_power(1 + whole_power(x, 2), -1),)),
    "sinh": Rule(np.sinh, (lambda v, x: np.cosh(_size(x)),)),
    "cosh": Rule(lambda x: np.cosh(_size(x)), (lambda v, x: np.sinh(x),)),
    "tanh": Rule(np.tanh, (lambda v, x: whole_power(np.cosh(_size(x)), -2),)),
    "erf": Rule(_scipy("erf"), (_bell,)),
    "erfc": Rule(
        lambda x: _scipy("erfc")(x[::-1]), (lambda v, x: minus(_bell(v, x)),), None, 1e-13
    ),
    "LambertW": Rule(
        _lambert, (lambda v, x: over(_exp(minus(v)), 1 + v),), lambda x: x + 1 / np.e, 1e-13
    ),
    "loggamma": Rule(_log_gamma, (lambda v, x: _digamma(x),), None, 1e-13),
    "gamma": Rule(
        lambda x: unless(x[0] < 0, _exp(_log_gamma(x))),
        (lambda v, x: times(v, _digamma(x)),),
        error=1e-12,
    ),
    "harmonic": Rule(
        lambda x: _digamma(x + 1) + np.euler_gamma,
        (lambda v, x: unless(x[0] <= -1, _scipy("polygamma")(1, x[::-1] + 1)),),
        error=1e-14,
    ),
    "exp_moment": Rule(
        _exp_moments, (_unknown, lambda v, m, z: minus(_exp_moments(m + 1, z))), error=1e-14
    ),
    "geometric_moment": Rule(
        _geometric,
        (_unknown, lambda v, m, z, count: minus(_geometric(m + 1, z, count)), _next_term),
        error=1e-14,
    ),
    "loss_moment": Rule(
        _loss_moment, (_unknown, _loss_moment_by_z, _loss_moment_by_shape), error=1e-14
    ),
    "mean_loss": Rule(
        _mean_loss,
        (
            _mean_loss_by_rate,
            _mean_loss_by_shape,
            lambda v, b, shape, x, y: _mean_loss_by_end(v, b, shape, y, x),
            _mean_loss_by_end,
        ),
        error=1e-13,
    ),
}
