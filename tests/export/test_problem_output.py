"""Problems and their results in LaTeX, notebooks and figures."""

import numpy as np
import pytest
import sympy as sp
from own_problems import EOQ, EOQ_VALUES, PRICING, PRICING_VALUES, best_pricing
from typesetting import WIDTHS, faults

import symcold as sc


@pytest.fixture(scope="module")
def best():
    return sc.optimize(PRICING, PRICING_VALUES)


@pytest.fixture(scope="module")
def table():
    return sc.sweep(PRICING, PRICING_VALUES, {"c": [5, 10, 15]})


@pytest.mark.parametrize("width", WIDTHS)
def test_everything_compiles(width, best, table, tmp_path):
    m, (C, P) = sc.Decision("m", domain="integer [1, inf)"), sp.symbols("C P", positive=True)
    awkward = sc.Problem(
        minimize={"50% & more": C / m, "a very long name for a term, in many words": m},
        decisions={m: (None, P)},
        constraints=[sp.Eq(sp.Mod(m, 2), 0)],
        assuming=[P > C],
        name="a_b #1",
    )
    many = sc.evaluate(PRICING, PRICING_VALUES, decisions={"p": [20, 30], "q": 100})
    things = (PRICING, awkward, best, best.scenario, table, many, sc.elasticities(EOQ, EOQ_VALUES))
    assert faults(tmp_path, [sc.latex(thing, width=width) for thing in things], width) == []


def test_a_problem_shows_its_sense_and_its_domains():
    source = sc.latex(PRICING)
    assert r"\max_{p,q}\; \Pi" in source
    assert r"c \le p \le \frac{a}{b}" in source
    assert "$$" in PRICING._repr_latex_()


def test_a_profit_has_no_cost_and_no_euro(best, table):
    for text in (sc.latex(best), best._repr_html_(), sc.latex(table)):
        assert "profit" in text
        assert "cost" not in text.lower()
        assert "/yr" not in text


def test_own_symbols_get_no_built_in_unit():
    table = sc.sweep(EOQ, EOQ_VALUES, {"D": [1000, 4000]})
    assert "kg" not in sc.latex(table) + sc.latex(sc.elasticities(EOQ, EOQ_VALUES))
    assert sc.plots.sensitivity(table, "q").axes[0].get_xlabel() == "$D$"


def test_curves_show_the_profit(best, table):
    ax = sc.plots.cost_curves(PRICING, PRICING_VALUES, over="p").axes[0]
    x, y = ax.lines[0].get_data()
    price, profit = best_pricing(**PRICING_VALUES)
    assert (x[np.nanargmax(y)], np.nanmax(y)) == pytest.approx((price, profit), rel=1e-5)
    assert ax.get_ylim()[0] < profit < ax.get_ylim()[1]
    assert ax.get_ylabel() == "Total profit"
    assert sc.plots.sensitivity(table).axes[0].get_ylabel() == "Optimal total profit"
    assert sc.plots.breakdown(best).axes[0].get_xlabel() == "Profit"


def test_the_map_marks_the_optimum(best):
    (star,) = sc.plots.cost_map(PRICING, PRICING_VALUES).axes[0].lines
    assert star.get_xydata()[0] == pytest.approx(list(best.decisions.values()))
    with pytest.raises(sc.SymcoldError, match="drawn over 2 of the decisions"):
        sc.plots.cost_map(EOQ, EOQ_VALUES)


def test_the_best_of_two_profits_is_the_greater():
    poorer = sc.Problem(maximize=PRICING.objective - 100, decisions=PRICING.ranges, name="poorer")
    table = sc.sweep([poorer, PRICING], PRICING_VALUES, {"c": [5, 10], "h": [1, 2]})
    patches = sc.plots.policy_map(table).axes[0].patches
    assert [patch.get_label() for patch in patches if patch.get_label()] == ["pricing"]
