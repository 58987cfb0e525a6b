"""Figures stay legible with awkward names and numbers, and refuse what they cannot draw."""

import pandas as pd
import pytest
import sympy as sp
from figure_checks import drawn_texts, faults, legend_texts, region_at
from matplotlib.cbook import is_math_text

import symcold as sc
from symcold.export.plots.sweeps import overview
from symcold.symbols import D, Q

pytestmark = pytest.mark.filterwarnings("error")

POLICIES = ["l4l", "traditional", "cs"]
MEAT = sc.load_scenario("chilled-meat")
LARGE = MEAT.replace(I_max="3000 t", D="40000 t/yr", P="100000 t/yr", A_1=5e5, A_2=3e3, T_W=-20)
TINY, OVERFLOWING = MEAT.replace(I_max=0.5), MEAT.replace(phi=1e-3)
CS = sc.Model("cs")
NAMES = ["R&D_50%", "_from $5 to $6", r"$\nonsense{", "W" * 64]

CASES = {
    "large map": lambda: sc.plots.cost_map(CS, LARGE),
    "large curves": lambda: sc.plots.cost_curves(POLICIES, LARGE),
    "large stock": lambda: sc.plots.stock(sc.optimize(CS, LARGE)),
    "large sweep": lambda: overview(sc.sweep(POLICIES, MEAT, {"I_max": "0 t:3000 t:12"})),
    "log map": lambda: overview(sc.sweep(CS, MEAT, {"I_max": "0.1:3e6:9:log", "h_b_fin": [0, 1]})),
    "infeasible curves": lambda: sc.plots.cost_curves(POLICIES, TINY),
    "infeasible sweep": lambda: sc.plots.sensitivity(sc.sweep(CS, TINY, {"p": [1, 2]})),
    "one point": lambda: sc.plots.sensitivity(sc.sweep(CS, MEAT, {"p": 1}), "n"),
    "overflowing curves": lambda: sc.plots.cost_curves(CS, OVERFLOWING, Q=(1, 1e5)),
    "many curves": lambda: sc.plots.sec(CS, LARGE, vary={"phi": "1:4:4", "beta_v": [0, 0.1, 0.2]}),
    "kinks": lambda: sc.plots.tornado("l4l", MEAT.replace(I_max=50)),
}


@pytest.mark.parametrize("case", CASES)
def test_no_text_overlaps_or_is_cut_off(case):
    assert faults(CASES[case]()) == []


def test_names_stay_text():
    model = sc.Model.standard("l4l").with_terms(*(sc.Term(name, Q) for name in NAMES))
    plan = sc.evaluate(model, MEAT, 100)
    figure = sc.plots.breakdown(dict.fromkeys(NAMES, plan))
    assert faults(figure) == []
    texts = [text.replace("\n", "") for text, _ in drawn_texts(figure) if not is_math_text(text)]
    for name in NAMES:
        assert [text.replace(r"\$", "$") for text in texts].count(name) == 2


@pytest.mark.parametrize(("latex", "symbol"), [(r"\tau", r"$\tau$"), (r"\input{x}", "toll")])
def test_a_users_parameter_labels_its_axis(latex, symbol):
    words = "price_of_one_refrigerated_truck_from_the_vendor_to_the_buyer"
    toll = sc.Parameter("toll", unit="EUR", latex=latex, long_name=words)
    model = sc.Model.standard("l4l").with_terms(sc.Term("toll_cost", toll * D / Q))
    figure = sc.plots.policy_map(sc.sweep(model, MEAT, {"A_1": [1, 2], "toll": [1, 2]}))
    assert " ".join(figure.axes[0].get_ylabel().split()).endswith(f"to the buyer {symbol} (€)")
    assert faults(figure) == []


def test_overflow_is_shown_as_such():
    figure = sc.plots.cost_map(CS, OVERFLOWING, Q=(1, 1e5), capacity=False)
    assert region_at(figure.axes[0], 9e4, 5) == "Cost overflows"
    assert faults(figure) == []
    ax = sc.plots.breakdown(sc.evaluate(CS, OVERFLOWING, 1e5, 2)).axes[0]
    assert (ax.texts[0].get_text(), len(ax.patches)) == ("∞", 0)
    assert ax.get_yticklabels()[0].get_text().endswith("(infeasible)")


def test_a_map_without_a_feasible_plan_has_no_optimum():
    assert legend_texts(sc.plots.cost_map(CS, TINY)) == ["Infeasible"]


def test_plans_without_a_cost_do_not_spoil_the_others():
    model = sc.Model.standard("l4l").with_terms(sc.Term("root", sp.sqrt(200 - Q)))
    ax = sc.plots.cost_map(model, MEAT, Q=(10, 250), Q_max=200).axes[0]
    assert [region_at(ax, lot, 1) == "Infeasible" for lot in (190, 210)] == [False, True]


THREE_WAYS = pd.DataFrame({"p": [1, 2], "D": [1, 2], "m": [1, 2], "policy": "cs", "total": 1.0})


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: sc.plots.sec(CS, MEAT, "fill"), "did you mean filling"),
        (lambda: sc.plots.sec(CS, MEAT, "temperature", span=(0, 40)), "must be above T_W"),
        (lambda: sc.plots.sec(CS, MEAT, "temperature", vary={"T_W": [1]}), "cannot vary T_W"),
        (lambda: sc.plots.sec(CS, MEAT, vary={"phi": "1:2:13"}), "more than 12"),
        (lambda: sc.plots.sec(CS, MEAT, ax=[None]), "one Matplotlib Axes"),
        (lambda: sc.plots.quality(CS, MEAT, span=(5, 1)), "low < high"),
        (lambda: sc.plots.quality(CS, MEAT.replace(L=2)), "fifo"),
        (lambda: sc.plots.quality(CS, MEAT, vary={"L": [0, 2]}), "fifo"),
        (lambda: sc.plots.cost_map(CS, MEAT, Q=100), "a pair"),
        (lambda: sc.plots.stock(CS), "expected a plan"),
        (lambda: sc.plots.stock(sc.evaluate(CS, MEAT, [1, 2], 1)), "holds arrays"),
        (lambda: sc.plots.breakdown([]), "1 to 40"),
        (lambda: sc.plots.sensitivity(MEAT), "symcold.sweep"),
        (lambda: sc.plots.sensitivity(THREE_WAYS), "select the rows"),
        (lambda: sc.plots.sensitivity(THREE_WAYS[:1], "totl"), "did you mean total"),
        (lambda: sc.plots.policy_map(THREE_WAYS[:1]), "over 2 parameters"),
        (lambda: sc.plots.pareto(CS, MEAT), "grid_factor"),
        (lambda: sc.plots.subplots(1, 2, titles=["one"]), "1 titles for 2"),
    ],
)
def test_bad_input_is_refused(draw, message):
    with pytest.raises(sc.SymcoldError, match=message):
        draw()
