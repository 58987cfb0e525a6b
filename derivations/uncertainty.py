"""Uncertain parameters: how often each policy wins, and which parameter drives the optimal cost.

python derivations/uncertainty.py [OUT]
"""

import numpy as np
import pandas as pd
from _section import POLICIES, Section, require
from scipy import stats

import symcold as sc

meat = sc.load_scenario("chilled-meat")
# Independent and uniform. The ranges are an illustration, not estimates.
RANGES = {
    "p": (20, 60),
    "P": (3000, 8000),
    "A_1": (10, 100),
    "T_W": (0, 7),
    "h_v_fin": (0.3, 6),
    "c_e_b": (0.06, 0.4),
}
low, high = np.array(list(RANGES.values())).T
DRAWS = 4096


def optima(points: np.ndarray) -> pd.DataFrame:
    """Each policy's optimal cost at each row of `points`."""
    table, totals = pd.DataFrame(points, columns=list(RANGES)), {}
    for policy in POLICIES:
        solved = sc.optimize_many(sc.Model(policy), meat, table)
        require((solved["error"] == "").all(), f"some draw has no optimum under {policy}")
        totals[policy] = solved["total"]
    return pd.DataFrame(totals)


# Who wins. With n = 1 the traditional agreement is lot-for-lot, so policies can tie.
points = stats.qmc.scale(stats.qmc.Sobol(len(RANGES), rng=1).random(DRAWS), low, high)
costs = optima(points)
least = costs.min(axis=1)
is_best = costs.le(least * (1 + 1e-12), axis=0)
wins = pd.DataFrame(
    {
        "Best alone (%)": 100 * is_best.mul(is_best.sum(axis=1) == 1, axis=0).mean(),
        "Best or tied (%)": 100 * is_best.mean(),
        "Mean cost (€/yr)": costs.mean(),
    }
).round(1)
wins = wins.reset_index(names="Policy")
require((costs["traditional"] <= costs["l4l"] * (1 + 1e-12)).all(), "l4l is a special case")
one = sc.optimize(sc.Model("cs"), meat.replace(dict(zip(RANGES, points[0], strict=True))))
require(np.isclose(one.total, costs["cs"][0], rtol=1e-12), "the batch and one solve agree")

# Sobol indices of the cost under the best policy.
laws = [stats.uniform(start, end - start) for start, end in RANGES.values()]
sobol = stats.sobol_indices(
    func=lambda columns: optima(columns.T).min(axis=1).to_numpy(copy=True),
    n=DRAWS,
    dists=laws,
    rng=2,
)
indices = pd.DataFrame(
    {
        "Parameter": list(RANGES),
        "Range": [f"{start:g}–{end:g}" for start, end in RANGES.values()],
        "First order": sobol.first_order.round(3),
        "Total": sobol.total_order.round(3),
    }
)
# A first-order index is the variance of a conditional mean, so bins estimate it too.
for name, column, index in zip(RANGES, points.T, sobol.first_order, strict=True):
    binned = least.groupby(pd.qcut(column, 16, labels=False)).mean().var(ddof=0) / least.var(ddof=0)
    require(abs(binned - index) < 0.02, f"two estimates of the index of {name} agree")

figure, (axes,) = sc.plots.subplots()
with sc.plots.styled():
    ordered = indices.sort_values("Total")
    symbols = [f"${sc.latex(getattr(sc.symbols, name))}$" for name in ordered["Parameter"]]
    axes.barh(symbols, ordered["Total"], color="0.8", label="Total")
    axes.barh(symbols, ordered["First order"], height=0.4, color="0.2", label="First order")
    axes.set_xlabel("Share of the optimal cost's variance")
    axes.legend(loc="lower right")

section = Section("uncertainty", "Uncertain parameters")
section.say(
    r"Parameters of chilled meat are drawn uniformly from the ranges of Table~\ref{tab:sobol}, "
    "each in its own unit, "
    rf"at {DRAWS} scrambled Sobol points. Each policy is optimised exactly at each point. "
    r"Table~\ref{tab:wins} counts the winners, and Figure~\ref{fig:sobol-indices} shows how much "
    "of the variance of the least cost each parameter explains."
)
section.table("wins", wins, "How often each policy is cheapest.")
section.table("sobol", indices, "Ranges, and Sobol indices of the least cost.")
section.figure("sobol-indices", figure, "Sobol indices of the least cost.")
section.save()
