"""The standard model's closed forms against searches that know none of them."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import symcold as sc

COUNTS = np.arange(1, 201)
HOLDING = ("h_v_fin", "h_b_fin", "h_v_stock", "h_b_stock")


def at(name, scenario, **plan):
    return sc.derivation(f"standard.{name}").at(scenario, **plan)


def least_costs(policy, scenario):
    """For each n, by golden section in log Q."""
    model, low, high = sc.Model.standard(policy), np.full(200, -8.0), np.full(200, 14.0)
    for _ in range(45):
        inner = np.array([high - 0.618 * (high - low), low + 0.618 * (high - low)])
        left, right = sc.evaluate(model, scenario, np.exp(inner), COUNTS).total
        low, high = np.where(left < right, [low, inner[1]], [inner[0], high])
    return np.exp(low), left


@pytest.fixture(scope="module")
def searched(meat):
    generator, cases = np.random.default_rng(3), []
    for _ in range(16):
        changes = {name: 10 ** generator.uniform(-1, 0.5) for name in HOLDING}
        changes |= {"A_1": 10 ** generator.uniform(1, 2.7), "P": 2000 * generator.uniform(1.1, 9)}
        scenario = meat.replace(changes)
        cases.append((scenario, {p: least_costs(p, scenario) for p in ("traditional", "cs")}))
    return cases


@pytest.mark.parametrize("policy", ["traditional", "cs"])
def test_the_best_lot_and_its_cost(searched, policy):
    for scenario, found in searched:
        lots, costs = found[policy]
        for n in (1, 2, 7):
            assert at(f"{policy}.Q_opt", scenario, n=n) == pytest.approx(lots[n - 1], rel=1e-6)
            assert at(f"{policy}.total_at_Q_opt", scenario, n=n) == pytest.approx(costs[n - 1])


@pytest.mark.parametrize("policy", ["traditional", "cs"])
def test_the_whole_number_of_shipments(searched, policy):
    best = [COUNTS[found[policy][1].argmin()] for _, found in searched]
    assert min(best) == 1
    assert max(best) > 4
    assert [at(f"{policy}.n_opt_integer", scenario) for scenario, _ in searched] == best
    singles = [at(f"{policy}.one_shipment_best", scenario) for scenario, _ in searched]
    assert singles == [n == 1 for n in best]


def test_the_whole_number_is_not_the_real_one_rounded(meat):
    scenario = meat.replace(A_1=16.3)
    assert 1.42 < at("cs.n_opt", scenario) < 1.5
    assert at("cs.n_opt_integer", scenario) == 2 == least_costs("cs", scenario)[1].argmin() + 1


def test_no_real_number_of_shipments(searched):
    flags = [at("traditional.n_opt_not_real", scenario) for scenario, _ in searched]
    assert set(flags) == {True, False}
    for (scenario, found), is_not_real in zip(searched, flags, strict=True):
        if is_not_real:
            assert (np.diff(found["traditional"][1]) > 0).all()
            with pytest.raises(sc.SymcoldError, match="holds only if"):
                at("traditional.n_opt", scenario)
        else:
            assert at("traditional.total_at_n_opt", scenario) <= found["traditional"][1].min()


@pytest.mark.parametrize(
    ("policy", "rate"),
    [
        ("traditional", lambda n: 0.65 * (0.4 + 0.6 * (n - 1)) + 4.83),
        ("cs", lambda n: 0.65 * 0.4 + 0.63 * (1 + 0.6 * (n - 1))),
    ],
)
def test_the_real_number_of_shipments(meat, policy, rate):
    found = minimize_scalar(lambda n: (4000 * (50 / n + 10) * rate(n)) ** 0.5, bounds=(1, 50))
    assert at(f"{policy}.n_opt", meat) == pytest.approx(found.x, rel=1e-4)
    assert at(f"{policy}.total_at_n_opt", meat) == pytest.approx(found.fun)


def test_when_consignment_wins(searched):
    wins = [found["cs"][1].min() < found["traditional"][1].min() for _, found in searched]
    assert set(wins) == {True, False}
    assert [at("cs_wins", scenario) for scenario, _ in searched] == wins
    for scenario, found in searched:
        for n in (1, 3, 20):
            is_cheaper = found["cs"][1][n - 1] < found["traditional"][1][n - 1]
            assert at("cs_wins_at_n", scenario, n=n) == is_cheaper


@pytest.mark.parametrize(("policy", "n"), [("l4l", 1), ("traditional", 4), ("cs", 4)])
@pytest.mark.parametrize("room", [{"I_max_v": 40}, {"I_max_b": 40}, {"I_max": 900}])
def test_the_best_lot_under_capacity(meat, policy, n, room):
    scenario, lots = meat.replace(room), np.arange(1, 400, 0.05)
    plans = sc.evaluate(sc.Model.standard(policy), scenario, lots, n)
    best = lots[np.where(plans.feasible, plans.total, np.inf).argmin()]
    assert at(f"{policy}.Q_opt_capacity", scenario, n=n) == pytest.approx(best, abs=0.051)


@pytest.mark.parametrize(
    ("policy", "n", "lot", "cost"),
    [
        ("l4l", 1, 368.78, 2304.886),
        ("traditional", 5, 110.34, 1903.287),
        ("cs", 4, 122.86, 2034.853),
    ],
)
def test_the_classic_example(meat, policy, n, lot, cost):
    classic = meat.replace(
        D=1000, P=3200, A_1=400, A_2=25, h_v_stock=4, h_b_stock=5, h_v_fin=0, h_b_fin=0
    )
    assert policy == "l4l" or at(f"{policy}.n_opt_integer", classic) == n
    assert at(f"{policy}.Q_opt", classic, n=n) == pytest.approx(lot, abs=0.005)
    assert at(f"{policy}.total_at_Q_opt", classic, n=n) == pytest.approx(cost, abs=0.0005)


@pytest.mark.parametrize(("policy", "n"), [("l4l", 1), ("traditional", 3), ("cs", 3)])
def test_elasticities(meat, policy, n):
    model = sc.Model.standard(policy)
    for room, names in ((900, ("D", "P")), (50, ("I_max_b",))):
        scenario = meat.replace(I_max_v=900, I_max_b=room)
        table = sc.elasticities(model, scenario, n_min=n, n_max=n).set_index("parameter")
        for name in names:
            found = at(f"{policy}.elasticity_{name}", scenario, n=n)
            assert found == pytest.approx(table.sensitivity[name], abs=1e-7)
