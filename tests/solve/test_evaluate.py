import json
import pickle

import mpmath
import numpy as np
import oracle
import pytest
from exhaustive import best_of, grid, optimum

import symcold as sc

CS = sc.Model("cs")


def test_an_infeasible_plan_is_costed_and_says_so(meat):
    plan = sc.evaluate(CS, meat, Q=255, n=3)
    assert (plan.feasible, plan.violated) == (False, ("buyer_capacity",))
    assert plan.costs["quality"] == pytest.approx(oracle.costs_under("cs", meat, 255, 3)["quality"])
    assert sc.evaluate(CS, meat, Q=255, n=3, capacity=False).feasible


def test_arrays_broadcast(meat):
    plan = sc.evaluate(CS, meat, np.array([[61], [290]]), [1, 2, 3])
    assert plan.total[0, 1] == pytest.approx(sc.evaluate(CS, meat, 61, 2).total, rel=1e-14)
    assert plan.feasible.tolist() == [[True] * 3, [True, False, False]]
    assert all(cost.shape == (2, 3) for cost in plan.costs.values())


def test_a_plan_pickles_and_becomes_json(meat):
    best = sc.optimize(CS, meat.replace(I_max_b=80))
    assert pickle.loads(pickle.dumps(best)).to_dict() == json.loads(json.dumps(best.to_dict()))


@pytest.mark.parametrize(
    ("policy", "lot", "count", "message"),
    [
        ("cs", 61, 2.5, "n = 2.5: must be"),
        ("cs", 61, [1, 0], "n = 0: must be"),
        ("cs", -1, 2, "Q = -1: must be"),
        ("cs", float("nan"), 2, "Q = nan: must be"),
        ("cs", 61, None, "n is missing"),
        ("l4l", 61, 2, "n = 2: must be 1"),
    ],
)
def test_refuses_a_bad_plan(meat, policy, lot, count, message):
    with pytest.raises(sc.SymcoldError, match=message):
        sc.evaluate(sc.Model(policy), meat, lot, count)


def test_under_consignment_the_vendor_finances_the_buyers_stock(meat):
    own, consigned = (sc.evaluate(sc.Model(x), meat, 61, 2) for x in ("traditional", "cs"))
    assert own.by_payer["vendor"] == own.by_site["vendor"]
    mean_stock = oracle.Cycle(meat, oracle.departures("cs", meat, 61, 2)).mean(lambda x: x, "buyer")
    financed = consigned.by_payer["vendor"] - consigned.by_site["vendor"]
    assert financed == pytest.approx(0.6 * mean_stock)
    for shares in (consigned.by_payer, consigned.by_site):
        assert sum(shares.values()) == pytest.approx(consigned.total)


@pytest.mark.parametrize("shape", [1, 0.6, 2.2])
def test_transport_and_a_further_spell_add_to_every_age(meat, shape):
    scenario = meat.replace(L=2, T_L=9, mu=shape)
    model = sc.Model("cs", quality="fifo", transport=True, spells=[sc.Spell("dock", 0.25, 22)])

    def loss(years):
        spells = ((4, 365 * years), (9, 2), (22, 0.25))
        harm = sum(oracle.daily_rate(scenario, at) ** (1 / shape) * days for at, days in spells)
        return -mpmath.expm1(-(harm**shape))

    costs = sc.evaluate(model, scenario, 20, 3).costs
    expected = oracle.costs_under("cs", scenario, 20, 3, loss=loss)["quality_fifo"]
    assert costs["quality"] == pytest.approx(expected, rel=1e-11)
    assert costs["holding_transit"] == pytest.approx(0.6 * 2000 * 2 / 365)


def test_transport_is_at_the_warehouse_temperature_by_default(meat):
    model = sc.Model("cs", quality="fifo", transport=True)
    default, stated = (
        sc.evaluate(model, meat.replace(x), 20, 3) for x in ({"L": 2}, {"L": 2, "T_L": 4})
    )
    assert default.total == stated.total
    plain = sc.evaluate(sc.Model("cs", quality="fifo"), meat, 20, 3)
    assert sc.evaluate(model, meat, 20, 3).total == pytest.approx(plain.total, rel=1e-13)


@pytest.mark.parametrize(
    ("options", "changes", "message"),
    [
        ({}, {"L": 1}, "use 'fifo'"),
        ({"transport": True}, {"L": 1}, "use 'fifo'"),
        ({"quality": "fifo"}, {"L": 1}, "transport=True"),
        ({}, {"carbon_tax": 0.1}, "carbon=True"),
        ({}, {"carbon_cap": 100}, "carbon=True"),
        ({"carbon": True}, {"carbon_tax": 0.1}, "no value for grid_factor"),
    ],
)
def test_transport_and_carbon_are_never_ignored(meat, options, changes, message):
    with pytest.raises(sc.SymcoldError, match=message):
        sc.evaluate(sc.Model("cs", **options), meat.replace(changes), 61, 2)


def test_a_carbon_tax_acts_as_a_higher_electricity_price(meat):
    taxed = sc.optimize(sc.Model("cs", carbon=True), meat.replace(grid_factor=0.4, carbon_tax=0.5))
    dearer = sc.optimize(CS, meat.replace(c_e_v=0.35, c_e_b=0.32))
    assert (taxed.Q, taxed.n, taxed.total) == (dearer.Q, dearer.n, pytest.approx(dearer.total))
    assert taxed.costs["carbon"] == pytest.approx(0.5 * taxed.emissions)


@pytest.mark.parametrize("cap", [1, 30, 200, 450])
@pytest.mark.parametrize("phi", [2, 50])
def test_a_carbon_cap_is_met_at_least_cost(meat, cap, phi):
    model = sc.Model("cs", carbon=True)
    scenario = meat.replace(grid_factor=0.6 / phi, carbon_cap=cap, phi=phi)
    assert optimum(model, scenario) == best_of(model, scenario, grid(300, 100))
