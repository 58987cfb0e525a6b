"""Checks on the expressions that users hand to a model."""

from collections.abc import Collection
from typing import Any

import sympy as sp

from symcold.chain.variables import VARIABLES
from symcold.errors import SymcoldError
from symcold.scenario.parameters import BUILT_IN, DECISIONS
from symcold.symbolic.parameter import Parameter

_RESERVED = {symbol.name: symbol for symbol in (*BUILT_IN, *DECISIONS, *VARIABLES)}


def checked(value: Any, owner: str, variables: Collection[Parameter]) -> sp.Expr:
    """Return `value` as an exact expression in parameters and the allowed `variables`."""
    try:
        expression = sp.sympify(value, strict=True)
    except sp.SympifyError:
        expression = None
    if not isinstance(expression, sp.Expr):
        raise SymcoldError(f"{owner} must be a SymPy expression or a number, not {value!r}")
    if expression.has(sp.nan, sp.zoo, sp.I):
        raise SymcoldError(f"{owner} is not a real number: {expression}")
    for symbol in sorted(expression.free_symbols, key=str):
        if not isinstance(symbol, Parameter):
            raise SymcoldError(
                f"{owner} uses the plain symbol {symbol}; "
                "take it from symcold.symbols, or declare it as a symcold.Parameter"
            )
        if _RESERVED.get(symbol.name, symbol) != symbol:
            raise SymcoldError(f"{owner} declares {symbol} anew, but that name is built in")
        if symbol in (*DECISIONS, *VARIABLES) and symbol not in variables:
            allowed = ", ".join(["parameters", *map(str, variables)])
            raise SymcoldError(f"{owner} cannot depend on {symbol}; it may use {allowed}")
    # Floats make SymPy's integrals unreliable, and 0.1 is meant as 1/10.
    return expression.xreplace({f: sp.Rational(repr(float(f))) for f in expression.atoms(sp.Float)})
