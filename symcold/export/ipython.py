"""Connects a notebook to the LaTeX export, for symcold's objects and for expressions.

Expressions are SymPy's objects, so they cannot be given a display method. One without symcold's
parameters is left to SymPy. Nothing heavy is imported until there is something to show.
"""

import sys
from typing import Any

from symcold._display import RENDERERS

_KINDS = (("sympy.core.expr", "Expr"), ("sympy.core.relational", "Relational"))


def register() -> None:
    """Give symcold's objects their display, and tell a running IPython how to show expressions.

    What the user has already told it stays.
    """
    RENDERERS.append(_mime_bundle)
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    if shell is None:
        return
    formatter = shell.display_formatter.formatters["text/latex"]
    for module, name in _KINDS:
        if f"{module}.{name}" not in formatter:
            formatter.for_type_by_name(module, name, _as_latex)


def _mime_bundle(thing: Any) -> dict[str, str]:
    from symcold.export.notebook import mime_bundle

    return mime_bundle(thing)


def _as_latex(expression: Any) -> str | None:
    from symcold.symbolic.parameter import Parameter

    if expression.has(Parameter):
        from symcold.export.notebook import expression_latex

        if tex := expression_latex(expression):
            return tex
    return expression._repr_latex_()
