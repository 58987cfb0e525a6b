"""Displayed equations that fit a width."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from symcold.export.tex.breaking import Piece, break_lines
from symcold.export.tex.metrics import math_width
from symcold.export.tex.nodes import Affixed, Chain, Node
from symcold.export.tex.text import label_key

# Room for a number such as "(123)" and the space before it.
_NUMBER = 33
# A taller equation may run over the end of a page.
_LINES_KEPT_TOGETHER = 8


@dataclass(frozen=True)
class Equation:
    """A left-hand side, if any, and what it is related to: a = b = c."""

    left: Node | None
    rights: Sequence[tuple[str, Node]]
    label: str = ""

    def ending(self, mark: str) -> "Equation":
        *others, (sign, last) = self.rights
        return replace(self, rights=[*others, (sign, Affixed("", last, mark))])


@dataclass(frozen=True)
class Display:
    """Equations that are set as one block."""

    equations: Sequence[Equation]
    numbered: bool = True


def environment(display: Display, width: float) -> str:
    """The block as an amsmath environment."""
    rows = lay_out(display.equations, width - _NUMBER * display.numbered)
    labels = [
        rf"\label{{{label_key(equation.label)}}}" if equation.label and display.numbered else ""
        for equation in display.equations
    ]
    star = "" if display.numbered else "*"
    if len(rows) == 1 and len(rows[0]) <= _LINES_KEPT_TOGETHER:
        body = [rows[0][0][0] + rows[0][0][1]]
        if len(rows[0]) > 1:
            lines = " \\\\\n  ".join(f"{left}&{right}" for left, right in rows[0])
            body = [f"\\begin{{split}}\n  {lines}\n  \\end{{split}}"]
        return _wrapped(f"equation{star}", labels[0], body)
    body = []
    for lines_of_one, label in zip(rows, labels, strict=True):
        may_part = r" \displaybreak[0]" if len(lines_of_one) > _LINES_KEPT_TOGETHER else ""
        unnumbered = r" \notag" if display.numbered else ""
        *early, last = (f"{left}&{right}" for left, right in lines_of_one)
        body += [rf"{line}{unnumbered}{may_part} \\" for line in early]
        body.append(f"{last} {label}".rstrip() + r" \displaybreak[0] \\")
    body[-1] = body[-1].removesuffix(r" \displaybreak[0] \\")
    return _wrapped(f"align{star}", "", body)


def lay_out(equations: Sequence[Equation], width: float) -> list[list[tuple[str, str]]]:
    """Each equation's lines, as what stands before and after the point of alignment.

    They align at their equals signs, unless starting at the margin saves many lines.
    """
    flush = [_flush(equation, width) for equation in equations]
    widest = max(equation.left.width if equation.left else width for equation in equations)
    room = width - widest
    if room < 0.45 * width:
        return flush
    aligned = [_aligned(equation, room) for equation in equations]
    fits = all(math_width(right) <= room + 1 for lines in aligned for _, right in lines)
    # A fraction that stays whole only at the margin counts against aligning, too.
    apart = [str(rows).count("^{-1}") + str(rows).count("^{1/2}") for rows in (aligned, flush)]
    is_compact = sum(map(len, aligned)) <= 1.2 * sum(map(len, flush)) and apart[0] <= apart[1]
    return aligned if fits and is_compact else flush


def _aligned(equation: Equation, room: float) -> list[tuple[str, str]]:
    parts = [Affixed(f"{sign} ", node) for sign, node in equation.rights]
    lines = [" ".join(part.tex for part in parts)]
    if sum(part.width for part in parts) > room:
        lines = [line for part in parts for line in break_lines(part.pieces, room)]
    left = f"{equation.left.tex} " if equation.left else ""
    return [("" if index else left, line) for index, line in enumerate(lines)]


def _flush(equation: Equation, width: float) -> list[tuple[str, str]]:
    (sign, first), *others = equation.rights
    start = [("", equation.left), (sign, first)] if equation.left else [("", first)]
    whole = Chain([*start, *others])
    if sum(node.width + 14 * bool(sign) for sign, node in whole.items) <= width:
        return [("", whole.tex)]

    def pieces(limit: float) -> list[Piece]:
        # Only as a last resort does a left-hand side stand alone on its line.
        found = Chain(start).pieces(limit)
        return [replace(p, cost=20) if p.tex.startswith(f"{sign} ") else p for p in found]

    lines = break_lines(pieces, width)
    for later, node in others:
        lines += [rf"\quad {x}" for x in break_lines(Affixed(f"{later} ", node).pieces, width - 11)]
    return [("", line) for line in lines]


def _wrapped(name: str, label: str, body: list[str]) -> str:
    return "\n".join([rf"\begin{{{name}}}{label}", *(f"  {x}" for x in body), rf"\end{{{name}}}"])
