"""Which kind of passage each kind of thing becomes."""

import sys
from pathlib import PurePath
from typing import Any

import sympy as sp

from symcold.algebra.named import Named
from symcold.algebra.parameter import Parameter
from symcold.algebra.verdict import Verdict
from symcold.errors import SymcoldError
from symcold.export.tex import arguments, formulas, frames, results
from symcold.export.tex.document import Block, Figure, Options, Words
from symcold.model.model import Model
from symcold.model.quantity import Quantity
from symcold.scenario.scenario import Scenario
from symcold.theory.derivation import Derivation

# Deeper and larger expressions than these fill more pages than anyone would read.
_MOST_PARTS, _DEEPEST = 20_000, 60


def blocks_of(thing: Any, options: Options) -> list[Block]:
    """The passage that shows a thing."""
    many = list(thing) if isinstance(thing, list | tuple) else [thing]
    if not many:
        raise SymcoldError("there is nothing to typeset in an empty list")
    if isinstance(thing, PurePath):
        return [Figure(thing, options.caption or (), options.labelled(f"fig:{thing.stem}"))]
    if table := _table(thing, many, options):
        return [table]
    if isinstance(thing, list | tuple):
        raise SymcoldError(
            "a list to typeset must hold only plans, penalties, scenarios or parameters; "
            "save_latex takes several things of any kind"
        )
    blocks = _formulas(thing, options)
    if not options.caption:
        return blocks
    return [Words(options.caption, opens=isinstance(blocks[0], Words)), *blocks]


def as_expression(thing: Any) -> sp.Basic | None:
    """A SymPy object or a number as an expression of a printable size, and otherwise None."""
    if not isinstance(thing, sp.Basic | sp.MatrixBase | int | float):
        return None
    expression = sp.sympify(thing, strict=True)
    level, parts = [expression], 0
    for _ in range(_DEEPEST):
        parts += len(level)
        if parts > _MOST_PARTS:
            raise SymcoldError(
                f"the expression has over {_MOST_PARTS:,} parts: too many to typeset"
            )
        if not (level := [x for part in level if not isinstance(part, Named) for x in part.args]):
            return (
                expression.as_immutable() if isinstance(expression, sp.MatrixBase) else expression
            )
    raise SymcoldError(f"the expression is nested over {_DEEPEST} deep: too deep to typeset")


def _table(thing: Any, many: list[Any], options: Options) -> Block | None:
    if all(_is(x, "symcold.solve.plan", "Plan") for x in many):
        return results.of_plans(many, options)
    if all(_is(x, "symcold.study.penalty", "Penalty") for x in many):
        return results.of_penalties(many, options)
    if all(isinstance(x, Scenario) for x in many):
        return results.of_scenarios(many, options)
    if isinstance(thing, list | tuple) and all(isinstance(x, Parameter) for x in many):
        return results.of_parameters(many, options)
    if _is(thing, "pandas", "DataFrame"):
        return frames.of_frame(thing, options)
    if not isinstance(thing, type) and hasattr(thing, "to_frame"):
        return frames.of_frame(thing.to_frame(), options)
    return None


def _formulas(thing: Any, options: Options) -> list[Block]:
    if (expression := as_expression(thing)) is not None:
        return formulas.of_expression(expression, options)
    if isinstance(thing, Quantity):
        return formulas.of_term(thing, options)
    if isinstance(thing, Model):
        return formulas.of_model(thing, options)
    if isinstance(thing, Derivation):
        return arguments.of_derivation(thing, options)
    if isinstance(thing, Verdict):
        return arguments.of_verdict(thing, options)
    raise SymcoldError(
        f"cannot typeset a {type(thing).__name__}: give an expression, term, model, derivation, "
        "verdict, plan, scenario or table"
    )


def _is(thing: Any, module: str, name: str) -> bool:
    """isinstance, without importing a heavy module that the thing cannot be from."""
    return isinstance(thing, getattr(sys.modules.get(module), name, ()))
