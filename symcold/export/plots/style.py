"""The one style of all figures, and how they are saved. No global setting is left changed."""

import io
import os
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from string import ascii_lowercase
from typing import Any

import matplotlib as mpl
import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from symcold._files import replacing
from symcold.errors import SymcoldError
from symcold.symbolic.parameter import Parameter

# The widths in mm of one column and of a whole page, as most journals accept them.
COLUMN, PAGE = 85.0, 170.0
PANEL_HEIGHT = 62.0
MM_PER_INCH = 25.4
DPI = 300

# Paul Tol's high-contrast colours differ in lightness too, so they survive a greyscale print.
BLUE, RED, YELLOW = "#004488", "#BB5566", "#DDAA33"
GREY = "#666666"
_COLOURS = (BLUE, RED, YELLOW, "#000000", "#44AA99", "#AA4499", "#6699CC", "#997700")
_DASHES = ("-", (0, (4.5, 1.6)), (0, (5, 1.3, 1, 1.3)), (0, (1, 1.2)), (0, (8, 2)))
_MARKERS = ("o", "s", "^", "D", "v", "P", "X")

_SETTINGS: dict[str, Any] = {
    # Both fonts ship with Matplotlib, so every machine draws the same figure.
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "mathtext.fontset": "stix",
    "font.size": 9,
    "axes.titlesize": 9,
    "figure.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.use_mathtext": True,
    "axes.prop_cycle": cycler(color=_COLOURS),
    "grid.color": "#E4E4E4",
    "grid.linewidth": 0.4,
    "hatch.linewidth": 0.4,
    "legend.fontsize": 8.5,
    "legend.frameon": False,
    "legend.handlelength": 2.4,
    "legend.handletextpad": 0.5,
    "legend.columnspacing": 1.3,
    "legend.labelspacing": 0.3,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "patch.linewidth": 0.5,
    **{f"{axis}tick.labelsize": 8.5 for axis in "xy"},
    **{f"{axis}tick.major.size": 2.5 for axis in "xy"},
    **{f"{axis}tick.major.width": 0.6 for axis in "xy"},
    **{f"{axis}tick.minor.size": 1.5 for axis in "xy"},
    **{f"{axis}tick.minor.width": 0.4 for axis in "xy"},
    # Without hinting, text is as wide in a PNG as in a PDF.
    "text.hinting": "no_hinting",
    "figure.dpi": 150,
    "figure.constrained_layout.wspace": 0.06,
    "figure.constrained_layout.hspace": 0.04,
}
_FILE_SETTINGS: dict[Any, Any] = {
    "pdf.fonttype": 42,  # TrueType. Many publishers reject Matplotlib's default, Type 3.
    "ps.fonttype": 42,
    "pdf.use14corefonts": False,
    "svg.hashsalt": "symcold",
    "savefig.dpi": DPI,
}
_WITHOUT_DATE: dict[str, dict[str, Any]] = {
    ".pdf": {"CreationDate": None},
    ".png": {},
    ".svg": {"Date": None},
}

_ROWS, _COLUMNS = (Parameter(name, domain="integer [1, 5]") for name in ("rows", "columns"))
_WIDTH, _HEIGHT = (Parameter(name, domain="[30, 1000]") for name in ("width", "height"))


def styled() -> AbstractContextManager[None]:
    """A `with` block in which what you add to a figure gets symcold's fonts and sizes.

    Returns
    -------
    context manager

    Examples
    --------
    >>> import symcold as sc
    >>> figure, (ax,) = sc.plots.subplots()
    >>> with sc.plots.styled():
    ...     note = ax.annotate("Chilled meat", (0.5, 0.5))
    """
    return matplotlib.style.context(["default", _SETTINGS, _FILE_SETTINGS])


class StyledFigure(Figure):
    """A figure that keeps its style whenever it is drawn, and that pyplot knows nothing of."""

    def draw(self, renderer: Any) -> None:
        with styled():
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with styled():
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        # Jupyter shows plain figures only after pyplot has been used.
        image = io.BytesIO()
        self.savefig(image, format="png", dpi="figure")
        return image.getvalue()


