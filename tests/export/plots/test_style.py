import io
from itertools import combinations

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pytest
from figure_checks import faults, legend_texts
from IPython.core.formatters import DisplayFormatter
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from PIL import Image

import symcold as sc
from symcold.export.plots.looks import policy_looks
from symcold.export.plots.number_labels import numerals

LUMINANCE = [0.2126, 0.7152, 0.0722]
# The usual simulation of full colour blindness (Machado et al., 2009), in linear RGB.
VISION = {
    "greyscale": np.eye(3),
    "protanopia": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deuteranopia": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritanopia": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}


def pixels(figure):
    return np.asarray(Image.open(io.BytesIO(figure._repr_png_())))


def test_the_users_settings_neither_change_nor_leak_in(meat, tmp_path):
    plain = pixels(sc.plots.sec("cs", meat))
    own = {"font.size": 20, "text.usetex": True, "savefig.bbox": "tight", "lines.linewidth": 5}
    with mpl.rc_context(own):
        before, open_figures = dict(mpl.rcParams.copy()), plt.get_fignums()
        figure = sc.plots.sec("cs", meat)
        sc.plots.save(figure, tmp_path / "sec.png")
        assert np.array_equal(pixels(sc.plots.sec("cs", meat)), plain)
        assert dict(mpl.rcParams.copy()) == before
        assert plt.get_fignums() == open_figures
    assert Image.open(tmp_path / "sec.png").width == int(85 / 25.4 * 300)


def test_a_users_axes_are_drawn_on_and_saved_with_truetype_fonts(meat, tmp_path):
    figure = Figure((8, 3))
    other, ax = figure.subplots(1, 2)
    assert sc.plots.quality("cs", meat, vary={"T_W": [0, 4]}, ax=ax) is figure
    assert (len(other.lines), len(ax.lines), len(legend_texts(figure))) == (0, 2, 2)
    assert figure.get_size_inches().tolist() == [8, 3]
    sc.plots.save(figure, tmp_path / "own.pdf")
    pdf = (tmp_path / "own.pdf").read_bytes()
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf


def test_jupyter_shows_a_figure_without_pyplot(meat):
    shown, _ = DisplayFormatter().format(sc.plots.sec("cs", meat))
    assert "image/png" in shown


def test_a_failed_save_leaves_the_old_file(tmp_path):
    figure, (ax,) = sc.plots.subplots()
    ax.set_xlabel(r"$\nonsense$")
    (tmp_path / "a.pdf").write_text("old")
    with pytest.raises(ValueError, match="nonsense"):
        sc.plots.save(figure, tmp_path / "a.pdf")
    with pytest.raises(sc.SymcoldError, match=r"\.pdf, \.png or \.svg"):
        sc.plots.save(figure, tmp_path / "a.doc")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_panels_share_a_legend_only_if_their_lines_mean_the_same(meat):
    for second, legends in (([0, 4], 1), ([4, 8], 0)):
        figure, panels = sc.plots.subplots(1, 2)
        for panel, temperatures in zip(panels, ([0, 4], second), strict=True):
            sc.plots.quality("cs", meat, vary={"T_W": temperatures}, ax=panel)
        assert (len(figure.legends), len(legend_texts(figure))) == (legends, 4 - 2 * legends)


@pytest.mark.parametrize("vision", VISION)
def test_the_policies_differ_in_lightness_dashes_and_marker(vision):
    def lightness(colour):
        linear = ((np.array(to_rgb(colour)) + 0.055) / 1.055) ** 2.4
        return 116 * np.dot(LUMINANCE, np.dot(VISION[vision], linear)) ** (1 / 3) - 16

    for one, other in combinations(policy_looks(["l4l", "traditional", "cs"]).values(), 2):
        assert abs(lightness(one["color"]) - lightness(other["color"])) > 12
        assert one["linestyle"] != other["linestyle"]
        assert one["marker"] != other["marker"]


def test_a_policy_looks_the_same_in_any_company():
    assert policy_looks(["mine", "l4l"])["l4l"] == policy_looks(["l4l", "cs"])["l4l"]


def test_ticks_are_written_in_full():
    assert numerals([-0.1, 2e-17, 0.1]) == ["−0.1", "0.0", "0.1"]
    assert numerals([1897.12, 1897.13]) == ["1897.12", "1897.13"]
    assert numerals([0, 1.5e6]) == ["0", r"$1.5{\times}10^{6}$"]
    assert numerals([1e-20, 1], even=False) == ["$10^{-20}$", "$10^{0}$"]


def test_the_check_of_figures_finds_each_fault():
    figure = Figure((2, 2))
    ax = figure.add_axes((0.4, 0.4, 0.1, 0.1), xticks=[], yticks=[])
    for x, y, text in ((0.1, 0.1, "one"), (0.12, 0.1, "two"), (0.95, 0.8, "edge")):
        figure.text(x, y, text)
    ax.text(0, 0, "on")
    assert faults(figure) == [
        "'one' overlaps 'two'",
        "'on' lies on a plot",
        "'edge' is cut off",
        "a plot is squeezed",
    ]
