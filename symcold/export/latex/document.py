"""A passage of a manuscript as a list of blocks, and its LaTeX."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any

from symcold.errors import SymcoldError
from symcold.export.latex.layout.equations import Display, environment
from symcold.export.latex.tables.booktabs import Table, floats
from symcold.export.latex.text.escaping import Spans, escape, label_key, render


@dataclass(frozen=True)
class Words:
    """Running text. With `opens`, its passage is prose. A `heading` starts a new paragraph."""

    spans: Spans
    opens: bool = False
    heading: str = ""


@dataclass(frozen=True)
class Figure:
    path: PurePath
    caption: Spans
    label: str


Block = Words | Display | Table | Figure


@dataclass(frozen=True)
class Options:
    """What the caller asked for. None leaves the choice to the kind of thing that is printed."""

    width: float
    text: Callable[[str], str]
    label: str | None = None
    lhs: object = None
    caption: Spans | None = None
    where: bool = True
    steps: bool = False
    # What earlier passages have defined. Each passage adds to it.
    defined: dict[Any, Any] = field(default_factory=dict)

    def labelled(self, default: str) -> str:
        return default if self.label is None else self.label


def to_latex(blocks: Sequence[Block], width: float) -> str:
    parts = []
    for block in blocks:
        if isinstance(block, Words):
            heading = rf"\par\medskip\noindent\textbf{{{escape(block.heading)}}} "
            parts.append(heading * bool(block.heading) + render(block.spans, breakable=True))
        elif isinstance(block, Display):
            parts.append(environment(block, width))
        elif isinstance(block, Table):
            parts.append("\n" + floats(block, width))
        else:
            parts.append("\n" + _figure(block))
    if isinstance(blocks[-1], Words) and r"\allowbreak" in parts[-1]:
        # A name too long for a line cannot be hyphenated, so the lines around it must stretch.
        parts[-1] = rf"{{\sloppy {parts[-1]}\par}}"
    source = "\n".join(parts).lstrip("\n")
    if isinstance(blocks[0], Words) and blocks[0].opens:
        # Prose that is full of symbols has few places to hyphenate.
        return f"\\begin{{sloppypar}}\n{source}\n\\end{{sloppypar}}"
    return source


def _figure(figure: Figure) -> str:
    name = figure.path.as_posix()
    if not re.fullmatch(r"[\w ./:+-]+\.(pdf|png|jpe?g)", name) or "  " in name:
        raise SymcoldError(
            f"cannot include {name!r}: a figure is a .pdf, .png or .jpg file whose path has only "
            "letters, digits, single spaces and . / : + - _"
        )
    lines = [
        r"\centering",
        # A figure keeps the size at which its type was set, unless it is too large.
        rf"\sbox0{{\includegraphics{{{name}}}}}%",
        r"\ifdim\wd0>\linewidth\resizebox{\linewidth}{!}{\usebox0}\else\usebox0\fi",
        *([rf"\caption{{{render(figure.caption, breakable=True)}}}"] if figure.caption else []),
        *([rf"\label{{{label_key(figure.label)}}}"] if figure.caption and figure.label else []),
    ]
    return "\n".join([r"\begin{figure}[htbp]", *(f"  {x}" for x in lines), r"\end{figure}"])
