"""Which LaTeX from outside may pass: well-formed mathematics in a fixed vocabulary.

A parameter's `latex` can come from a scenario file, and TeX can read and write files.
"""

import re
from functools import lru_cache

from symcold.export.latex.layout.metrics import TOKEN
from symcold.export.latex.text.escaping import GREEK

# fmt: off
_SYMBOLS = {"\\" + name for name in (
    *GREEK.values(), "varrho", "varpi", "varkappa", "ell", "infty", "partial", "prime", "ast",
    "star", "circ", "dagger", "cdot", "times", "pm", "le", "ge", "leq", "geq", "ne", "approx", "to",
    "in", "langle", "rangle", "lfloor", "rfloor", "lceil", "rceil", "dots", "nabla", "min", "max",
    "ln", "log", "exp", "lim", "sum", "int", "mid", "quad", "sim", "neq", "ldots", ",", ";", " ",
    "!", "%", "&", "#", "_", "{", "}",
)}
_ARGUMENTS = {"\\" + name: 1 for name in (
    "mathrm", "mathit", "mathbf", "mathsf", "mathtt", "mathcal", "mathbb", "mathfrak", "boldsymbol",
    "operatorname", "bar", "hat", "tilde", "dot", "ddot", "vec", "check", "breve", "overline",
    "underline", "widehat", "widetilde", "sqrt",
)} | {r"\frac": 2}
_BRACKETS = {*"()[]|.", r"\{", r"\}", r"\langle", r"\rangle", r"\lfloor", r"\rfloor"}
# fmt: on
_CHARACTER = re.compile(r"[A-Za-z0-9,.;:!*+\-/=<>()\[\]|]")
_TEXT = re.compile(r"\\text(?:rm|it)?\{(?:[A-Za-z0-9,.;:*+\-/() ]|\\[%&#_])*\}")
_UPRIGHT = re.compile(r"(?<=\{)\\rm\b")
_MAX_LENGTH = 200


@lru_cache(maxsize=1024)
def is_safe_math(tex: str) -> bool:
    """Whether `tex` is a formula that compiles and does nothing but print."""
    if not tex.strip() or len(tex) > _MAX_LENGTH or tex.endswith("\\ ") or "\\sqrt[" in tex:
        return False
    plain = _UPRIGHT.sub("", _TEXT.sub("{x}", tex))
    tokens = [token for token in TOKEN.findall(plain) if token != " "][::-1]
    return _row(tokens) and not tokens


def _row(tokens: list[str]) -> bool:
    """Consume items up to a closing brace. Each item may have one script of each kind."""
    scripts: set[str] = set()
    previous = ""
    while tokens and tokens[-1] not in ("}", r"\right"):
        token = tokens[-1]
        if token in ("_", "^", "'"):
            tokens.pop()
            kind = "_" if token == "_" else "^"
            if kind in scripts and not previous == token == "'":
                return False
            scripts.add(kind)
            if token != "'" and not _argument(tokens):
                return False
        else:
            scripts.clear()
            if not _item(tokens):
                return False
        previous = token
    return True


def _argument(tokens: list[str]) -> bool:
    """Without braces, TeX takes only a letter, a sign or a font's group."""
    bare = {
        r"\mathrm",
        r"\ast",
        r"\star",
        r"\prime",
        r"\infty",
        *("\\" + g for g in GREEK.values()),
    }
    return bool(tokens) and (tokens[-1][0] != "\\" or tokens[-1] in bare) and _item(tokens)


def _item(tokens: list[str]) -> bool:
    token = tokens.pop()
    if token == "{":
        return _row(tokens) and bool(tokens) and tokens.pop() == "}"
    if token == r"\left":
        is_closed = _bracket(tokens) and _row(tokens) and tokens[-1:] == [r"\right"]
        return is_closed and bool(tokens.pop()) and _bracket(tokens)
    if token in _ARGUMENTS:
        return all(
            tokens[-1:] not in (["["], [r"\mathrm"]) and _argument(tokens)
            for _ in range(_ARGUMENTS[token])
        )
    return token in _SYMBOLS or bool(_CHARACTER.fullmatch(token))


def _bracket(tokens: list[str]) -> bool:
    return bool(tokens) and tokens.pop() in _BRACKETS
