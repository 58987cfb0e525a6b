"""The one route from SymPy expressions to numeric functions."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.pycode import PythonCodePrinter

from symcold.errors import SymcoldError
from symcold.numeric import scalar_bodies
from symcold.numeric.primitives import NAMES, Hoister, in_primitives
from symcold.symbolic.special import MeanLoss

Function = Callable[..., tuple[Any, ...]]


class Kernel:
    """Expressions in some variables and any parameters, generated as two functions: `constants`
    takes the parameters' values, and `body` takes the variables and those constants.

    Both exist for arrays and, if `is_scalar`, for single floats.
    """

    def __init__(self, variables: Sequence[sp.Symbol], expressions: Sequence[Any]) -> None:
        hoist = Hoister(variables)
        self.variables = tuple(variables)
        self.expressions = [hoist(in_primitives(sp.sympify(e, strict=True))) for e in expressions]
        self.constant_symbols = tuple(hoist.constants.values())
        self.constant_definitions = list(hoist.constants)
        self.parameters = tuple(sorted(sp.Tuple(*self.constant_definitions).free_symbols, key=str))

    @cached_property
    def is_scalar(self) -> bool:
        """Whether `scalar_bodies` has all that the expressions need."""
        return all(
            map(_has_scalar_body, _functions_in([*self.expressions, *self.constant_definitions]))
        )

    @cached_property
    def scalar_body(self) -> Function:
        return _generate([*self.variables, self.constant_symbols], self.expressions, scalar_bodies)

    @cached_property
    def _scalar_constants(self) -> Function:
        return _generate([self.parameters], self.constant_definitions, scalar_bodies)

    def scalar_constants(self, values: Mapping[str, float]) -> tuple[float, ...]:
        """This and `scalar_body` raise ArithmeticError or ValueError for an inf or a NaN."""
        return self._scalar_constants([values[symbol.name] for symbol in self.parameters])

    @cached_property
    def body(self) -> Function:
        """Its results are not broadcast: a constant stays a scalar."""
        return for_arrays([*self.variables, self.constant_symbols], self.expressions)

    @cached_property
    def _array_constants(self) -> Function:
        return for_arrays(self.parameters, self.constant_definitions)

    def constants(self, values: Mapping[str, Any]) -> tuple[Any, ...]:
        import numpy as np

        given = (np.asarray(values[symbol.name], dtype=float) for symbol in self.parameters)
        return tuple(np.asarray(c, dtype=float)[()] for c in self._array_constants(*given))


def lambdify(arguments: Sequence[sp.Symbol], expressions: Sequence[Any]) -> Function:
    """A function of numbers or arrays that returns a broadcast float array per expression."""
    import numpy as np

    rewritten = [in_primitives(sp.sympify(expression, strict=True)) for expression in expressions]
    if stray := sp.Tuple(*rewritten).free_symbols - set(arguments):
        raise SymcoldError(f"no value for {', '.join(sorted(map(str, stray)))}")
    generated = for_arrays(arguments, rewritten)

    def function(*values: Any) -> tuple[Any, ...]:
        arrays = [np.asarray(value, dtype=float) for value in values]
        zeros = np.zeros(np.broadcast_shapes(*(array.shape for array in arrays)))
        return tuple(result + zeros for result in generated(*arrays))

    return function


def _functions_in(expressions: Sequence[sp.Expr]) -> set[sp.Expr]:
    return sp.Tuple(*expressions).atoms(sp.Function)


def _has_scalar_body(function: sp.Expr) -> bool:
    if not isinstance(function, AppliedUndef):
        return False
    has_order = function.name.endswith("_moment") and function.name != MeanLoss.body_name
    return not has_order or function.args[0] in (0, 1)


def for_arrays(arguments: Sequence[Any], expressions: Sequence[sp.Expr]) -> Function:
    """Code for expressions that are already in primitives."""
    import numpy as np

    from symcold.numeric import array_bodies

    generated = _generate(arguments, expressions, array_bodies)

    def function(*values: Any) -> tuple[Any, ...]:
        with np.errstate(all="ignore"):
            results = generated(*values)
        # SciPy's lambertw, for one, is complex even where its value is real.
        return tuple(
            np.where(result.imag == 0, result.real, np.nan) if np.iscomplexobj(result) else result
            for result in results
        )

    return function


def _generate(arguments: Sequence[Any], expressions: Sequence[sp.Expr], bodies: Any) -> Function:
    # Users' names stay out of the code, where a symbol called e or exp would shadow another name.
    safe = {symbol: sp.Symbol(f"_a{i}") for i, symbol in enumerate(sp.flatten(arguments))}
    signature = [
        [safe[symbol] for symbol in argument] if isinstance(argument, tuple) else safe[argument]
        for argument in arguments
    ]
    namespace = {name: getattr(bodies, name) for name in NAMES}
    namespace.update(e=math.e, pi=math.pi, nan=math.nan, inf=math.inf)
    settings = {
        "fully_qualified_modules": False,
        "user_functions": {name: name for name in NAMES},
        "order": "none",
        "strict": True,
    }
    modules: list[Any] = [namespace]
    printer = PythonCodePrinter
    if not all(isinstance(function, AppliedUndef) for function in _functions_in(expressions)):
        from sympy.printing.numpy import SciPyPrinter

        modules, printer = [namespace, "scipy", "numpy"], SciPyPrinter
    try:
        return sp.lambdify(
            signature,
            tuple(expression.xreplace(safe) for expression in expressions),
            modules=modules,
            printer=printer(settings),
            cse=_shared_subexpressions,
            use_imps=False,
            docstring_limit=0,
        )
    except NotImplementedError as error:
        unsupported = str(error).splitlines()[0].rpartition(": ")[2]
        raise SymcoldError(f"NumPy and SciPy cannot evaluate {unsupported}") from None


def _shared_subexpressions(
    expressions: tuple[sp.Expr, ...],
) -> tuple[list[tuple[sp.Symbol, sp.Expr]], tuple[sp.Expr, ...]]:
    steps, results = sp.cse(list(expressions), sp.numbered_symbols("_s"), order="none")
    return steps, tuple(results)
