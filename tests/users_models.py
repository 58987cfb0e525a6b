"""Users' models drawn from a grammar, each held against mpmath and exhaustive search.

    python tests/users_models.py FIRST LAST    checks the models with these seeds

A formula is drawn as a pair: a SymPy expression, and a function of exact fractions and mpmath
numbers that shares no code with symcold.
"""

import math
import random
import sys
import warnings
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

import mpmath as mp
import numpy as np
import sympy as sp
from exhaustive import best_of, optimum
from oracle import Cycle

import symcold as sc
from symcold.symbols import D, I_b, I_s, I_v, P, Q, T, age, batch, k, n, stock, temperature

Q_MAX, N_MAX = 24, 4


def real(x):
    return mp.mpf(x.numerator) / x.denominator if isinstance(x, Fraction) else mp.mpf(x)


def in_mpmath(function):
    return lambda x: function(real(x))


def floor(x):
    """`math.floor` would round an mpmath number to a float first."""
    return math.floor(x) if isinstance(x, Fraction | int) else int(mp.floor(x))


SAME_NAME = ("sqrt", "atan", "tanh", "erf", "erfc", "asinh")
# Functions of x >= 0.
SMOOTH = [
    (lambda x: x, lambda x: x),
    (lambda x: x**2, lambda x: x**2),
    (lambda x: x / (1 + x), lambda x: x / (1 + x)),
    (lambda x: x * sp.exp(-x), in_mpmath(lambda x: x * mp.exp(-x))),
    (lambda x: 1 - sp.exp(-x), in_mpmath(lambda x: 1 - mp.exp(-x))),
    (lambda x: sp.log(1 + x), in_mpmath(mp.log1p)),
    (lambda x: 2 + sp.sin(x), in_mpmath(lambda x: 2 + mp.sin(x))),
    (lambda x: 2 - sp.cos(x), in_mpmath(lambda x: 2 - mp.cos(x))),
    *((getattr(sp, f), in_mpmath(getattr(mp, f))) for f in SAME_NAME),
    (lambda x: sp.besselj(0, x), in_mpmath(lambda x: mp.besselj(0, x))),
    (lambda x: sp.LambertW(x), in_mpmath(mp.lambertw)),
    (
        lambda x: 10**14 * (sp.exp(x / 10**7) - 1 - x / 10**7),
        in_mpmath(lambda x: x**2 * mp.hyp1f1(1, 3, x / 10**7) / 2),
    ),
    (
        lambda x: 10**12 * (x / 10**6 - sp.log(1 + x / 10**6)),
        in_mpmath(lambda x: x**2 * mp.hyp2f1(1, 2, 3, -x / 10**6) / 2),
    ),
]
# These are slow to integrate, so they are applied to the plan only.
SPECIAL = [
    (sp.harmonic, in_mpmath(mp.harmonic)),
    (lambda x: sp.uppergamma(3, x), in_mpmath(lambda x: mp.gammainc(3, x))),
    (lambda x: sp.lowergamma(2, x), in_mpmath(lambda x: mp.gammainc(2, 0, x))),
    (lambda x: sp.loggamma(2 + x), in_mpmath(lambda x: mp.loggamma(2 + x))),
    (lambda x: 1 / sp.gamma(1 + x), in_mpmath(lambda x: mp.rgamma(1 + x))),
    (lambda x: sp.digamma(2 + x), in_mpmath(lambda x: mp.digamma(2 + x))),
    (lambda x: sp.expint(1, 1 + x), in_mpmath(lambda x: mp.e1(1 + x))),
    (lambda x: sp.binomial(x + 2, 2), lambda x: (x + 2) * (x + 1) / 2),
    (lambda x: sp.zeta(2 + x), in_mpmath(lambda x: mp.zeta(2 + x))),
    (sp.Si, in_mpmath(mp.si)),
    (sp.sinc, in_mpmath(mp.sinc)),
    (lambda x: sp.sech(x), in_mpmath(mp.sech)),
    (
        lambda x: (x**3 - 1) / (x - 1) if x != 1 else 3,
        lambda x: x**2 + x + 1,
    ),
]
# These change from one formula to another at whole values of x.
IN_PIECES = [
    (lambda x: sp.Max(x - 1, 0), lambda x: max(x - 1, 0)),
    (lambda x: sp.Min(x, 2), lambda x: min(x, 2)),
    (lambda x: sp.Min(sp.Max(x - 1, 0), 1) ** 2, lambda x: min(max(x - 1, 0), 1) ** 2),
    (lambda x: abs(x - 1), lambda x: abs(x - 1)),
    (lambda x: sp.Piecewise((0, x >= 1), (2, True)), lambda x: 0 if x >= 1 else 2),
    (lambda x: sp.Piecewise((1, x > 1), (0, True)), lambda x: int(x > 1)),
    (lambda x: sp.Piecewise((x, x <= 2), (3 + x / 2, True)), lambda x: x if x <= 2 else 3 + x / 2),
    (lambda x: sp.Piecewise((1, (x > 1) & (x <= 2)), (0, True)), lambda x: int(1 < x <= 2)),
    (lambda x: sp.Heaviside(x - 1), lambda x: Fraction(1 + (x > 1) - (x < 1), 2)),
    (lambda x: 1 + sp.sign(x - 2), lambda x: 1 + (x > 2) - (x < 2)),
    (sp.floor, floor),
    (sp.ceiling, lambda x: -floor(-x)),
    (sp.frac, lambda x: x % 1),
    (lambda x: sp.Mod(x, 2), lambda x: x % 2),
]


