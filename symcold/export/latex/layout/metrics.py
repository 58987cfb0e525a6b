"""How wide LaTeX sets a formula or a text, estimated without TeX and rather too high than too low.

Widths are in points, for Computer Modern at 10 pt.
"""

import re
from functools import lru_cache

TOKEN = re.compile(r"\\(?:begin|end)\{[a-z*]+\}|\\[A-Za-z]+|\\.|.", re.DOTALL)

# Room for the wider letters of other fonts.
_MARGIN = 1.03
# Small type is cut wider than its nominal 70% and 50%.
_SCALES = (1.0, 0.83, 0.73)


def _table(classes: dict[float, str]) -> dict[str, float]:
    return {letter: width for width, letters in classes.items() for letter in letters}


# fmt: off
_ITALIC = _table({3.7: "ilt", 4.9: "bcejoqrs", 5.3: "adgpvyzI", 6.0: "fhknux", 6.9: "JLS",
                  7.6: "wATZ", 8.1: "BCEFGOPQRUVY", 9.3: "mDHKNX", 10.9: "MW"})
_UPRIGHT = _table({2.8: "il.,:;!'[]|", 3.4: "fj -", 4.0: "rstI()", 4.5: "cez",
                   5.0: "ago0123456789/*?", 5.6: "bdhknpquvxyJS", 7.3: "wBCEFLPTZ",
                   7.9: "ADGHKNOQRUVXY+=<>", 9.2: "mM", 10.3: "W"})
_BINARY = {"+", "-", r"\pm", r"\mp", r"\times", r"\cdot", r"\wedge", r"\vee"}
_RELATIONS = {"=", "<", ">", r"\le", r"\ge", r"\leq", r"\geq", r"\ne", r"\neq", r"\approx", r"\to",
              r"\in"}
_OPERATORS = {r"\ln", r"\log", r"\exp", r"\min", r"\max", r"\lim", r"\sin", r"\cos", r"\tan",
              r"\sinh", r"\cosh", r"\tanh", r"\arccos", r"\arcsin", r"\arctan"}
_FIXED = {r"\,": 1.7, r"\;": 2.8, "\\ ": 3.4, r"\!": 0, r"\quad": 10, r"\qquad": 20, r"\int": 13.4,
          r"\sum": 17.8, r"\prod": 16.2, r"\infty": 10, r"\mu": 6.1, r"\rho": 5.2, r"\alpha": 6.5,
          r"\beta": 6.2, r"\varphi": 6.6, r"\{": 5, r"\}": 5, r"\lfloor": 4.5, r"\rfloor": 4.5,
          r"\_": 5, r"\bmod": 25,
          r"\limits": 0, r"\displaystyle": 0, r"\allowbreak": 0, r"\ensuremath": 0}
_SIZES = {r"\left": 9.2, r"\right": 9.2, r"\bigl": 5.9, r"\bigr": 5.9, r"\biggl": 7.6,
          r"\biggr": 7.6, r"\Biggl": 8.1, r"\Biggr": 8.1}
# fmt: on


@lru_cache(maxsize=8192)
def math_width(tex: str) -> float:
    """The width of a formula in a display."""
    return _MARGIN * _Ruler(tex).row(0, upright=False)


def text_width(tex: str) -> float:
    """The width of text, which may hold formulas between dollar signs."""
    parts = re.split(r"(?<!\\)\$", tex)
    words = sum(
        _UPRIGHT.get(token, _FIXED.get(token, 0 if token in "{}" else 8.4))
        for token in TOKEN.findall("".join(parts[::2]))
    )
    return _MARGIN * words + sum(map(math_width, parts[1::2]))


class _Ruler:
    """Reads a formula from left to right. `level` counts how deep in scripts it is."""

    def __init__(self, tex: str) -> None:
        self.tokens = TOKEN.findall(tex.replace("[1ex]", ""))[::-1]

    def row(self, level: int, upright: bool) -> float:
        """The width up to the end of the group. Of several lines, the longest counts."""
        longest = width = 0.0
        while self.tokens:
            if self.tokens[-1] == "}" or self.tokens[-1].startswith(r"\end{"):
                self.tokens.pop()
                break
            if self.tokens[-1] == "\\\\":
                self.tokens.pop()
                longest, width = max(longest, width), 0.0
            elif self.tokens[-1] in ("_", "^"):
                width += self.scripts(level, upright)
            else:
                width += self.item(level, upright)
        return max(longest, width)

    def scripts(self, level: int, upright: bool) -> float:
        """A subscript and a superscript stand one above the other."""
        widths = []
        while self.tokens and self.tokens[-1] in ("_", "^"):
            self.tokens.pop()
            widths.append(self.item(min(level + 1, 2), upright))
        return max(widths) + 0.5

    def item(self, level: int, upright: bool) -> float:
        token = self.tokens.pop() if self.tokens else " "
        scale, spaced = _SCALES[level], level == 0
        if token == "{":
            return self.row(level, upright)
        if token.startswith(r"\begin{"):
            return self.row(level, upright) + 22
        if token in (r"\frac", r"\dfrac", r"\binom"):
            return max(self.item(level, upright), self.item(level, upright)) + 2.4
        if token == r"\sqrt":
            return 10 * scale
        if token in (r"\mathrm", r"\text", r"\operatorname"):
            return self.item(level, upright=True) + 3.4 * (token == r"\operatorname")
        if token.startswith(r"\math"):
            return 1.15 * self.item(level, upright)
        if token in _SIZES:
            self.tokens = self.tokens[:-1]
            return _SIZES[token]
        if token in _BINARY or token in _RELATIONS:
            return (
                7.8 * scale + spaced * (4.5 if token in _BINARY else 5.6) + 2.2 * (token == r"\to")
            )
        if token in _OPERATORS:
            return scale * sum(_UPRIGHT[letter] for letter in token[1:]) + 3.4
        if token == " " and not upright:
            return 0
        if token == ",":
            return 2.8 * scale + 1.7 * spaced
        letters = _UPRIGHT if upright or token not in _ITALIC else _ITALIC
        return scale * letters.get(token, _FIXED.get(token, 10 if token == "&" else 8.4))
