"""A weighted sum over a long table of numbers, as one small expression."""

from typing import Any

import sympy as sp
from sympy.core.basic import Atom


class Weights(Atom):
    """Some `points`, each with a weight."""

    __slots__ = ("points", "weights")
    points: tuple[float, ...]
    weights: tuple[float, ...]

    def __new__(cls, points: Any, weights: Any) -> "Weights":
        table = super().__new__(cls)
        table.points, table.weights = tuple(map(float, points)), tuple(map(float, weights))
        return table

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.points, self.weights

    def _hashable_content(self) -> tuple[Any, ...]:
        return self.points, self.weights

    def _sympystr(self, printer: Any) -> str:
        return f"<{len(self.points)} points>"


class TableSum(sp.Expr):
    """TableSum(f, x, table) = Σ weight × f at x = point. `doit()` writes out its terms."""

    is_commutative = True

    def __new__(cls, summand: Any, variable: sp.Symbol, table: Weights) -> sp.Expr:
        summand = sp.sympify(summand, strict=True)
        if not summand.has(variable):
            return summand * sum(table.weights)
        whole = super().__new__(cls, summand, variable, table)
        return whole if whole.free_symbols else whole.doit().evalf()

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return self.args[0].free_symbols - {self.args[1]}

    def doit(self, **hints: Any) -> sp.Expr:
        summand, variable, table = self.args
        summand, pairs = summand.doit(**hints), zip(table.points, table.weights, strict=True)
        return sp.Add(*(w * summand.xreplace({variable: sp.Float(x)}) for x, w in pairs))

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        return self.func(self.args[0].diff(symbol), *self.args[1:])

    def _eval_is_extended_real(self) -> bool | None:
        return self.args[0].is_extended_real or None

    def _eval_is_finite(self) -> bool | None:
        return self.args[0].is_finite or None

    def _eval_is_extended_positive(self) -> bool | None:
        return self.args[0].is_extended_positive or None

    def _eval_is_extended_negative(self) -> bool | None:
        return False if self.args[0].is_extended_nonnegative else None

    def _latex(self, printer: Any) -> str:
        point, summand = printer._print(self.args[1]), printer._print(self.args[0])
        return rf"\sum_{{{point}}} \Delta t({point}) \left[{summand}\right]"
