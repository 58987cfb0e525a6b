"""Sentences and headings in which symbols are set as mathematics."""

import re
from collections.abc import Iterable
from functools import cache

from symcold import symbols
from symcold.algebra.parameter import Parameter, show_unit
from symcold.export.tex.names import name_tex
from symcold.export.tex.safe import is_safe_math
from symcold.export.tex.text import Math, Spans

# As in Pandoc: "$5 and $6" holds no formula.
_FORMULA = re.compile(r"\$(?=\S)([^$]+)(?<=\S)\$(?!\d)")
_NAME = re.compile(r"(?<![\w'’&%-])([A-Za-z][A-Za-z0-9_]*)(\*(?!\*|\w))?(?![\w&%])")


def caption(text: str) -> Spans:
    """Plain text, but for harmless formulas between dollar signs."""
    spans: list[str | Math] = []
    for index, part in enumerate(_FORMULA.split(text)):
        is_formula = index % 2 and is_safe_math(part)
        spans.append(Math(part, part) if is_formula else f"${part}$" if index % 2 else part)
    return tuple(spans)


def sentence(text: str) -> Spans:
    """One of symcold's own sentences, which name parameters as Python does: "at T_W"."""
    text = text.replace("<=", "≤").replace(">=", "≥").replace("->", "→")
    spans: list[str | Math] = []
    position = 0
    for match in _NAME.finditer(text):
        if tex := _known().get(match[1]):
            spans += [text[position : match.start()], Math(tex + "^{*}" * bool(match[2]), match[0])]
            position = match.end()
    return (*spans, text[position:])


def symbol(parameter: Parameter) -> Math:
    return Math(name_tex(parameter.name, parameter.latex), parameter.name)


def unit(parameter: Parameter) -> str:
    return show_unit(parameter.unit)


def heading(name: str, parameters: Iterable[Parameter] = ()) -> Spans:
    """A column's name: a parameter's symbol if it is one, and otherwise the name as it is."""
    for parameter in parameters:
        if parameter.name == name:
            return (symbol(parameter),)
    return (Math(_known()[name], name),) if name in _known() else (name,)


@cache
def _known() -> dict[str, str]:
    """The built-in symbols, less those whose names are ordinary words."""
    words = {"age", "batch", "exposure", "stock", "stowage", "temperature"}
    known = {name: getattr(symbols, name).latex for name in symbols.__all__ if name not in words}
    return known | {"b": "b", "j": "j", "I_max": r"I_{\mathrm{max}}", "c_e": "c_{e}"}


def capitalised(text: str) -> str:
    """A first word with capitals or signs of its own, such as "pH", is left alone."""
    first = text.partition(" ")[0]
    return text[0].upper() + text[1:] if first.islower() and first.isascii() else text
