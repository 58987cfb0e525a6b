"""A time-limited search, by SymPy, for closed forms that no stable rule covers.

What it finds is shown and exported. Numbers still come from quadrature, because a textbook
antiderivative can cancel to nothing in floating point.
"""

import sympy as sp

from symcold.chain.means import LOCAL_VARIABLES, defining_integral
from symcold.chain.profiles import Profiles
from symcold.chain.variables import I_b, I_v, Mean, average_grade
from symcold.scenario.parameters import D, P
from symcold.symbolic.named import unfold

TIME_LIMIT = 3.0


def search_closed_form(expression: sp.Expr, profiles: Profiles) -> sp.Expr | None:
    """The expression without means, integrals and sums, if SymPy finds that form in time."""
    from symcold.symbolic.timelimit import within

    if expression.has(average_grade):
        return None  # SymPy finds nothing that the rules of `kilograms` do not.
    spelled = expression.xreplace({m: _spelled_out(m, profiles) for m in expression.atoms(Mean)})
    if spelled.has(sp.Heaviside):
        return None
    try:
        closed = within(TIME_LIMIT, _carry_out, spelled)
    except TimeoutError:
        return None
    return None if closed is None or closed.has(sp.Integral, sp.Sum, sp.nan, sp.zoo) else closed


def _spelled_out(mean: Mean, profiles: Profiles) -> sp.Expr:
    """The mean in the form that gives SymPy its best chance."""
    (integrand,) = mean.args
    used = integrand.free_symbols.intersection(LOCAL_VARIABLES)
    if integrand in (I_v, I_b):
        # A lot is at the vendor's until it leaves, and at the buyer's from then on.
        batch = profiles.batch
        departures = profiles.summed(profiles.size * profiles.departure) * D / batch
        if integrand == I_v:
            return departures - batch * D / (2 * P)
        return D * profiles.first_departure + batch / 2 - departures
    if profiles.spacing is None or used not in ({I_v}, {I_b}):
        return defining_integral(mean, profiles)
    level = used.pop()
    u, i = sp.Dummy("u", positive=True), sp.Dummy("i", integer=True, nonnegative=True)
    total = sp.S.Zero
    for ramp in profiles.ramps[level]:
        value = unfold(integrand).xreplace({level: ramp.low + ramp.step * i + ramp.height * u})
        value = sp.Integral(value, (u, 0, 1)) if value.has(u) else value
        summed = sp.Sum(value, (i, 0, ramp.count - 1)) if value.has(i) else ramp.count * value
        total += ramp.duration * summed
    return total / profiles.cycle


def _carry_out(expression: sp.Expr) -> sp.Expr | None:
    try:
        return expression.replace(
            lambda part: isinstance(part, sp.Integral | sp.Sum), lambda part: unfold(part).doit()
        )
    except (NotImplementedError, ValueError, TypeError, sp.PolynomialError):
        return None
