"""The sign rules and the sums in pieces, on which the bounds and the closed forms rest."""

import random
from itertools import pairwise

import pytest
import sympy as sp

from symcold.symbolic.pieces import rises_in_pieces, sum_below
from symcold.symbolic.signs import Signs

x, y = sp.symbols("x y", positive=True)
i = sp.Symbol("i", integer=True, nonnegative=True)
SIGNS = Signs([y - 1])
PLACES = [sp.Rational(j, 4) for j in (1, 2, 3, 4, 6, 8, 9, 12, 40)]


def expression(rng, depth):
    if not depth:
        return rng.choice([x, x, y, y - 1, x - 2, sp.S(2), sp.S(-3), sp.S.Half])
    a, b = (expression(rng, rng.randrange(depth)) for _ in "ab")
    forms = [
        *(a + b, a - b, a * b, -a, a**2, a**3, 1 / (1 + a**2), sp.exp(-a), 1 - sp.exp(-a)),
        *(sp.Max(a, b), sp.Min(a, b), sp.floor(a), sp.ceiling(a), sp.atan(a), sp.Heaviside(a)),
        sp.Piecewise((a, x < 2), (b, True)),
        sp.Piecewise((a, x <= 1), (b + x, True)),
    ]
    return rng.choice(forms)


def test_what_the_sign_rules_show_is_true():
    shown = 0
    for seed in range(150):
        f = expression(random.Random(seed), 2)
        values = [float(f.xreplace({x: at, y: sp.Rational(5, 4)})) for at in PLACES]
        steps = [b - a for a, b in pairwise(values)]
        trend, rises = SIGNS.trend(f, [x]), rises_in_pieces(f, x, SIGNS)
        assert not SIGNS.positive(f) or min(values) > 0, f
        assert not (SIGNS.nonnegative(f) or rises) or min(values) >= 0, f
        assert trend is None or all(trend * step >= 0 and (trend or not step) for step in steps), f
        assert not rises or min(steps) >= 0, f
        shown += bool(trend) + rises
    assert shown > 50


@pytest.mark.parametrize(
    "summand",
    [
        sp.Max(i - y, 0) ** 2,
        sp.Piecewise((2**i, i < y), (i, i <= 2 * y), (7, True)),
        sp.Heaviside(i - y) * i,
        sp.Piecewise((5, sp.Eq(i, y)), (1, True)),
        y ** sp.Min(i, 3),
        abs(y - 2 * i) + sp.sign(i - 3),
    ],
)
def test_a_sum_in_pieces_is_the_sum_of_its_terms(summand):
    count = sp.Symbol("count", integer=True, positive=True)
    closed = sum_below(summand, i, count, SIGNS)
    for place in (2, sp.Rational(5, 2), 20):
        for last in (1, 3, 9):
            terms = sum(summand.subs({i: j, y: place}) for j in range(last))
            assert float(closed.subs({y: place, count: last})) == pytest.approx(float(terms))
