"""Text stays text, bad input is refused, and files are written whole."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import sympy as sp
from typesetting import require_tex

import symcold as sc
from symcold.symbols import D, Q


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("R&D_50%", r"R\&D\_50\%"),
        (r"\input{x}", r"\textbackslash{}input\{x\}"),
        ("a--b ^^5c", r"a-{}-b \textasciicircum{}\textasciicircum{}5c"),
        ("Müller\n\n5 €", r"M\"{u}ller 5 \texteuro{}"),
        ("冷", "[U+51B7]"),
    ],
)
def test_text_stays_text(text, expected):
    assert sc.latex(text) == expected


@pytest.mark.parametrize("tex", [r"\input{x}", "a}", "a^b^c", "$a$", "a%", r"\frac{a}", "^^5c"])
def test_a_parameter_with_unusable_latex_prints_as_its_name(tex):
    assert sc.latex(sc.Parameter("c_x", latex=tex)) == "c_{x}"


def test_a_caption_keeps_prices_and_commands_as_text():
    source = sc.latex(Q, caption=r"From $5 to $6, with $\input{x}$ and $Q^*$:")
    assert source.startswith(r"From \$5 to \$6, with \$\textbackslash{}input\{x\}\$ and $Q^*$:")


def nested(depth):
    expression = Q
    for _ in range(depth):
        expression = sp.Pow(D, expression, evaluate=False)
    return expression


@pytest.mark.parametrize(
    ("thing", "options", "message"),
    [
        (object(), {}, "cannot typeset"),
        (None, {}, "cannot typeset"),
        ([], {}, "nothing to typeset"),
        ([Q, "x"], {}, "must hold only"),
        (Q, {"width": "wide"}, "width = 'wide'"),
        (Q, {"width": 20}, "width = 20"),
        (Q, {"width": np.nan}, "width = nan"),
        (Q, {"label": 3}, "label must be text"),
        (Q, {"lhs": r"\input{x}"}, "plain LaTeX"),
        (Path("a%b.pdf"), {}, "cannot include"),
        (pd.DataFrame(), {}, "no columns"),
        (pd.DataFrame(np.zeros((60_000, 1))), {}, "60,000 cells"),
        pytest.param(nested(70), {}, "too deep", id="deep"),
    ],
)
def test_bad_input_is_refused(thing, options, message):
    with pytest.raises(sc.SymcoldError, match=message):
        sc.latex(thing, **options)


def test_a_file_holds_prose_formulas_and_figures(tmp_path):
    file = tmp_path / "part.tex"
    sc.save_latex(file, r"\section{Lots}", "It is", Q / D, tmp_path / "plots" / "cost.pdf")
    source = file.read_text()
    assert source.startswith("\\section{Lots}\n\nIt is\n\\begin{equation}\n  \\frac{Q}{D}\n")
    assert r"\includegraphics{plots/cost.pdf}" in source


def test_a_failure_leaves_the_old_file(tmp_path):
    file = tmp_path / "part.tex"
    file.write_text("old")
    with pytest.raises(sc.SymcoldError, match="cannot typeset"):
        sc.save_latex(file, Q, object())
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(("ci", "outcome"), [("true", pytest.fail), ("", pytest.skip)])
def test_tex_tests_may_skip_only_outside_ci(ci, outcome, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("CI", ci)
    with pytest.raises((pytest.fail.Exception, pytest.skip.Exception)) as stop:
        require_tex()
    assert stop.type is outcome.Exception
