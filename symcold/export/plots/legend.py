"""Legends that cover no data: below the panels, and only one where the panels agree."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.transforms import ScaledTranslation

from symcold.export.plots.axes import LINE_HEIGHT, POINTS_PER_INCH, TEXT, panel_size
from symcold.export.plots.labels import width_of, wrapped
from symcold.export.plots.style import StyledFigure, figure_of

# The height in points of an axis's ticks with their numbers.
_TICKS_HEIGHT = 19.0
# A figure has room for so many lines of legend and grows for more.
_FREE_LINES = 1


@dataclass(frozen=True)
class Entry:
    """A text, and the properties of the line or the filled area that it explains."""

    text: str
    look: dict[str, Any]

    def handle(self) -> Line2D | Patch:
        return Patch(**self.look) if "facecolor" in self.look else Line2D([], [], **self.look)


def add_legend(ax: Axes, entries: Sequence[Entry]) -> None:
    """Explain what has just been drawn on `ax`."""
    figure = figure_of(ax)
    if not entries:
        return
    if not isinstance(figure, StyledFigure):
        # The layout is the user's, so nothing outside the Axes is known to be free.
        _legend(ax, entries, panel_size(ax)["x"] * 0.75, most_columns=1, loc="best")
        return
    state = vars(figure).setdefault("_symcold_legends", {"entries": {}, "made": [], "grown": 0.0})
    by_panel = state["entries"]
    by_panel[ax] = _distinct([*by_panel.get(ax, ()), *entries])
    for legend in state["made"]:
        if legend in figure.legends or any(legend is panel.get_legend() for panel in by_panel):
            legend.remove()

    every = _distinct([entry for own in by_panel.values() for entry in own])
    if len(by_panel) > 1:
        # Lines come before areas, whichever panel brought them.
        every.sort(key=lambda entry: "facecolor" in entry.look)
    if len(by_panel) == 1 or _is_unambiguous(every):
        room = figure.get_figwidth() * POINTS_PER_INCH - 12
        legend, lines = _legend(figure, every, room, loc="outside lower center")
        state["made"], extra_lines = [legend], lines - _FREE_LINES
    else:
        made = {panel: _below(panel, own) for panel, own in by_panel.items()}
        state["made"] = [legend for legend, _ in made.values()]
        by_row: dict[float, int] = {}
        for panel, (_, lines) in made.items():
            spec = panel.get_subplotspec()
            row = spec.get_topmost_subplotspec().rowspan.stop if spec else 0
            by_row[row] = max(by_row.get(row, 0), lines - _FREE_LINES)
        extra_lines = sum(by_row.values())
    grown = extra_lines * LINE_HEIGHT / POINTS_PER_INCH
    figure.set_figheight(figure.get_figheight() + grown - state["grown"])
    state["grown"] = grown


def _distinct(entries: Sequence[Entry]) -> list[Entry]:
    return [entry for index, entry in enumerate(entries) if entry not in entries[:index]]


def _is_unambiguous(entries: Sequence[Entry]) -> bool:
    looks = [entry.look for entry in entries]
    has_distinct_texts = len({entry.text for entry in entries}) == len(entries)
    return has_distinct_texts and all(looks.count(look) == 1 for look in looks)


def _below(ax: Axes, entries: Sequence[Entry]) -> tuple[Legend, int]:
    drop = _TICKS_HEIGHT + LINE_HEIGHT * (ax.get_xlabel().count("\n") + 1)
    shift = ScaledTranslation(0, -drop / POINTS_PER_INCH, ax.figure.dpi_scale_trans)
    anchor: dict[str, Any] = {"bbox_to_anchor": (0.5, 0), "bbox_transform": ax.transAxes + shift}
    return _legend(
        ax, entries, panel_size(ax)["x"] - 45, loc="upper center", borderaxespad=0, **anchor
    )


def _legend(
    parent: Any, entries: Sequence[Entry], room: float, most_columns: int = 8, **place: Any
) -> tuple[Legend, int]:
    """A legend in as few rows as fit into `room` points, and its number of lines."""
    settings = mpl.rcParams
    font = FontProperties(size=settings["legend.fontsize"])
    em = font.get_size_in_points()
    handle = em * (settings["legend.handlelength"] + settings["legend.handletextpad"])
    spacing = em * settings["legend.columnspacing"]
    texts = [wrapped(entry.text, room - handle, font) for entry in entries]
    widths = [handle + spacing + width_of(text, font) for text in texts]
    for rows in range(math.ceil(len(texts) / most_columns), len(texts) + 1):
        columns = _columns(len(texts), math.ceil(len(texts) / rows))
        if sum(max(widths[i] for i in column) for column in columns) - spacing <= room:
            break
    # Older Matplotlib leaves out a label that starts with an underscore, so the texts come later.
    handles = [entry.handle() for entry in entries]
    legend = parent.legend(handles, ["-"] * len(texts), ncols=len(columns), **place)
    for artist, text in zip(legend.get_texts(), texts, strict=True):
        artist.set(text=text, **TEXT)
    return legend, max(sum(texts[i].count("\n") + 1 for i in column) for column in columns)


def _columns(entries: int, count: int) -> list[range]:
    """The entries in each column, as Matplotlib deals them out."""
    short, longer = divmod(entries, count)
    starts = [column * short + min(column, longer) for column in range(count + 1)]
    return [range(start, stop) for start, stop in pairwise(starts)]
