"""Checks of the arguments that several figures take."""

from collections.abc import Sequence
from typing import Any

from symcold.errors import SymcoldError, suggestion
from symcold.scenario.values import read_value
from symcold.solve.plan import Plan
from symcold.symbolic.parameter import Parameter


def one_of(argument: str, value: Any, known: Sequence[str]) -> None:
    if not isinstance(value, str) or value not in known:
        choices = ", ".join(map(repr, known))
        hint = suggestion(str(value), known)
        raise SymcoldError(f"{argument} = {value!r:.60}: must be one of {choices}{hint}")


def read_span(argument: str, parameter: Parameter, span: Any) -> tuple[float, float]:
    """A pair (low, high) in the parameter's domain. The ends may carry units."""
    if not isinstance(span, tuple | list) or len(span) != 2:
        raise SymcoldError(f"{argument} = {span!r:.60}: must be a pair (low, high)")
    low, high = (read_value(parameter, end) for end in span)
    if not low < high < 1e100:
        raise SymcoldError(f"{argument} = {span!r:.60}: must have low < high < 1e100")
    return low, high


def single_plan(plan: Any) -> Plan:
    if not isinstance(plan, Plan):
        raise SymcoldError(
            f"expected a plan from symcold.optimize or evaluate, not a {type(plan).__name__}"
        )
    if getattr(plan.total, "ndim", 0):
        raise SymcoldError("this plan holds arrays; a figure needs a single Q and n")
    return plan