@dataclass
class Formula:
    """outer(inner(x / unit)), times a factor."""

    inner: tuple
    outer: tuple
    unit: Fraction
    factor: Fraction

    def of(self, x):
        scaled = self.inner[0](x / sp.Rational(self.unit))
        return sp.Rational(self.factor) * self.outer[0](scaled)

    def at(self, x):
        found = self.inner[1](x / (self.unit if isinstance(x, Fraction) else real(self.unit)))
        found = Fraction(found) if isinstance(found, int) else found
        return real(self.factor) * real(self.outer[1](found))

    def mean(self, start, end):
        """Its mean along a line."""
        if start == end:
            return self.at(start)
        low, high = sorted((start, end))
        steps = range(math.floor(low / self.unit) + 1, math.ceil(high / self.unit))
        places = [low, *(i * self.unit for i in steps), high]
        parts = (mp.quad(self.at, [real(a), real(b)]) for a, b in pairwise(places))
        return sum(parts) / real(high - low)


def formula(rng, unit, is_integrated=False):
    inner = rng.choice(IN_PIECES if rng.random() < 0.5 else SMOOTH[:7])
    outers = SMOOTH if is_integrated else SMOOTH + SPECIAL
    outer = rng.choice(outers if rng.random() < 0.55 else SMOOTH[:1])
    # SymPy cancels 0/0 in pieces as it builds the formula, before symcold sees it.
    inner = SMOOTH[0] if outer == SPECIAL[-1] and inner in IN_PIECES else inner
    return Formula(inner, outer, unit, Fraction(rng.choice([3, 7, 25, 140]), rng.choice([1, 10])))


