"""A decay law as a numeric curve, with the Jacobian that SymPy derives from it."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from symcold.chain.decay import DecayLaw
from symcold.errors import SymcoldError
from symcold.numeric.kernel import Function, lambdify
from symcold.scenario.io.columns import Floats
from symcold.symbolic.named import unfold
from symcold.symbolic.parameter import Parameter


def shares(law: DecayLaw, values: Mapping[str, Any], days: Any, celsius: Any) -> Floats:
    """q/q_0, broadcast over the values, the days and the temperatures."""
    return _evaluate(law, None, values, days, celsius)


def slopes(
    law: DecayLaw, free: Sequence[Parameter], values: Mapping[str, Any], days: Any, celsius: Any
) -> Floats:
    """The derivatives of q/q_0, one column for each free parameter."""
    columns = np.empty((len(days), len(free)))
    for i, parameter in enumerate(free):
        columns[:, i] = _evaluate(law, parameter, values, days, celsius)
    # These are 0 * inf, at time zero or where nothing is left, and their limit is 0.
    return np.nan_to_num(columns, nan=0.0, posinf=0.0, neginf=0.0)


def _evaluate(
    law: DecayLaw, by: Parameter | None, values: Mapping[str, Any], days: Any, celsius: Any
) -> Floats:
    function, names = _compiled(law, by)
    return function(days, celsius, *(values[name] for name in names))[0]


@lru_cache(maxsize=128)
def _compiled(law: DecayLaw, by: Parameter | None) -> tuple[Function, list[str]]:
    days, celsius = sp.Dummy("days", positive=True), sp.Dummy("celsius", real=True)
    share = unfold(law.quality(days, celsius))
    expression = share if by is None else share.diff(by)
    try:
        function = lambdify((days, celsius, *law.parameters), [expression])
    except SymcoldError as reason:
        part = "its curve" if by is None else f"its derivative by {by}"
        raise SymcoldError(f"cannot fit decay law {law.name!r}: in {part}, {reason}") from None
    return function, [parameter.name for parameter in law.parameters]
