"""Random scenarios, and their optima by costing every plan."""

import numpy as np

import symcold as sc


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def random_changes(rng):
    """Values for which the stores are small enough to try every plan."""

    def or_zero(low, high):
        return 0.0 if rng.random() < 0.1 else log_uniform(rng, low, high)

    demand = log_uniform(rng, 20, 5000)
    ratio = rng.choice([2, 2.5, 3, log_uniform(rng, 1.05, 50), log_uniform(rng, 1.05, 3)])
    demand = float(round(demand))
    return {
        "D": demand,
        "P": demand * ratio,
        "A_1": or_zero(0.5, 500),
        "A_2": or_zero(0.02, 50),
        **{name: or_zero(0.01, 8) for name in ("h_v_fin", "h_b_fin", "h_v_stock", "h_b_stock")},
        **{name: or_zero(0.02, 3) for name in ("c_e_v", "c_e_b")},
        "p": or_zero(0.05, 60),
        "T_W": rng.uniform(-30, 25),
        "mu": rng.choice([1, log_uniform(rng, 0.3, 3)]),
        "phi": rng.choice([1, 2, 20, 50, 100, log_uniform(rng, 0.5, 100)]),
        "I_max_v": float(rng.integers(3, 300)),
        "I_max_b": rng.choice([rng.integers(3, 300), rng.uniform(3, 300)]),
    }


def plans_that_may_fit(model, s, n_min=1):
    """A batch B puts at least B (1 − D/P) in the two stores together."""
    room = (s["I_max_v"] + s["I_max_b"]) / (1 - s["D"] / s["P"])
    counts = [model.policy.shipments] if model.policy.shipments else range(n_min, int(room) + 2)
    lots = [np.arange(1, int(min(room / n, s["I_max_v"])) + 2) for n in counts]
    return np.concatenate(lots), np.repeat(counts, [len(each) for each in lots])


def grid(Q_max, n_max, n_min=1):
    n, Q = np.mgrid[n_min : n_max + 1, 1 : Q_max + 1]
    return Q.ravel(), n.ravel()


def best_of(model, s, plans, capacity=True):
    """The cheapest of plans that come in the order of ties, or None if none is feasible."""
    costed = sc.evaluate(model, s, *plans, capacity=capacity)
    total = np.where(costed.feasible, costed.total, np.inf)
    if not costed.feasible.any():
        return None
    first = np.flatnonzero(total <= total.min() + 1e-12 * abs(total.min()))[0]
    return int(plans[0][first]), int(plans[1][first])


def optimum(model, s, **options):
    try:
        best = sc.optimize(model, s, **options)
    except sc.NoOptimumError:
        return None
    return best.Q, best.n
