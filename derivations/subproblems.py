"""What the paper leaves open: a closed-form lot, the best temperature, and elasticities.

python derivations/subproblems.py [OUT]
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import symcold as sc

out = Path(sys.argv[1] if len(sys.argv) > 1 else "build/derivations")


def require(holds: object, what: str) -> None:
    if not holds:
        sys.exit(f"check failed: {what}")


def proved(name: str) -> str:
    """The LaTeX of a catalogued derivation, once each identity in it is proved."""
    derivation = sc.derivation(name)
    require(derivation.verdict.status == "proved", name)
    return sc.latex(derivation, steps=True, width=430)


meat, peas = map(sc.load_scenario, ("chilled-meat", "frozen-peas"))
models = [sc.Model(policy) for policy in ("l4l", "traditional", "cs")]

# The root of the cubic against the search, on the paper's six cases.
rows = []
for product, scenario in (("chilled-meat", meat), ("frozen-peas", peas)):
    for model in models:
        policy, best = model.policy.name, sc.optimize(model, scenario, n_min=2, continuous=True)
        lot = sc.derivation(f"{policy}.Q_near").at(scenario, n=best.n)
        near = sc.evaluate(model, scenario, lot, best.n)
        excess = 100 * (near.total / best.total - 1)
        require(near.feasible and -1e-7 < excess < 0.04, f"the lot is near ({product}, {policy})")
        rows.append([product, policy, best.n, round(best.Q, 2), round(lot, 2), round(excess, 4)])
columns = ["product", "policy", "n", "best lot (kg)", "closed form (kg)", "extra cost (%)"]


def extra_cost(case: int, phis: tuple[int, int]) -> float:
    """In percent, against the best of 1,500 feasible lots, in a random scenario near a preset."""
    draw, base, model = np.random.default_rng(case), (meat, peas)[case % 2], models[case % 3]
    scaled = [name for name in base if name.startswith(("D", "A_", "h_", "c_e", "I_max", "alpha"))]
    values = {name: base[name] * 2 ** draw.uniform(-1, 1) for name in (*scaled, "p")}
    values |= {"P": values["D"] * draw.uniform(1.2, 10), "phi": draw.uniform(*phis)}
    scenario = base.replace(values, T_W=base["T_W"] + draw.uniform(-5, 5))
    count = 1 if model is models[0] else draw.integers(1, 9)
    lot = sc.derivation(f"{model.policy.name}.Q_near").at(scenario, n=count)
    near = sc.evaluate(model, scenario, lot, count)
    room = min(scenario["I_max_v"] / near.peak_vendor, scenario["I_max_b"] / near.peak_buyer)
    others = sc.evaluate(model, scenario, lot * room * np.geomspace(1e-3, 1, 1500), count)
    return 100 * (near.total / others.total.min() - 1)


spread = pd.DataFrame(columns=["phi", "scenarios", "median (%)", "99th centile (%)", "worst (%)"])
for phis, cases in (((1, 3), 1500), ((3, 10), 300)):
    centiles = np.percentile([extra_cost(case, phis) for case in range(cases)], [50, 99, 100])
    spread.loc[len(spread)] = ["{} to {}".format(*phis), cases, *centiles.round(3)]
require(spread["99th centile (%)"][0] < 0.3, "for phi up to 3, 99 lots in 100 are within 0.3%")

# Lambert's W against the search, with no cost of holding or energy and all but instant production.
bare = meat.replace(P=1e12, h_v_fin=0, h_b_fin=0, h_v_stock=0, h_b_stock=0, c_e=0)
exact = sc.derivation("limit.l4l.Q_opt_decay").at(bare)
found = sc.optimize(sc.Model("l4l", quality="fifo"), bare, continuous=True)
require(abs(exact / found.Q - 1) < 1e-5, "the search finds the lot by Lambert's W")

# The first-order condition changes sign at the temperature that the search finds.
cs = sc.Model("cs")
cool = sc.optimize(cs, peas, n_min=2, continuous=True, free={"T_W": (-30, 0)})
celsius, balance = cool.scenario["T_W"], sc.derivation("cs.T_W_condition")
below, above = (
    balance.at(peas.replace(T_W=celsius + step), Q=cool.Q, n=cool.n) for step in (-0.01, 0.01)
)
require(below > 0 > above, "energy and quality balance at the best temperature")

# The envelope theorem against two new searches.
best = sc.optimize(cs, meat, continuous=True)
elasticity = sc.derivation("cs.elasticity_p").at(meat, Q=best.Q, n=best.n)
low, high = (
    sc.optimize(cs, meat.replace(p=meat["p"] * factor), continuous=True).total
    for factor in (0.999, 1.001)
)
require(abs((high - low) / (0.002 * best.total) - elasticity) < 1e-5, "the elasticity to p")
sc.plots.save(sc.plots.tornado(cs, meat), out / "elasticities.pdf")

sc.save_latex(
    out / "subproblems.tex",
    r"\section{Sub-problems in closed form}",
    r"\subsection{A near-optimal lot for the full model, under consignment}",
    proved("cs.Q_near"),
    "The other policies differ only in the means and the peaks. On the paper's six cases the lot "
    r"costs under 0.04\% more than the optimum (Table~\ref{tab:near}).",
    sc.latex(
        pd.DataFrame(rows, columns=columns),
        caption="The closed-form lot against the best continuous lot.",
        label="tab:near",
        width=430,
    ),
    r"For $\varphi$ from 1 to 3, it is within 0.3\% in 99 of 100 random scenarios "
    r"(Table~\ref{tab:range}). These scale a preset's demand, costs, prices, capacities and SECs "
    "by up to 2 each way, and move $T_W$ by up to 5~K. $P/D$ runs from 1.2 to 10, and $n$ from 1 "
    "to 8.",
    sc.latex(spread, caption="The extra cost in random scenarios.", label="tab:range", width=430),
    r"\subsection{The exact lot against first-order decay}",
    proved("limit.l4l.Q_opt_decay"),
    f"For chilled meat this is {exact:.2f}~kg, as a numerical search confirms.",
    r"\subsection{The best temperature, under consignment}",
    proved("cs.T_W_condition"),
    rf"For frozen peas with $n \geq 2$, the best temperature between $-30$ and $0\,^\circ$C is "
    rf"${celsius:.1f}\,^\circ$C, and the condition holds there.",
    r"\subsection{Elasticities}",
    "In the full model, with $Q$ continuous, the elasticity of the optimal cost to the price is "
    f"the quality term's share of it: {elasticity:.3f} for chilled meat under consignment. "
    r"Figure~\ref{fig:elasticities} shows the largest responses.",
    sc.latex(out / "elasticities.pdf", caption="What the optimal cost of chilled meat rests on."),
    r"\subsection{A binding capacity, under consignment in the standard model}",
    proved("standard.cs.elasticity_I_max_b"),
)
