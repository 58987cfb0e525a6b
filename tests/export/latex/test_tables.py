import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import symcold as sc
from symcold.symbols import T_W, D, Q, alpha_v

DATA = Path(__file__).parents[3] / "examples" / "synthetic-decay.csv"
PER_YEAR = r"(\texteuro{}/yr)"


def rows(source):
    """The cells of each row, by its first."""
    found = [line.strip().split(" & ") for line in re.findall(r"^(.* & .*) \\\\$", source, re.M)]
    return {first: others for first, *others in found}


@pytest.fixture(scope="module")
def plans(meat):
    return [sc.evaluate(sc.Model(policy), meat, Q=61, n=2) for policy in ("traditional", "cs")]


def test_a_frame_is_a_booktabs_table():
    frame = pd.DataFrame({"R&D_50%": ["a_b", "[c]"], "T_W": [-1.25, None], "ok": [True, False]})
    expected = r"""
\begin{table}[htbp]
  \centering
  \caption{Up 5\% at $T_W > 0$}\label{tab:x}
  \smallskip
  \begin{tabular}{@{}lrl@{}}
    \toprule
    R\&D\_50\% & $T_{W}$ & ok \\
    \midrule
    a\_b & $-1.25$ & yes \\
    {}[c] & -- & no \\
    \bottomrule
  \end{tabular}
\end{table}"""
    assert sc.latex(frame, caption="Up 5% at $T_W > 0$", label="tab:x") == expected.strip()


def test_plans_get_a_column_each(plans):
    source = sc.latex(plans)
    assert "& Traditional & Consignment" in source
    table = rows(source)
    assert table["Lot size $Q$ (kg)"] == ["61", "61"]
    assert table[f"Setup {PER_YEAR}"] == [f"{50 * 2000 / 122:.1f}"] * 2
    assert table[f"Total cost {PER_YEAR}"] == [f"{plan.total:.1f}" for plan in plans]
    assert table["Peak stock, buyer (kg)"] == ["61.0", "97.6"]


def test_columns_can_be_told_apart(plans, meat, peas):
    standard = sc.evaluate(sc.Model.standard("cs"), meat, Q=61, n=2)
    assert "Consignment, standard model" in sc.latex([plans[1], standard], width=900)
    assert "Consignment (1) & Consignment (2)" in sc.latex([plans[1], plans[1]])
    assert "& Old & New" in sc.latex({"Old": plans[0], "New": plans[1]})
    both = sc.latex([*plans, sc.evaluate(sc.Model("cs"), peas, Q=61, n=2)])
    assert r"& \multicolumn{2}{c}{Chilled meat} & \multicolumn{1}{c@{}}{Frozen peas}" in both


def test_a_changed_or_freely_chosen_parameter_is_shown(meat):
    warm = sc.evaluate(sc.Model("cs"), meat.replace(T_W=7), Q=61, n=2)
    assert "Warehouse temperature $T_{W}$" in sc.latex(warm)
    unnamed = sc.Scenario(dict(meat))
    best = sc.optimize(sc.Model.standard("l4l"), unnamed, free={"A_2": (3, 9)})
    assert rows(sc.latex(best))[r"Order cost $A_{2}$ (\texteuro{})"] == ["3"]


def test_a_plan_of_arrays_has_a_row_for_each_element(meat):
    plan = sc.evaluate(sc.Model.standard("cs"), meat, Q=np.array([50, 400]), n=2)
    table = rows(sc.latex(plan, width=900))
    assert table["50"][:3] == ["2", f"{plan.total[0]:.1f}", "1000.0"]
    assert (table["50"][-1], table["400"][-1]) == ("yes", "no")


def test_a_penalty(meat):
    penalty = sc.penalty(sc.Model("l4l"), meat)
    table = rows(sc.latex(penalty))
    assert table["Standard lot size $Q$ (kg)"] == ["217"]
    assert table["Best lot size $Q$ (kg)"] == ["95"]
    assert table[r"Penalty (\%)"] == [f"{penalty.percent:.1f}"]


def test_side_payments(plans):
    gain, loss = sc.side_payments(*plans), sc.side_payments(*plans[::-1])
    source = sc.latex([gain, loss], width=900)
    assert "Traditional to Consignment & Consignment to Traditional" in source
    assert rows(source)[f"Highest payment {PER_YEAR}"] == [f"{gain.range[1]:.1f}", "--"]
    assert "no payment lets both gain" in source


def test_a_fit_rounds_each_estimate_to_its_error():
    fit = sc.fit_decay(DATA)
    table = rows(sc.latex(fit))
    assert 0.001 < fit.standard_errors["m"] < 0.01
    assert table["$m$"] == [f"{fit.values['m']:.4f}", f"{fit.standard_errors['m']:.4f}", "1/K"]
    assert table[r"$\mu$"] == ["1", "fixed", "--"]
    assert rows(sc.latex(fit.to_frame()))["Parameter"][:2] == ["Estimate", "Standard error"]
    assert "Time (days)" in rows(sc.latex(fit.residuals))


def test_a_sweep_has_units_and_keeps_its_infeasible_rows(meat):
    load = sc.Parameter("load", unit="kg", latex="W", domain="positive", default=1)
    model = sc.Model.standard("l4l").with_terms(sc.Term("fee", load * D / Q))
    source = sc.latex(sc.sweep(model, meat, {"P/D": [1, 2], "load": [3]}), width=2000)
    assert rows(source)["$P/D$"][:2] == ["$W$ (kg)", "Policy"]
    assert rf"\multicolumn{{6}}{{c}}{{Cost {PER_YEAR}}}" in source
    assert rows(source)["1"][-2:] == ["--", "$P = 2000$: must be above $D = 2000$"]


def test_the_notation_comes_from_the_declarations(meat, peas):
    own = sc.Parameter("c_x", unit="EUR/m^3", meaning="cost of R&D_50%")
    table = rows(sc.latex([alpha_v, own], width=900))
    assert table[r"$\alpha_{v}$"][1] == r"kWh/(kg\ensuremath{{\cdot}}yr)"
    assert table["$c_{x}$"] == [r"Cost of R\&D\_50\%", r"\texteuro{}/m\textsuperscript{3}"]
    assert rows(sc.latex([meat, peas], width=900))[f"${T_W.latex}$"][-2:] == ["4", "$-10$"]


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([1897.123456, 12.3456], ["1897.1", "12.3"]),
        ([2000.25, 1.5], ["2000.25", "1.50"]),
        ([61.0, 2], ["61", "2"]),
        ([0.5, 2e-7], ["0.5", r"$2.00 \times 10^{-7}$"]),
        ([-0.0, np.inf], ["0", r"$\infty$"]),
        ([10**20 + 1, 1], ["100000000000000000001", "1"]),
    ],
)
def test_numbers_in_a_column_line_up(values, expected):
    table = rows(sc.latex(pd.DataFrame({"name": ["a", "b"], "x": values})))
    assert table["a"] + table["b"] == expected


def test_a_long_and_wide_table_loses_no_cell():
    frame = pd.DataFrame(np.arange(100_000, 101_800).reshape(90, 20)).add_prefix("c")
    source = sc.latex(frame, caption="Long.", label="tab:long")
    assert set(map(int, re.findall(r"\d{6}", source))) == set(frame.to_numpy().flat)
    assert source.count(r"\label") == 1 < source.count("(continued)")
