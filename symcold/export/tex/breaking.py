"""Choosing where the lines of a formula end."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from symcold.export.tex.metrics import math_width

_LINE, _PER_BRACKET, _RAGGED, _PER_POINT_OVER = 100, 35, 25, 1000
_INDENTS = (r"\quad ", r"\qquad ")


@dataclass(frozen=True)
class Piece:
    """A part of a formula that stays on one line.

    `gap` stands before it within a line, and `lead` at the start of one. `cost` is the price of
    such a break, and `depth` counts the brackets that are open there.
    """

    tex: str
    gap: str = ""
    lead: str = ""
    cost: float = 0
    depth: int = 0

    @property
    def width(self) -> float:
        return math_width(self.tex)

    @property
    def start(self) -> str:
        return _INDENTS[min(self.depth, 1)] + self.lead


def break_lines(pieces_within: Callable[[float], list[Piece]], width: float) -> list[str]:
    """The lines of a formula. Fractions and roots are taken apart only as far as is needed."""
    best: tuple[float, list[str]] = (math.inf, [])
    for share in (1, 0.92, 0.84, 0.74, 0.62, 0.5, 0.35):
        cost, over, lines = _cheapest(pieces_within(share * width), width)
        if cost < best[0]:
            best = cost, lines
        if not over:
            break
    return best[1]


def _cheapest(pieces: Sequence[Piece], width: float) -> tuple[float, bool, list[str]]:
    """The best breaks by dynamic programming: their cost, whether they are forced, the lines."""
    costs = [0.0] + [math.inf] * len(pieces)
    starts = [0] * (len(pieces) + 1)
    forced = [False] * (len(pieces) + 1)
    for start, first in enumerate(pieces):
        used = math_width(first.start) if start else 0.0
        before = costs[start] + _LINE + (first.cost + _PER_BRACKET * first.depth if start else 0)
        for end in range(start + 1, len(pieces) + 1):
            piece = pieces[end - 1]
            used += piece.width + (math_width(piece.gap) if end > start + 1 else 0)
            if used > width and end > start + 1:
                break
            slack = 1 - used / width
            cost = before + (_RAGGED * slack**2 if slack >= 0 else _PER_POINT_OVER * (used - width))
            # A line that starts inside a bracket should not go on to a new term outside it.
            if start and piece.depth < first.depth and piece.cost == 0:
                before, cost = before + 30, cost + 30
            if cost < costs[end]:
                costs[end], starts[end] = cost, start
                forced[end] = forced[start] or slack < 0 or first.cost > _LINE
    lines = []
    end = len(pieces)
    while end:
        start = starts[end]
        line = (pieces[start].start if start else "") + pieces[start].tex
        for piece in pieces[start + 1 : end]:
            runs_on = piece.tex[0].isalpha() and re.search(r"\\[A-Za-z]+$", line)
            line += (piece.gap or " " * bool(runs_on)) + piece.tex
        lines.append(line)
        end = start
    return costs[-1], forced[-1], lines[::-1]
