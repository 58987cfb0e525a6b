"""Sub-expressions that print as a name and unfold on demand."""

from typing import Any

import sympy as sp
from sympy.core.symbol import Str


class Named(sp.Expr):
    """An expression that prints as its name. It substitutes, differentiates and evaluates as its
    `body`, and `doit()` unfolds it.

    `shown` holds the arguments to print after the name, as in SEC(I). A `unit` makes it a
    physical constant, which stays folded although its body is a number.
    """

    is_commutative = True

    def __new__(
        cls, name: Any, body: Any, latex: Any = "", shown: Any = (), unit: Any = ""
    ) -> sp.Expr:
        body = sp.sympify(body, strict=True)
        if not str(unit) and not body.free_symbols:
            return body
        latex = str(latex) or sp.latex(sp.Symbol(str(name)))
        return super().__new__(
            cls, Str(str(name)), body, Str(latex), sp.Tuple(*shown), Str(str(unit))
        )

    @property
    def name(self) -> str:
        return self.args[0].name

    @property
    def body(self) -> sp.Expr:
        return self.args[1]

    @property
    def latex(self) -> str:
        return self.args[2].name

    @property
    def shown(self) -> tuple[sp.Expr, ...]:
        return self.args[3].args

    @property
    def unit(self) -> str:
        return self.args[4].name

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return self.body.free_symbols

    @property
    def is_number(self) -> bool:
        return self.body.is_number

    def doit(self, **hints: Any) -> sp.Expr:
        return self.body.doit(**hints) if hints.get("deep", True) else self.body

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        return self.body.diff(symbol)

    def _eval_evalf(self, precision: int) -> sp.Expr:
        return self.body._evalf(precision)

    def _eval_simplify(self, **options: Any) -> sp.Expr:
        return sp.simplify(self.body, **options)

    def _eval_is_extended_real(self) -> bool | None:
        return self.body.is_extended_real

    def _eval_is_finite(self) -> bool | None:
        return self.body.is_finite

    def _eval_is_integer(self) -> bool | None:
        return self.body.is_integer

    def _eval_is_extended_positive(self) -> bool | None:
        return self.body.is_extended_positive

    def _eval_is_extended_negative(self) -> bool | None:
        return self.body.is_extended_negative

    def _sympystr(self, printer: Any) -> str:
        arguments = ", ".join(printer.doprint(argument) for argument in self.shown)
        return f"{self.name}({arguments})" if arguments else self.name

    def _latex(self, printer: Any) -> str:
        arguments = ", ".join(printer._print(argument) for argument in self.shown)
        if arguments:
            return rf"{self.latex}{{\left({arguments}\right)}}"
        # SymPy puts a power right after the name, and TeX allows one superscript only.
        return f"{{{self.latex}}}" if "^" in self.latex else self.latex

    def _pretty(self, printer: Any) -> Any:
        return printer._print(sp.Symbol(str(self)))

    def _pythoncode(self, printer: Any) -> str:
        return f"({printer._print(self.body)})"

    _numpycode = _mpmathcode = _lambdacode = _pythoncode


def unfold(expression: sp.Basic) -> sp.Basic:
    """Replace every name by its body. Integrals, sums and special functions stay as they are."""
    if isinstance(expression, Named):
        return unfold(expression.body)
    if not expression.has(Named):
        return expression
    return expression.func(*(unfold(argument) for argument in expression.args))
