"""The values of a problem's parameters, among which no name has a built-in meaning."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import sympy as sp

from symcold.errors import SymcoldError, suggestion
from symcold.problem.problem import Problem
from symcold.scenario.scenario import Scenario, pairs_of
from symcold.symbolic.parameter import Parameter, declaration_of
from symcold.symbolic.parsing.notation import name_of


@lru_cache(maxsize=256)
def declarations_of(problem: Problem) -> Mapping[sp.Symbol, Parameter]:
    r"""A declaration for each symbol that can take a value. A plain "\theta" is called theta."""
    assumed = sorted(sp.Tuple(*problem.assuming).free_symbols, key=str)
    return {symbol: _declared(symbol) for symbol in (*problem.parameters, *assumed)}


def _declared(symbol: sp.Symbol) -> Parameter:
    if isinstance(symbol, Parameter):
        return symbol
    renamed = declaration_of(sp.Symbol(name_of(symbol.name), **symbol.assumptions0))
    return Parameter(renamed.name, domain=str(renamed.domain), latex=sp.latex(symbol))


@lru_cache(maxsize=256)
def _empty(problem: Problem) -> Scenario:
    return Scenario(name=problem.name, parameters=declarations_of(problem).values(), symbols="own")


def scenario_for(problem: Problem, given: Any) -> Scenario:
    """A scenario or a plain mapping, as a scenario that knows the problem's parameters.

    Values for other names are passed over, so that one mapping can serve several problems.
    """
    empty = _empty(problem)
    if isinstance(given, Scenario):
        if not given.names.has_built_in and given.names.including(empty.names.own) is given.names:
            return given
        values = {
            name: _in_unit(given[name], given.declared[name].unit, parameter.unit)
            for name, parameter in empty.declared.items()
            if name in given.numbers
        }
        return Scenario(empty, name=given.name).replace(values)
    pairs = [(str(key), value) for key, value in pairs_of(given)]
    scenario = empty.changed([pair for pair in pairs if empty.names.find(pair[0])])
    # A parameter with a default would hide a slip in its name.
    open_names = [
        x for x, p in empty.declared.items() if p.default is not None and x not in scenario
    ]
    for name in (name for name, _ in pairs if not empty.names.find(name)):
        if name in map(str, problem.decisions):
            raise SymcoldError(f"{name} is a decision, not a parameter; hold it with fix=")
        if hint := suggestion(name, open_names):
            raise SymcoldError(f"unknown parameter {name!r}{hint}")
    return scenario


def _in_unit(value: float, unit: str, wanted: str) -> float | str:
    """A symbol without a unit takes the number as it stands."""
    return value if "1" in (unit, wanted) or unit == wanted else f"{value!r} {unit}"