def schedule(rng):
    """A policy, and its lots as (time, size) in fractions."""
    m, g = rng.randint(1, 3), Fraction(rng.choice([10, 11, 15, 20]), 10)
    growth = sc.Parameter("g", default=float(g), domain="[1, inf)")
    i = sp.Symbol("i", integer=True, nonnegative=True)
    size, sizes = rng.choice(
        [
            (Q * growth**k, lambda j: g**j),
            (sp.Piecewise((Q, k < m), (growth * Q, True)), lambda j: 1 if j < m else g),
            (Q * growth ** sp.Min(k, m), lambda j: g ** min(j, m)),
            (Q * (1 + sp.Mod(k, 2) / 2), lambda j: 1 + Fraction(j % 2, 2)),
        ]
    )
    if rng.random() < 0.4:
        waits = sp.Piecewise(((k + 1) * Q / P, k < m), (Q / P + k * Q / D, True))
        return sc.Policy("delayed", waits, owner="vendor"), lambda s, q, count: [
            ((j + 1) * q / s["P"] if j < m else q / s["P"] + j * q / s["D"], q)
            for j in range(count)
        ]
    departure = Q / P + sp.Sum(size.subs(k, i), (i, 0, k - 1)) / D
    if size.has(sp.Pow) and not size.has(sp.Min) and rng.random() < 0.5:
        departure = Q / P + Q * (growth**k - 1) / ((growth - 1) * D)
    return sc.Policy("own", departure, size=size), lambda s, q, count: [
        (q / s["P"] + q * sum(map(sizes, range(j))) / s["D"], q * sizes(j)) for j in range(count)
    ]


def built_in(name):
    gap = "P" if name == "cs" else "D"
    return name, lambda s, q, count: [(q / s["P"] + j * q / s[gap], q) for j in range(count)]


def stretches(cycle, lots):
    """The share of the cycle, and both stocks at the two ends, from one event to the next."""
    now, vendor, buyer = Fraction(0), Fraction(0), cycle.D * cycle.first
    for time, size in sorted([*lots, (cycle.stop, 0), (cycle.length, 0)]):
        made = cycle.P * (time - now) if now < cycle.stop else 0
        left = buyer - cycle.D * (time - now)
        if time > now:
            ends = {I_v: (vendor, vendor + made), I_b: (buyer, left)}
            yield (
                real((time - now) / cycle.length),
                ends | {I_s: (vendor + buyer, vendor + made + left)},
            )
        now, vendor, buyer = time, vendor + made - size, left + size


def draw(seed):
    """A kind of part, a model with it, the name of its cost, a scenario, and the exact cost."""
    rng = random.Random(seed)
    policy, lots_of = (
        schedule(rng) if rng.random() < 0.2 else built_in(rng.choice(["l4l", "traditional", "cs"]))
    )
    s = {"D": Fraction(200), "P": Fraction(rng.choice([400, 500, 730]))}
    scenario = sc.load_scenario("chilled-meat").replace(
        D=200, P=int(s["P"]), I_max=rng.choice([15, 21, 60]), A_1=rng.choice([1, 3]), A_2=0.5
    )
    model, name = sc.Model.standard(policy), "x"
    kind = rng.choice(["term"] * 4 + ["constraint"] * 2 + ["mean"] * 2 + ["sold", "sec", "decay"])
    kg = Fraction(rng.choice([35, 70, 60, 100]), 10)

    def cycle_of(q, count):
        lots = lots_of(s, Fraction(q), count)
        return Cycle(s, lots), lots

    if kind in ("term", "constraint"):
        x, unit, read = rng.choice(
            [
                (Q, kg, lambda c, q, count: Fraction(q)),
                (n, Fraction(1), lambda c, q, count: Fraction(count)),
                (T, kg / 100, lambda c, q, count: c.length),
                (batch, 2 * kg, lambda c, q, count: c.batch),
            ]
        )
        f = formula(rng, unit)
        expression = f.of(x)

        def exact(q, count):
            return f.at(read(cycle_of(q, count)[0], q, count))

        if kind == "constraint":
            limit = sp.Rational(f"{float(exact(rng.randint(1, Q_MAX), 1)) * 1.01 + 1e-3:.4g}")
            model = model.with_constraints(
                sc.Constraint("c", sp.Le(expression, limit, evaluate=False))
            )
    elif kind == "sold":
        f = formula(rng, kg / 200, is_integrated=True)
        expression = sc.average_sold(f.of(age))

        def exact(q, count):
            c = cycle_of(q, count)[0]
            return f.mean(c.first, c.first + c.batch / c.D - c.batch / c.P)
    elif kind == "decay":
        f, celsius = formula(rng, Fraction(2)), rng.choice([0, 2, 4, 5])
        # SymPy turns exp(10**12 log(x)) into a whole power, which never ends.
        f.outer = SMOOTH[-2] if f.outer == SMOOTH[-1] else f.outer
        law = sc.DecayLaw("own", rate=(300 + f.of(sp.Max(temperature, 0))) / 10**5)
        model = sc.Model(policy, quality="fifo", decay=law).without("energy_vendor", "energy_buyer")
        scenario, name = scenario.replace(T_W=celsius), "quality"

        def exact(q, count):
            c, rate = cycle_of(q, count)[0], (300 + f.at(Fraction(celsius))) / 10**5 * 365
            lost = mp.quad(lambda u: -mp.expm1(-rate * c.age(u * real(c.batch))), [0, 0.1, 1])
            return scenario["p"] * 200 * lost
    else:
        level = rng.choice([I_v, I_b] if kind == "sec" else [I_v, I_b, I_s])
        f = formula(rng, kg, is_integrated=True)
        expression, factor = sc.average(f.of(level)), 1
        if kind == "sec":
            law = sc.SECLaw("own", f.of(stock) / stock, f.of(stock) / stock)
            name = "energy_vendor" if level == I_v else "energy_buyer"
            model = sc.Model(policy, sec=law).without("quality")
            factor = scenario["c_e_v" if level == I_v else "c_e_b"]

        def exact(q, count):
            parts = stretches(*cycle_of(q, count))
            used = [(w, x[level]) for w, x in parts if kind == "mean" or any(x[level])]
            return factor * sum(share * f.mean(*ends) for share, ends in used)

    if name == "x":
        model = model.with_terms(sc.Term("x", expression))
    plans = [(rng.choice([7, 14, 21, rng.randint(1, Q_MAX)]), rng.randint(1, N_MAX))]
    return kind, model, name, scenario, exact, plans


