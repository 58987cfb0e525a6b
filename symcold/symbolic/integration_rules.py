"""Integration rules whose results are written in the stable special functions.

They cover the integrands that arise in practice, take microseconds, and return None for the rest.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from math import comb

import sympy as sp

from symcold.symbolic.named import Named
from symcold.symbolic.signs import loss_exponent
from symcold.symbolic.special import ExpMoment, GeometricMoment, LossMoment, MeanLoss


@dataclass(frozen=True)
class Ramps:
    """`count` linear ramps that each last `duration`. Ramp i covers the levels from
    `low + i * step` to that plus `height`; with no height it is flat."""

    duration: sp.Expr
    height: sp.Expr = sp.S.Zero
    low: sp.Expr = sp.S.Zero
    step: sp.Expr = sp.S.Zero
    count: sp.Expr = sp.S.One

    def integral(self, power: int, decay: sp.Expr) -> sp.Expr:
        """The integral over time of level**power * exp(−decay * level)."""
        # level = low + step i + height u, so each term of its power splits into a sum and a mean.
        terms = (
            comb(power, a)
            * comb(power - a, b)
            * self.low ** (power - a - b)
            * self.step**a
            * self.height**b
            * GeometricMoment(a, decay * self.step, self.count)
            * ExpMoment(b, decay * self.height)
            for a in range(power + 1)
            for b in range(power + 1 - a)
        )
        return self.duration * sp.exp(-decay * self.low) * sp.Add(*terms)


@dataclass(frozen=True)
class PowerExp:
    """coefficient * x**power * exp(−decay * x)."""

    coefficient: sp.Expr
    power: int
    decay: sp.Expr


def as_power_exp(expression: sp.Expr, x: sp.Symbol) -> list[PowerExp] | None:
    """The expression as a sum of `PowerExp` terms in x, if it is one."""
    if not expression.has(x):
        return [PowerExp(expression, 0, sp.S.Zero)]
    if expression == x:
        return [PowerExp(sp.S.One, 1, sp.S.Zero)]
    if isinstance(expression, Named):
        terms = as_power_exp(expression.body, x)
        if terms is not None and len(terms) == 1 and terms[0].power == 0:
            # A pure exponential keeps its name, as its value at zero.
            return [PowerExp(expression.xreplace({x: sp.S.Zero}), 0, terms[0].decay)]
        return terms
    if expression.is_Add:
        summands = [as_power_exp(argument, x) for argument in expression.args]
        return None if None in summands else _merged(t for terms in summands for t in terms or ())
    if expression.is_Mul:
        return _multiply_out(expression.args, x)
    base, exponent = expression.as_base_exp()
    if not base.has(x) and base.is_positive and (line := as_line(exponent, x)) is not None:
        return [PowerExp(base ** line[0], 0, -line[1] * sp.log(base))]
    if exponent.is_Integer and 1 < exponent <= 6:
        return _multiply_out((base,) * int(exponent), x)
    return None


def _merged(terms: Iterable[PowerExp]) -> list[PowerExp]:
    """One term for each power and decay."""
    sums: dict[tuple[int, sp.Expr], sp.Expr] = {}
    for term in terms:
        sums[term.power, term.decay] = sums.get((term.power, term.decay), 0) + term.coefficient
    return [PowerExp(coefficient, *key) for key, coefficient in sums.items()]


def _multiply_out(factors: tuple[sp.Expr, ...], x: sp.Symbol) -> list[PowerExp] | None:
    product = [PowerExp(sp.S.One, 0, sp.S.Zero)]
    for factor in factors:
        if (terms := as_power_exp(factor, x)) is None:
            return None
        product = _merged(
            PowerExp(a.coefficient * b.coefficient, a.power + b.power, a.decay + b.decay)
            for a in product
            for b in terms
        )
    return product


def as_line(expression: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, sp.Expr] | None:
    """(intercept, slope), if the expression is linear in x."""
    terms = as_power_exp(expression, x)
    if terms is None or any(term.power > 1 or term.decay != 0 for term in terms):
        return None
    intercept, slope = (sp.Add(*(t.coefficient for t in terms if t.power == p)) for p in (0, 1))
    return intercept, slope


@dataclass(frozen=True)
class WeibullLoss:
    """1 − exp(−rate * (offset + scale * x)**shape)."""

    rate: sp.Expr
    shape: sp.Expr
    offset: sp.Expr
    scale: sp.Expr

    def moment(self, power: int, end: sp.Expr) -> sp.Expr:
        """The mean of (x/end)**power times the loss over 0 <= x <= end, where the offset is 0."""
        return LossMoment(power, self.rate * (self.scale * end) ** self.shape, self.shape)

    def mean(self, start: sp.Expr, end: sp.Expr) -> sp.Expr:
        """The mean loss over start <= x <= end."""
        lower, upper = (self.offset + self.scale * limit for limit in (start, end))
        return MeanLoss(self.rate, self.shape, lower, upper)


def as_weibull_loss(expression: sp.Expr, x: sp.Symbol) -> WeibullLoss | None:
    """The expression as a `WeibullLoss` in x, if it is one."""
    if (exponent := loss_exponent(expression)) is None:
        return None
    rate, rest = exponent.as_independent(x, as_Add=False)
    base, shape = rest.as_base_exp()
    line = None if shape.has(x) or shape.is_negative else as_line(base, x)
    if line is None or any(part.is_negative for part in (rate, *line)):
        return None
    return WeibullLoss(rate, shape, *line)
