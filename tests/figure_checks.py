"""What a reader would see on a figure, for the tests of figures."""

from itertools import combinations

import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.text import Text


def drawn_texts(figure):
    """Each text that is really drawn, with its box in pixels."""
    found, draw = {}, Text.draw

    def record(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text():
            found[text] = Text.get_window_extent(text, renderer)

    Text.draw = record
    try:
        figure.draw(RendererAgg(*map(int, figure.bbox.size), figure.dpi))
    finally:
        Text.draw = draw
    return [(text.get_text(), box) for text, box in found.items()]


def faults(figure):
    """Text that overlaps other text or a plot, or is cut off; and plots squeezed to nothing."""
    texts, page = drawn_texts(figure), figure.bbox.padded(0.5)
    found = [
        f"{a!r} overlaps {b!r}"
        for (a, one), (b, other) in combinations(texts, 2)
        if one.padded(-0.5).overlaps(other)
    ]
    for text, box in texts:
        if not (page.contains(*box.p0) and page.contains(*box.p1)):
            found.append(f"{text!r} is cut off")
        if any(box.padded(-0.5).overlaps(ax.bbox) for ax in figure.axes):
            found.append(f"{text!r} lies on a plot")
    panels = [ax for ax in figure.axes if ax.get_label() != "<colorbar>"]
    return found + ["a plot is squeezed" for ax in panels if min(ax.bbox.size) < 0.4 * figure.dpi]


def legend_texts(figure):
    legends = [*figure.legends, *filter(None, (ax.get_legend() for ax in figure.axes))]
    return [text.get_text() for legend in legends for text in legend.get_texts()]


def curves(ax):
    """The x and y of each labelled line."""
    lines = (line for line in ax.get_lines() if not line.get_label().startswith("_child"))
    return {line.get_label(): np.asarray(line.get_xydata()).T for line in lines}


def region_at(ax, x, y):
    """The label of the one filled region of a map that holds a point."""
    regions = (patch for patch in ax.patches if patch.get_label())
    (label,) = (patch.get_label() for patch in regions if patch.get_path().contains_point((x, y)))
    return label


def band_at(figure, x, y):
    """The two numbers on the colour bar between which the colour of a point lies."""
    ax, bar = figure.axes
    band = int(region_at(ax, x, y).removeprefix("_band "))
    texts = [label.get_text() for label in bar.get_yticklabels()][band : band + 2]
    return [float(text.replace(",", "").replace("−", "-")) for text in texts]
