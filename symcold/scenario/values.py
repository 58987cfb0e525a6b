"""From a value as someone gave it to a checked number in the parameter's own unit."""

from collections.abc import Iterable, Mapping
from typing import Any

from symcold.errors import SymcoldError
from symcold.scenario.numerals import quoted, read_quantity
from symcold.scenario.units import conversion
from symcold.symbolic.domain import show_number
from symcold.symbolic.parameter import Parameter


def read_value(parameter: Parameter, value: Any, stowage_factor: float | None = None) -> float:
    """Read a number, text with or without a unit, or a Pint quantity."""
    if not isinstance(value, str):
        if not (hasattr(value, "magnitude") and hasattr(value, "units")):
            return parameter.check(value)
        value = f"{value.magnitude} {value.units:D}"
    try:
        number, unit = read_quantity(value)
        number = conversion(unit, parameter)(number, stowage_factor)
    except SymcoldError as reason:
        raise SymcoldError(unreadable(parameter, value, reason)) from None
    return parameter.check(number)


def unreadable(name: object, value: object, reason: object) -> str:
    """The message for a value that gives no number."""
    return f"{name} = {quoted(value)}: {reason}"


def out_of_order(smaller: Parameter, low: float, larger: Parameter, high: float) -> str:
    """The message for two values that break one of the `ORDERINGS`."""
    return f"{larger} = {show_number(high)}: must be above {smaller} = {show_number(low)}"


def check_orderings(
    values: Mapping[str, float], orderings: Iterable[tuple[Parameter, Parameter]]
) -> None:
    """Raise an error if two values that are both present are in the wrong order."""
    for smaller, larger in orderings:
        low, high = values.get(smaller.name), values.get(larger.name)
        if low is not None and high is not None and not low < high:
            raise SymcoldError(out_of_order(smaller, low, larger, high))


def given_twice(parameter: Parameter, first: object, second: object) -> SymcoldError:
    """The error for one parameter under two names, or twice under one."""
    spellings = "" if str(first) == str(second) else f", as {quoted(first)} and {quoted(second)}"
    return SymcoldError(f"{parameter} is given twice{spellings}")


def look_up(given: Mapping[str, Any], parameters: Iterable[Parameter]) -> dict[str, Any]:
    values, missing = {}, []
    for parameter in parameters:
        values[parameter.name] = value = value_or_default(given, parameter)
        if value is None:
            missing.append(parameter)
    if missing:
        raise SymcoldError(missing_message(missing))
    return values


def value_or_default(given: Mapping[str, Any], parameter: Parameter) -> Any:
    value = given.get(parameter.name, parameter.default)
    return value_or_default(given, value) if isinstance(value, Parameter) else value


def missing_message(missing: Iterable[Parameter]) -> str:
    names = list({parameter.name: parameter for parameter in missing}.values())
    if len(names) > 1:
        return f"the scenario has no value for {', '.join(map(str, names))}; the model needs them"
    meaning = f" ({names[0].meaning})" if names[0].meaning else ""
    return f"the scenario has no value for {names[0]}{meaning}: must be {names[0].domain.rule}"
