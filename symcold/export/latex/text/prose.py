"""Sentences and headings in which symbols are set as mathematics."""

import re
import unicodedata
from functools import cache

from symcold import symbols
from symcold.export.latex.layout.breaking import join
from symcold.export.latex.math.symbol_names import name_tex
from symcold.export.latex.text.escaping import Math, Spans
from symcold.export.latex.text.safe_math import is_safe_math
from symcold.symbolic.parameter import Parameter, show_unit

# As in Pandoc: "$5 and $6" holds no formula.
_FORMULA = re.compile(r"\$(?=\S)([^$]+)(?<=\S)\$(?!\d)")
_TOKEN = re.compile(
    r"[A-Za-z][A-Za-z0-9_]*|\d+(?:\.\d+)?(?![\d.]*e)|\^\d+|[<>!]=|->|[-+*/()=<>−≤≥→∞²³]"
)
# fmt: off
_SIGNS = {"+": "+", "-": "-", "−": "-", "/": "/", "=": "=", "<": "<", ">": ">", "<=": r"\le",
          "≤": r"\le", ">=": r"\ge", "≥": r"\ge", "!=": r"\ne", "->": r"\to", "→": r"\to",
          "∞": r"\infty", "oo": r"\infty"}
# fmt: on
_ALSO_WORDS = ("a", "A", "I")


def caption(text: str) -> Spans:
    """Plain text, but for harmless formulas between dollar signs."""
    spans: list[str | Math] = []
    for index, part in enumerate(_FORMULA.split(text)):
        is_formula = index % 2 and is_safe_math(part)
        spans.append(Math(part, part) if is_formula else f"${part}$" if index % 2 else part)
    return tuple(spans)


def sentence(text: str) -> Spans:
    """One of symcold's own sentences, whose formulas are in plain text: "if T_W > 0"."""
    words = [_parts(word) for word in text.split(" ")]
    formulas = [_formula(core) for core, _ in words]
    for index, (core, stop) in enumerate(words):
        beside = (other for other, _ in words[max(index - 1, 0) : index + 2])
        if core in _ALSO_WORDS and not stop and not any(other in _SIGNS for other in beside):
            formulas[index] = None
    spans: list[str | Math] = []
    run: list[tuple[str, str]] = []
    for index, ((core, stop), formula) in enumerate(zip(words, formulas, strict=True)):
        if formula is None:
            spans += [core + stop, " "]
            continue
        run.append((formula, core))
        if stop or formulas[index + 1 : index + 2] in ([], [None]):
            tex, plain = (" ".join(side) for side in zip(*run, strict=True))
            is_formula = re.search(r"[A-Za-z<>]", tex) and is_safe_math(tex)
            spans += [Math(tex, plain) if is_formula else plain, stop, " "]
            run = []
    return tuple(spans[:-1])


def _parts(word: str) -> tuple[str, str]:
    """A word and the punctuation after it."""
    core = word.rstrip(".,;:")
    return core, word[len(core) :]


def _formula(word: str) -> str | None:
    """The LaTeX of a word that holds only symbols, numbers and signs."""
    tokens = _TOKEN.findall(word)
    if not word or "".join(tokens) != word:
        return None
    parts = []
    for token, following in zip(tokens, [*tokens[1:], ""], strict=True):
        if token == "*":
            parts.append(r"\," if following[:1].isalnum() else "^{*}")
        elif token in _SIGNS or token in _known():
            parts.append(_SIGNS.get(token) or _known()[token])
        elif token[0] in "^²³":
            parts.append(f"^{{{unicodedata.normalize('NFKC', token).lstrip('^')}}}")
        elif token in ("ln", "log", "exp") and following == "(":
            parts.append("\\" + token)
        elif not token[0].isalpha() or (re.fullmatch(r"[A-Za-z](_\w)?", token) and token != "K"):
            parts.append(token)
        else:
            return None
    return join(*parts)


def symbol(parameter: Parameter) -> Math:
    return Math(name_tex(parameter.name, parameter.latex), parameter.name)


def unit(parameter: Parameter) -> str:
    return show_unit(parameter.unit)


def with_unit(parameter: Parameter) -> Spans:
    return symbol(parameter), f" ({unit(parameter)})" if unit(parameter) else ""


def heading(name: str) -> Spans:
    """A column's name: a parameter's symbol if it is one, and otherwise the name as it is."""
    return (Math(_known()[name], name),) if name in _known() else (name,)


@cache
def _known() -> dict[str, str]:
    """The built-in symbols, less those whose names are ordinary words."""
    words = {"age", "batch", "exposure", "stock", "stowage", "temperature"}
    known = {name: getattr(symbols, name).latex for name in symbols.__all__ if name not in words}
    return known | {name: name_tex(name) for name in ("b", "j", "q_0", "I_max", "c_e")}


def full_sentence(text: str) -> str:
    """A remark with a capital and a full stop. A symbol at its start keeps its case."""
    is_symbol = _formula(text.partition(" ")[0]) is not None and not text.startswith("a ")
    return (text if is_symbol else capitalised(text)).rstrip(".") + "."


def capitalised(text: str) -> str:
    """A first word with capitals or signs of its own, such as "pH", is left alone."""
    first = text.partition(" ")[0]
    return text[0].upper() + text[1:] if first.islower() and first.isascii() else text
