"""Numbers for the parts of a formula that have no closed form."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from symcold.algebra.numeric import Kernel
from symcold.algebra.quadrature import integrate
from symcold.model.profiles import Profiles
from symcold.model.variables import I_b, I_s, I_v, age, average, average_sold, batch, t
from symcold.scenario import parameters as par
from symcold.solve.events import Cycles, cycles_by_count, take
from symcold.solve.formulas import PEAKS


def open_values(
    parts: Sequence[sp.Expr], profiles: Profiles, values: Mapping[str, Any], Q: Any, n: Any
) -> list[Any]:
    """The value of each mean, integral, peak or batch, at flat arrays of plans."""
    results = [np.empty(Q.size) for _ in parts]
    if profiles.spacing is None or any(part.has(I_v, I_b) for part in parts):
        groups = cycles_by_count(profiles, values, Q, n)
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
        return cycles.vendor[1].max(axis=1)
    if part == PEAKS["buyer"]:
        return cycles.buyer[0].max(axis=1)
    if isinstance(part, average):
        kernel = _kernel((t, I_v, I_b), part.args[0].xreplace({I_s: I_v + I_b}))
        start, end = cycles.time
        shares = (end - start) / end[:, -1:]
        return _over_pieces(kernel, known, shares, cycles.time, cycles.vendor, cycles.buyer)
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
    return _over_pieces(_kernel((variable,), integrand), known, lengths, (start, end))


def _over_pieces(
    kernel: Kernel, known: Mapping[str, Any], lengths: Any, *ends: tuple[Any, Any]
) -> Any:
    """The integral of a kernel whose variables each run linearly between their `ends`."""
    constants, per_plan = kernel.constants(known), lengths.shape[1]
    flat = [(start.ravel(), end.ravel()) for start, end in ends]

    def integrand(piece: Any, u: Any) -> Any:
        variables = (start[piece] * (1 - u) + end[piece] * u for start, end in flat)
        own = [value[piece // per_plan] if value.ndim else value for value in constants]
        return kernel.body(*variables, own)[0]

    return integrate(integrand, lengths)