def subplots(
    rows: int = 1,
    columns: int = 1,
    *,
    width: float | None = None,
    height: float | None = None,
    titles: Sequence[str] = (),
) -> tuple[Figure, list[Axes]]:
    """An empty figure in symcold's style. Several panels are lettered (a), (b), and so on.

    Parameters
    ----------
    rows, columns : int
        The grid of panels.
    width, height : float, optional
        In mm. The width is 85 for one column of panels and 170 for more.
    titles : list of str
        One for each panel, after its letter.

    Returns
    -------
    Figure, list of Axes
        The panels are in reading order.

    Examples
    --------
    >>> import symcold as sc
    >>> figure, (left, right) = sc.plots.subplots(1, 2, titles=["Cost", "Lot size"])
    """
    rows, columns = int(_ROWS.check(rows)), int(_COLUMNS.check(columns))
    wide = _WIDTH.check((COLUMN if columns == 1 else PAGE) if width is None else width)
    high = _HEIGHT.check(PANEL_HEIGHT * rows if height is None else height)
    names = [titles] if isinstance(titles, str) else list(titles)
    if names and len(names) != rows * columns:
        raise SymcoldError(f"there are {len(names)} titles for {rows * columns} panels")
    with styled():
        figure = StyledFigure((wide / MM_PER_INCH, high / MM_PER_INCH), layout="constrained")
        FigureCanvasAgg(figure)
        panels = list(figure.subplots(rows, columns, squeeze=False).flat)
        for index, panel in enumerate(panels):
            letter = f"({ascii_lowercase[index]})" if len(panels) > 1 else ""
            panel.set_title(f"{letter} {names[index] if names else ''}".strip())
    return figure, panels


@contextmanager
def drawing(ax: Axes | None, height: float | None = None) -> Iterator[Axes]:
    """Yield the Axes to draw on, by default that of a new figure one column wide.

    Axes in a figure of the user's own keep the user's fonts and sizes.
    """
    if ax is None:
        _, (ax,) = subplots(height=height)
    elif not isinstance(ax, Axes):
        raise SymcoldError(f"ax must be one Matplotlib Axes, not a {type(ax).__name__}")
    is_ours = isinstance(figure_of(ax), StyledFigure)
    with styled() if is_ours else mpl.rc_context({"text.usetex": False, "text.parse_math": True}):
        yield ax


def figure_of(ax: Axes) -> Figure:
    """The whole figure, even if the Axes are in a subfigure."""
    return ax.figure.figure


def look(index: int) -> dict[str, Any]:
    """The colour, linestyle and marker of the series with this number."""
    return {
        "color": _COLOURS[index % len(_COLOURS)],
        "linestyle": _DASHES[index % len(_DASHES)],
        "marker": _MARKERS[index % len(_MARKERS)],
    }


def literal(text: object) -> str:
    """Someone's text on one line, such that Matplotlib reads no mathematics in it."""
    printable = "".join(c if c.isprintable() else " " for c in str(text))
    return " ".join(printable.split()).replace("$", r"\$")


def check_figure_path(path: str | os.PathLike[str]) -> None:
    """Raise an error unless the path names a format that `save` writes."""
    if Path(path).suffix.lower() not in _WITHOUT_DATE:
        raise SymcoldError(f"cannot write {path}: its name must end in .pdf, .png or .svg")


def save(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Write a figure atomically. The same script writes the same bytes on every run.

    Parameters
    ----------
    figure : Figure
        Any Matplotlib figure.
    path : str or Path
        Its extension chooses PDF with embedded TrueType fonts, PNG at 300 dpi, or SVG.

    Examples
    --------
    >>> import symcold as sc
    >>> sc.plots.save(sc.plots.sec("cs", sc.load_scenario("chilled-meat")), "sec.pdf")
    """
    if not isinstance(figure, Figure):
        raise SymcoldError(f"expected a figure and then a path, not {figure!r:.60}")
    check_figure_path(path)
    suffix = Path(path).suffix.lower()
    with replacing(path) as scratch, mpl.rc_context(_FILE_SETTINGS):
        figure.savefig(scratch, format=suffix[1:], metadata=_WITHOUT_DATE[suffix])
