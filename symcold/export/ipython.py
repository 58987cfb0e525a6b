"""Expressions in symcold's parameters, shown in a notebook as `sc.latex` writes them.

They are SymPy's own objects, so they cannot be given a display method. Any other expression is
left to SymPy. Nothing heavy is imported until there is something to show.
"""

import sys
from typing import Any

_KINDS = (("sympy.core.expr", "Expr"), ("sympy.core.relational", "Relational"))


def register() -> None:
    """Tell a running IPython how to show them, unless the user has already told it."""
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    if shell is None:
        return
    formatter = shell.display_formatter.formatters["text/latex"]
    for module, name in _KINDS:
        if f"{module}.{name}" not in formatter:
            formatter.for_type_by_name(module, name, _as_latex)


def _as_latex(expression: Any) -> str | None:
    from symcold.symbolic.parameter import Parameter

    if expression.has(Parameter):
        from symcold.export.notebook import expression_latex

        if tex := expression_latex(expression):
            return tex
    return expression._repr_latex_()
