"""Derivations and verdicts as prose with equations."""

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp

from symcold.algebra.domain import show_number
from symcold.algebra.verdict import Verdict
from symcold.errors import SymcoldError
from symcold.export.tex import cells, prose
from symcold.export.tex.document import Block, Options, Words
from symcold.export.tex.equations import Display
from symcold.export.tex.formulas import Passage, punctuated
from symcold.export.tex.nodes import Node
from symcold.export.tex.text import Math
from symcold.theory.derivation import Derivation, Step

# TeX may fail to fill a line around a formula that is wider than this share of it.
_INLINE = 0.25


def of_derivation(derivation: Derivation, options: Options) -> list[Block]:
    """The formula with its conditions, and with `steps` the way to it."""
    formula, conditions = derivation.formula, derivation.conditions
    steps = list(derivation.steps) if options.steps else []
    shown = [step.expression for step in steps if step.expression is not None]
    passage = Passage([*shown, formula, *conditions], options)
    afterword = []
    while steps and steps[-1].expression is None:
        afterword.insert(0, steps.pop())
    lead = steps.pop().text if steps and steps[-1].expression == formula else "The result is"
    blocks = [block for step in steps for block in _step(step, passage)]
    if options.steps:
        blocks.append(Words(prose.sentence(_leading(lead))))
    lhs = _own(derivation.lhs) if options.lhs is None else options.lhs
    label = options.labelled(f"eq:{derivation.name}")
    blocks.append(Display([passage.equation(lhs, formula, label=label)]))
    if conditions:
        blocks[-1:] = [
            punctuated(blocks[-1], ","),
            *_conditions("provided that", conditions, passage),
        ]
    return [*passage.finished(blocks), *(Words(prose.sentence(step.text)) for step in afterword)]


def of_verdict(verdict: Verdict, options: Options) -> list[Block]:
    """The status, the two sides, and the evidence."""
    passage = Passage([], replace(options, where=False))
    opening = (f"{verdict.status.capitalize()}: ", *prose.sentence(verdict.reason), ".")
    blocks: list[Block] = [Words(opening, opens=True)]
    equations, unread = [], []
    for role in ("claim", "reference", "difference", "ratio"):
        if text := getattr(verdict, role):
            if (expression := _read(text)) is None:
                unread.append(Words((f"The {role} is {text}.",)))
            else:
                equations.append(passage.equation(Node(rf"\text{{{role}}}"), expression))
    if equations:
        equations[0] = replace(equations[0], label=options.labelled(""))
        blocks.append(punctuated(Display(equations, numbered=bool(options.label)), "."))
    blocks += unread
    if verdict.assumptions:
        blocks.append(Words(prose.sentence(f"This assumes {', '.join(verdict.assumptions)}.")))
    if verdict.counterexample:
        point = [
            span
            for name, value in verdict.counterexample.items()
            for span in (", ", *prose.heading(name), " = ", *cells.digits(show_number(value)))
        ]
        blocks.append(Words(("The counterexample is ", *point[1:], ".")))
    remarks = [text for label, text in verdict._rows() if label in ("units", "note")]
    return [*blocks, *(Words(prose.sentence(f"{prose.capitalised(x)}.")) for x in remarks)]


def _step(step: Step, passage: Passage) -> list[Block]:
    if step.expression is None:
        return [Words(prose.sentence(step.text))]
    display = Display([passage.equation(_own(step.lhs), step.expression)], numbered=False)
    return [Words(prose.sentence(_leading(step.text))), punctuated(display, ".")]


def _conditions(lead: str, conditions: Sequence[sp.Basic], passage: Passage) -> list[Block]:
    """Short conditions go into the sentence."""
    nodes = [passage.printer.node(condition, flat=True) for condition in conditions]
    if any(node.height or node.width > _INLINE * passage.options.width for node in nodes):
        equations = [passage.equation(None, condition) for condition in conditions]
        return [Words((lead,)), Display(equations, numbered=False)]
    spans: list[str | Math] = []
    for index, (node, condition) in enumerate(zip(nodes, conditions, strict=True), start=1):
        joint = f"{lead} " if index == 1 else " and " if index == len(nodes) else ", "
        spans += [joint, Math(node.tex, str(condition))]
    return [Words(tuple(spans))]


def _own(lhs: str) -> Node | None:
    """The catalogue's LaTeX is symcold's own, and needs no check."""
    return Node(lhs) if lhs else None


def _leading(sentence: str) -> str:
    return sentence[:-1] + ":" if sentence.endswith(".") else sentence


def _read(text: str) -> sp.Expr | None:
    """A verdict holds text. It is set as mathematics only if it reads back exactly."""
    from symcold.theory.check import read

    try:
        expression = read(text)
    except SymcoldError:
        return None
    return expression if str(expression) == text else None
