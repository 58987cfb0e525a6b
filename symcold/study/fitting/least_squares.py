"""Least squares without starting values: try many points, then refine the best of them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import least_squares
from scipy.special import expit

from symcold.chain.decay import DecayLaw
from symcold.errors import SymcoldError
from symcold.scenario.io.columns import Floats
from symcold.study.fitting.curve import shares, slopes
from symcold.study.fitting.measurements import Measurements
from symcold.symbolic.parameter import Parameter

q_0 = Parameter("q_0", long_name="initial_quality", domain="positive", meaning="initial quality")

_TRIALS = 4096
_TRIAL_ROWS = 150
_STARTS_PER_SPREAD = 5
# The powers of ten between which trial values are drawn. The widest reaches the prefactor of
# an Arrhenius law written without a reference temperature.
_SPREADS = ((-2, 1), (-5, 3), (-12, 6), (-3, 30))


@dataclass(frozen=True)
class Problem:
    """Minimise the sum of (q_0 * share - quality)² over the parameters that are not `fixed`."""

    law: DecayLaw
    fixed: Mapping[str, float]
    data: Measurements

    @property
    def free(self) -> tuple[Parameter, ...]:
        """The parameters to fit, q_0 first."""
        return tuple(x for x in (q_0, *self.law.parameters) if x.name not in self.fixed)

    def predictions(self, values: Mapping[str, Any]) -> Floats:
        """The fitted quality in each row."""
        return values[q_0.name] * shares(self.law, values, *self.data.conditions)

    def jacobian(self, values: Mapping[str, Any], free: Sequence[Parameter]) -> Floats:
        """The derivatives of `predictions`, one column for each of `free`."""
        where = (values, *self.data.conditions)
        columns = values[q_0.name] * slopes(self.law, free, *where)
        if q_0 in free:
            columns[:, free.index(q_0)] = shares(self.law, *where)
        return columns


def search(problem: Problem) -> tuple[dict[str, float], bool]:
    """The best values found, fixed ones included, and whether the last refinement converged."""
    if not problem.free:
        return dict(problem.fixed), True
    sample = _thinned(problem)
    rough = [_refine(sample, start, 1e-6, 40) for start in _starts(sample)]
    rough.sort(key=lambda result: result.cost)
    starts = [result.x for result in rough if np.isfinite(_residuals(result.x, problem)).all()]
    if not starts:
        raise SymcoldError(f"decay law {problem.law.name!r} gives no finite quality for these data")
    # The best fit to a sample need not be the best for all rows.
    fine = [_refine(problem, start, 1e-14, 400) for start in starts[:3]]
    best = min(fine, key=lambda result: result.cost)
    values = _values(problem, problem.free, best.x)
    return {name: float(value) for name, value in values.items()}, best.status > 0


def _thinned(problem: Problem) -> Problem:
    data = problem.data
    order = np.lexsort((data.quality, data.days, data.celsius))
    kept = order[np.linspace(0, len(order) - 1, min(len(order), _TRIAL_ROWS)).round().astype(int)]
    columns = {name: getattr(data, name)[kept] for name in ("days", "celsius", "quality")}
    return replace(problem, data=replace(data, **columns))


def _starts(problem: Problem) -> list[Floats]:
    """The best few trial points of each spread, as unbounded coordinates."""
    random, data, free = np.random.default_rng(0), problem.data, problem.free
    days, celsius = data.conditions
    starts = []
    for spread in _SPREADS:
        trials = np.array([_draw(random, parameter, spread, celsius) for parameter in free])
        values = _values(problem, free, trials[:, :, None])
        share = np.atleast_2d(shares(problem.law, values, days, celsius))
        with np.errstate(all="ignore"):
            if q_0 in free:
                # The curve is linear in q_0, so each trial can have its best q_0.
                values[q_0.name] = (share @ data.quality / (share**2).sum(axis=1))[:, None]
                trials[0] = np.log(values[q_0.name][:, 0])
            costs = ((values[q_0.name] * share - data.quality) ** 2).sum(axis=1)
        usable = np.flatnonzero(np.isfinite(costs) & np.isfinite(trials).all(axis=0))
        # Trials without any decay all cost the same and lead nowhere; one of them is enough.
        _, first = np.unique(np.log1p(costs[usable] / _size(data) ** 2).round(6), return_index=True)
        starts += [trials[:, i] for i in usable[first[:_STARTS_PER_SPREAD]]]
    return starts


def _draw(
    random: np.random.Generator, parameter: Parameter, spread: tuple[int, int], celsius: Floats
) -> Floats:
    low, high = parameter.domain.low, parameter.domain.high
    logarithms = random.uniform(*spread, _TRIALS) * math.log(10)
    signed = np.exp(logarithms) * random.choice([-1, 1], _TRIALS)
    if math.isfinite(low) and math.isfinite(high):
        return random.uniform(-8, 8, _TRIALS)
    if parameter.unit == "degC":
        near = random.uniform(celsius.min() - 40, celsius.max() + 100, _TRIALS)
        near[::2] += signed[::2].clip(-1e6, 1e6)
        if math.isinf(low) and math.isinf(high):
            return np.arcsinh(near)
        return np.log(np.abs(near - (low if math.isfinite(low) else high)))
    return np.arcsinh(signed) if math.isinf(low) and math.isinf(high) else logarithms


def _into_domain(parameter: Parameter, u: Any) -> tuple[Any, Any]:
    """The value at the unbounded coordinate u, and its derivative by u."""
    low, high = parameter.domain.low, parameter.domain.high
    u = np.clip(u, -200, 200)
    if math.isfinite(low) and math.isfinite(high):
        share = expit(np.clip(u, -30, 30))
        return low + (high - low) * share, (high - low) * share * (1 - share)
    if math.isinf(low) and math.isinf(high):
        return np.sinh(u), np.cosh(u)
    distance = np.exp(u)
    return (low + distance, distance) if math.isfinite(low) else (high - distance, -distance)


def _values(problem: Problem, free: Sequence[Parameter], point: Any) -> dict[str, Any]:
    found = {x.name: _into_domain(x, u)[0] for x, u in zip(free, point, strict=True)}
    return {**problem.fixed, **found}


def _size(data: Measurements) -> float:
    """The scale of the qualities, so that no tolerance depends on their unit."""
    return float(np.abs(data.quality).max())


def _residuals(point: Floats, problem: Problem, free: Sequence[Parameter] = ()) -> Floats:
    values = _values(problem, free or problem.free, point)
    return (problem.predictions(values) - problem.data.quality) / _size(problem.data)


def _refine(problem: Problem, start: Floats, tolerance: float, steps: int) -> Any:
    free = problem.free

    def jacobian(point: Floats) -> Floats:
        stretch = [_into_domain(x, u)[1] for x, u in zip(free, point, strict=True)]
        columns = problem.jacobian(_values(problem, free, point), free)
        return np.nan_to_num(columns * stretch / _size(problem.data)).clip(-1e100, 1e100)

    with np.errstate(all="ignore"):
        return least_squares(
            lambda point: _residuals(point, problem, free),
            start,
            jacobian,
            ftol=tolerance,
            xtol=tolerance,
            gtol=1e-15,
            max_nfev=steps,
        )
