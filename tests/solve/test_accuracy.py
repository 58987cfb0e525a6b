import csv
import math
from pathlib import Path

import numpy as np
import oracle
import pytest
import sympy as sp
from exhaustive import log_uniform

import symcold as sc
from symcold.symbols import Q, n

# Every term for a spread of plans, by 30-digit quadrature of the definitions.
with (Path(__file__).parents[1] / "data" / "costs.csv").open() as file:
    REFERENCE = list(csv.DictReader(file))
POLICIES = ("l4l", "traditional", "cs")


def numbers(policy, scenario, lot, count):
    plan = sc.evaluate(sc.Model(policy), scenario, lot, count)
    fifo = sc.evaluate(sc.Model(policy, quality="fifo"), scenario, lot, count).costs["quality"]
    peaks = {"peak_vendor": plan.peak_vendor, "peak_buyer": plan.peak_buyer}
    return {**plan.costs, "quality_fifo": fifo, **peaks}


def relative(expected, tolerance=1e-9):
    return pytest.approx(expected, rel=tolerance, abs=0)


@pytest.mark.parametrize("row", REFERENCE, ids=lambda r: f"{r['policy']}-{r['Q']}-{r['changes']}")
def test_reference_values(row):
    changes = dict(change.split("=") for change in row["changes"].split())
    scenario = sc.load_scenario(row["scenario"]).replace(changes)
    found = numbers(row["policy"], scenario, int(row["Q"]), int(row["n"]))
    assert found == relative({name: float(row[name]) for name in found}, 1e-11)


def random_case(rng, base, policy):
    """Each value is often at an edge of the stated domain."""

    def draw(low, high, *special):
        return (
            rng.choice([low, high, *special]) if rng.random() < 0.4 else log_uniform(rng, low, high)
        )

    rate = draw(1e-12, 10)
    count = (
        1 if policy == "l4l" else int(draw(1, 10_000, 2, 3) if rng.random() < 0.3 else draw(1, 60))
    )
    lot = draw(0.01, 1e4)
    room = {i: lot * count * draw(0.1, 1e5) for i in ("I_max_v", "I_max_b")}
    demand = float(round(draw(10, 1e6)))
    scenario = base.replace(
        D=demand,
        P=demand * (1 + draw(1e-4, 9999, 1, 2)),
        phi=draw(0.5, 100, 1, 1 + 1e-12, 1 - 1e-9, 1.000001),
        mu=draw(0.3, 3, 1, 1, 1 + 1e-9),
        T_c=base["T_W"] - math.log(math.expm1(rate)) / base["m"],
        **room,
    )
    return scenario, lot, count


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("seed", range(3))
def test_terms_match_quadrature_over_the_whole_domain(meat, policy, seed):
    rng = np.random.default_rng([seed, len(policy)])
    for _ in range(12):
        scenario, lot, count = random_case(rng, meat, policy)
        expected = relative(oracle.costs_under(policy, scenario, lot, count))
        assert numbers(policy, scenario, lot, count) == expected, (scenario, lot, count)
        as_arrays = numbers(policy, scenario, [lot], [count])
        assert {name: array[0] for name, array in as_arrays.items()} == expected


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("quality", ["cycle", "fifo"])
def test_closed_forms_hold_no_sum_and_equal_their_integrals(meat, policy, quality):
    scenario = meat.replace(mu=0.7)
    model, count = sc.Model(policy, quality=quality), 1 if policy == "l4l" else 4
    expected = oracle.costs_under(policy, scenario, 40, count)
    expected["quality"] = expected["quality" if quality == "cycle" else "quality_fifo"]
    values = {Q: 40, n: count} | {x: sp.Float(scenario[x], 30) for x in model.parameters}
    for name, term in model.terms.items():
        assert not term.closed_form.has(sp.Sum, sp.Integral)
        assert term.definition.has(sp.Integral) == (name not in ("setup", "ordering"))
        assert float(term.closed_form.subs(values)) == relative(expected[name], 1e-12)


@pytest.mark.parametrize("policy", ["traditional", "cs"])
@pytest.mark.parametrize("changes", [{"phi": 0.5}, {"phi": 100}, {"phi": 0.5, "c_e": 0, "mu": 3}])
def test_far_past_capacity_gives_infinity_and_never_nan(meat, policy, changes):
    lots, counts = np.logspace(0, 300, 61)[:, None], np.array([1, 2, 10_000])
    plan = sc.evaluate(sc.Model(policy), meat.replace(changes), lots, counts)
    assert all((cost >= 0).all() for cost in plan.costs.values())
    single = sc.evaluate(sc.Model(policy), meat.replace(changes), 1e9, 10_000)
    assert single.total > 0
    assert math.isinf(single.total) == (changes == {"phi": 0.5})


def test_users_can_lambdify_a_closed_form_themselves(meat):
    model = sc.Model("traditional")
    function = sp.lambdify([Q, n], model.total.subs({x: meat[x] for x in model.parameters}))
    assert function(91.0, 8) == relative(8450.41363362, 1e-11)