def check(seed):
    """Check one model. Return its kind, and whether a closed form was shown."""
    with mp.workdps(25), warnings.catch_warnings(action="error"):
        kind, model, name, scenario, exact, plans = draw(seed)
        last = model.policy.shipments or N_MAX
        every = np.mgrid[1 : last + 1, 1 : Q_MAX + 1].reshape(2, -1)[::-1]
        best = optimum(model, scenario, Q_max=Q_MAX, n_max=N_MAX)
        assert best == best_of(model, scenario, every), "not the optimum"
        term = model.terms[name]
        for q, count in [*plans, *filter(None, [best])]:
            count = min(count, last)
            plan, right = sc.evaluate(model, scenario, q, count), exact(q, count)
            assert abs(plan.costs[name] - right) <= 1e-9 * abs(right) + 1e-20, (q, count, right)
            if kind == "constraint":
                assert ("c" in plan.violated) == (right > model.constraints["c"].rhs), (q, count)
        values = {x.name: x.default for x in model.parameters} | dict(scenario, Q=q, n=count)
        shown = term.expression
        assert shown.free_symbols | term.definition.free_symbols <= {Q, n, *model.parameters}
        point = {x: sp.Rational(str(values[x.name])) for x in shown.free_symbols}
        if not shown.has(sp.Integral) and values.get("g") != 1:
            if (value := shown.xreplace(point)) is sp.nan:  # The formula is 0/0 at this plan.
                value = shown.xreplace({x: y + sp.Rational(1, 10**20) for x, y in point.items()})
            found = mp.mpmathify(value.doit().evalf(30, maxn=300))
            assert abs(found - right) <= 1e-9 * abs(right) + 1e-20, ("shown", shown)
        return kind, term.closed_form is not None


if __name__ == "__main__":
    counts = Counter()
    for seed in range(int(sys.argv[1]), int(sys.argv[2]) + 1):
        try:
            kind, is_closed = check(seed)
            counts.update({kind: 1, "closed forms": is_closed})
        except Exception as error:
            counts["failed"] += 1
            print(seed, f"{type(error).__name__}: {error}"[:200], flush=True)
    print(dict(counts), flush=True)
