"""The full model's closed forms against numerical minimisation."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar

import symcold as sc

PLANS = [("l4l", 1), ("traditional", 2), ("cs", 2)]
SCALED = ("D", "A_1", "A_2", "h_v_fin", "h_b_fin", "c_e_v", "c_e_b", "p", "I_max_v", "I_max_b")


def at(name, scenario, **plan):
    return sc.derivation(name).at(scenario, **plan)


def excess(policy, scenario, n):
    """By how many percent the near-optimal lot costs more than the best of a fine grid."""
    model = sc.Model(policy)
    near = sc.evaluate(model, scenario, at(f"{policy}.Q_near", scenario, n=n), n)
    assert near.feasible
    room = min(scenario["I_max_v"] / near.peak_vendor, scenario["I_max_b"] / near.peak_buyer)
    lots = near.Q * room * np.geomspace(1e-3, 1, 1500)
    return 100 * (near.total / sc.evaluate(model, scenario, lots, n).total.min() - 1)


@pytest.mark.parametrize(("policy", "n"), PLANS)
def test_the_near_optimal_lot_on_the_papers_cases(meat, peas, policy, n):
    assert excess(policy, meat, n) < 0.001
    assert excess(policy, peas, n) < 0.04


@pytest.mark.parametrize("policy", ["l4l", "traditional", "cs"])
def test_the_near_optimal_lot_over_its_stated_range(meat, peas, policy):
    generator, found = np.random.default_rng(1), []
    for base in (meat, peas) * 30:
        changes = {name: base[name] * 2 ** generator.uniform(-1, 1) for name in SCALED}
        scenario = base.replace(
            changes,
            P=changes["D"] * generator.uniform(1.2, 10),
            T_W=base["T_W"] + generator.uniform(-5, 5),
            phi=generator.uniform(1, 3),
        )
        found.append(excess(policy, scenario, 1 if policy == "l4l" else generator.integers(1, 9)))
    assert np.percentile(found, 95) < 0.3
    assert max(found) < 1


@pytest.mark.parametrize(
    "changes", [{"phi": 1, "p": 0}, {"A_1": 5000}, {"A_1": 5000, "p": 0}, {"phi": 0.5}]
)
def test_the_near_optimal_lot_in_each_case_of_the_cubic(peas, changes):
    """K_2 = 0, a lot that capacity cuts, no root at all, and a SEC that rises with the stock."""
    assert excess("cs", peas.replace(changes), 2) < (0.1 if changes == {"phi": 0.5} else 1e-9)


def with_yearly_rate(scenario, rate):
    return scenario.replace(T_c=scenario["T_W"] - math.log(math.expm1(rate / 365)) / scenario["m"])


def test_the_lot_by_lambert_w(meat):
    name = "limit.l4l.Q_opt_decay"
    assert at(name, with_yearly_rate(meat, 7.9915)) == pytest.approx(28.4539, abs=5e-5)
    model = sc.Model("l4l", quality="fifo")
    model = model.without("holding_vendor", "holding_buyer", "energy_vendor", "energy_buyer")
    for rate in (0.01, 8, 1200):
        scenario = with_yearly_rate(meat, rate).replace(P=1e15)
        lots = at(name, scenario) * np.array([1, 0.9999, 1.0001, *np.geomspace(1e-3, 1e3, 50)])
        assert sc.evaluate(model, scenario, lots).total.argmin() == 0
    too_fast = with_yearly_rate(meat, 1334).replace(P=1e15)
    assert (np.diff(sc.evaluate(model, too_fast, np.geomspace(0.1, 1e4, 50)).total) < 0).all()
    with pytest.raises(sc.SymcoldError, match="holds only if"):
        at(name, too_fast)


@pytest.mark.parametrize(("policy", "n"), PLANS)
@pytest.mark.parametrize(("measure", "suffix"), [("cycle", ""), ("fifo", "_fifo")])
def test_the_best_temperature(peas, policy, n, measure, suffix):
    model, curved = sc.Model(policy, quality=measure), peas.replace(mu=1.3)

    def cost(celsius):
        return sc.evaluate(model, curved.replace(T_W=celsius), 100, n).total

    def imbalance(celsius):
        return at(f"{policy}.T_W_condition{suffix}", curved.replace(T_W=celsius), Q=100, n=n)

    found = minimize_scalar(cost, bounds=(-70, 0))
    assert brentq(imbalance, -70, 0) == pytest.approx(found.x, abs=1e-4)


def test_the_elasticity_to_the_price(meat):
    best = sc.optimize(sc.Model("cs"), meat, continuous=True)
    table = sc.elasticities(sc.Model("cs"), meat).set_index("parameter")
    assert at("cs.elasticity_p", meat, Q=best.Q, n=best.n) == pytest.approx(table.sensitivity["p"])


@pytest.mark.parametrize(("policy", "n"), PLANS)
def test_the_limits_are_approached(meat, policy, n):
    def costs(**changes):
        return sc.evaluate(sc.Model(policy), meat.replace(changes), 70, n).costs

    near_flat = costs(phi=1 + 1e-9)
    energy = at(f"limit.{policy}.flat_sec", meat.replace(phi=1), Q=70, n=n)
    assert energy == pytest.approx(near_flat["energy_vendor"] + near_flat["energy_buyer"])
    undecayed = at(f"limit.{policy}.no_decay", meat, Q=70, n=n)
    assert undecayed == pytest.approx(sum(costs(T_c=300).values()))
    model, instant = sc.Model.standard(policy), meat.replace(P=1e13)
    found = minimize_scalar(lambda lot: sc.evaluate(model, instant, lot, n).total, bounds=(1, 900))
    assert at(f"limit.{policy}.eoq", meat, n=n) == pytest.approx(found.x)


@pytest.mark.parametrize(("policy", "capital"), [("traditional", 4.8), ("cs", 0.6)])
def test_one_shipment_is_lot_for_lot(meat, policy, capital):
    expected = sc.evaluate(sc.Model("l4l"), meat.replace(h_b_fin=capital), 70).total
    assert at(f"limit.{policy}.one_shipment", meat, Q=70, n=1) == pytest.approx(expected)
