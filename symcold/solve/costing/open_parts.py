"""Numbers for the parts of a formula that have no closed form."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from symcold.chain.profiles import Profiles
from symcold.chain.variables import (
    HISTORY,
    I_b,
    I_s,
    I_v,
    age,
    average,
    average_grade,
    average_sold,
    batch,
    doors_b,
    doors_v,
    t,
)
from symcold.numeric.kernel import Kernel
from symcold.numeric.quadrature import integrate
from symcold.numeric.switches import Switches
from symcold.scenario import parameters as par
from symcold.solve.costing.events import Cycles, cycles_by_count, take
from symcold.solve.costing.kilogram_pieces import grade_pieces
from symcold.solve.costing.plan_functions import PEAKS


def open_values(
    parts: Sequence[sp.Expr],
    profiles: Profiles,
    values: Mapping[str, Any],
    Q: Any,
    n: Any,
    *,
    by_events: bool,
    lenient: bool,
) -> list[Any]:
    """The value of each mean, integral, peak or batch, at flat arrays of plans.

    If `lenient`, a plan whose schedule is impossible is no error: its peaks are infinite.
    """
    results = [np.empty(Q.size) for _ in parts]
    if by_events:
        groups = cycles_by_count(profiles, values, Q, n, lenient)
    else:
        groups = iter([(np.arange(Q.size), _system_cycles(values, Q, n))])
    for group, cycles in groups:
        known = {**take(values, group), "Q": Q[group], "n": n[group], batch.name: cycles.batch}
        for part, result in zip(parts, results, strict=True):
            result[group] = _value(part, profiles, known, cycles)
    return results


def _system_cycles(values: Mapping[str, Any], Q: Any, n: Any) -> Cycles:
    """Under a regular schedule, the stock at both sites together needs two pieces at any n.
    All of it is booked to the vendor."""
    demand, production, made = values["D"], values["P"], n * Q
    first = Q / production
    times = np.column_stack([0 * made, made / production, made / demand])
    rise = made * (production - demand) / production
    stock = np.column_stack([demand * first, demand * first + rise, demand * first])
    none = np.zeros((Q.size, 2))
    return Cycles(
        (times[:, :2], times[:, 1:]), (stock[:, :2], stock[:, 1:]), (none, none), made, first
    )


@lru_cache(maxsize=1024)
def _kernel(variables: tuple[sp.Symbol, ...], *expressions: sp.Expr) -> Kernel:
    return Kernel(variables, expressions)


def _value(part: sp.Expr, profiles: Profiles, known: Mapping[str, Any], cycles: Cycles) -> Any:
    if part == batch:
        return cycles.batch
    if part == PEAKS["vendor"]:
        return np.where(cycles.possible, cycles.vendor[1].max(axis=1), np.inf)
    if part == PEAKS["buyer"]:
        return np.where(cycles.possible, cycles.buyer[0].max(axis=1), np.inf)
    if isinstance(part, average):
        kernel = _kernel((t, I_v, I_b), part.args[0].xreplace({I_s: I_v + I_b}))
        start, end = cycles.time
        shares = (end - start) / end[:, -1:] * np.reshape(cycles.possible, (-1, 1))
        # An empty store uses no energy, although an SEC law may have a pole there.
        stocks = [level for level in (I_v, I_b) if level in sp.Mul.make_args(part.args[0])]
        lines = (cycles.time, cycles.vendor, cycles.buyer)
        return over_pieces(kernel, known, shares, *lines, factors=stocks)
    if isinstance(part, average_grade):
        window = _kernel((), *part.args[1:])
        start, end = (np.reshape(x, (-1, 1)) for x in window.body(window.constants(known)))
        shares, lines = grade_pieces(cycles, known, start, end, part.has(doors_v, doors_b))
        return over_pieces(_kernel(HISTORY, part.args[0]), known, shares, *lines)
    if isinstance(part, average_sold):
        integrand, (variable, *ends) = part.args[0], (age, profiles.age(0), profiles.age(batch))
    else:
        integrand, (variable, *ends) = part.function, part.limits[0]
    limits = _kernel((), *(end.xreplace({par.n: profiles.n}) for end in ends))
    start, end = (
        np.broadcast_to(limit, cycles.batch.shape)[:, None]
        for limit in limits.body(limits.constants(known))
    )
    lengths = np.ones_like(start) if isinstance(part, average_sold) else end - start
    return over_pieces(_kernel((variable,), integrand), known, lengths, (start, end))


def over_pieces(
    kernel: Kernel,
    known: Mapping[str, Any],
    lengths: Any,
    *ends: tuple[Any, Any],
    factors: Sequence[sp.Symbol] = (),
) -> Any:
    """The integral of a kernel whose variables each run linearly between their `ends`. It is zero
    where one of the variables in `factors` is, even if the rest is undefined there."""
    constants, per_plan = kernel.constants(known), lengths.shape[1]
    flat = [(start.ravel(), end.ravel(), (end - start).ravel()) for start, end in ends]
    switches = _switches(kernel)

    def arguments(piece: Any, u: Any) -> tuple[list[Any], list[Any]]:
        variables = [np.where(u < 0, b[piece], a[piece]) + rise[piece] * u for a, b, rise in flat]
        return variables, [x[piece // per_plan] if x.ndim else x for x in constants]

    def integrand(piece: Any, u: Any) -> Any:
        variables, own = arguments(piece, u)
        value = kernel.body(*variables, own)[0]
        for factor in factors:
            value = np.where(variables[kernel.variables.index(factor)] == 0, 0.0, value)
        return value

    def has_switch(piece: Any, u: Any, width: float) -> Any:
        if not switches.matter_at(width):
            return False
        variables, own = arguments(piece, u)
        return switches.within([*variables, *own], width)

    return integrate(integrand, lengths, has_switch)


_switches = lru_cache(maxsize=1024)(Switches)
