"""What the paper leaves open: the full model's lot, the best temperature, and elasticities.

python derivations/subproblems.py [OUT]
"""

import numpy as np
import pandas as pd
from _section import POLICIES, Section, require

import symcold as sc

meat, peas = map(sc.load_scenario, ("chilled-meat", "frozen-peas"))
l4l, traditional, cs = models = [sc.Model(policy) for policy in POLICIES]
section = Section("subproblems", "Sub-problems in closed form")
section.recall("standard.l4l.total", "standard.cs.total", sc.laws.filling_sec)
section.recall("cs.energy_buyer", "cs.quality", "cs.quality_fifo", steps=True)

section.heading("A near-optimal lot for the full model, under consignment")
section.show("cs.Q_near", steps=True)
table = pd.DataFrame(
    columns=["product", "policy", "n", "best lot (kg)", "closed form (kg)", "extra cost (%)"]
)
for scenario in (meat, peas):
    for policy, model in zip(POLICIES, models, strict=True):
        best = sc.optimize(model, scenario, n_min=2, continuous=True)
        lot = sc.derivation(f"{policy}.Q_near").at(scenario, n=best.n)
        near = sc.evaluate(model, scenario, lot, best.n)
        excess = 100 * (near.total / best.total - 1)
        require(near.feasible and -1e-7 < excess < 0.04, f"the lot is near ({policy})")
        numbers = best.n, round(best.Q, 2), round(lot, 2), round(excess, 4)
        table.loc[len(table)] = [scenario.name, policy, *numbers]
section.say(
    "The other policies differ only in the means and the peaks. On the paper's six cases the lot "
    r"costs under 0.04\% more than the optimum (Table~\ref{tab:near})."
)
section.table("near", table, "The closed-form lot against the best continuous lot.")


def extra_cost(case: int, phis: tuple[int, int]) -> float:
    """In percent, against the best of 1,500 feasible lots, in a random scenario near a preset."""
    draw, base, model = np.random.default_rng(case), (meat, peas)[case % 2], models[case % 3]
    scaled = [name for name in base if name.startswith(("D", "A_", "h_", "c_e", "I_max", "alpha"))]
    values = {name: base[name] * 2 ** draw.uniform(-1, 1) for name in (*scaled, "p")}
    values |= {"P": values["D"] * draw.uniform(1.2, 10), "phi": draw.uniform(*phis)}
    scenario = base.replace(values, T_W=base["T_W"] + draw.uniform(-5, 5))
    count = 1 if model is l4l else draw.integers(1, 9)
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
section.say(
    r"For $\varphi$ from 1 to 3, it is within 0.3\% in 99 of 100 random scenarios "
    r"(Table~\ref{tab:range}). These scale a preset's demand, costs, prices, capacities and SECs "
    "by up to 2 each way, and move $T_W$ by up to 5~K. $P/D$ runs from 1.2 to 10, and $n$ from 1 "
    "to 8."
)
section.table("range", spread, "The extra cost in random scenarios.")

section.heading("The exact lot against first-order decay")
section.show("limit.l4l.Q_opt_decay", steps=True)
# No cost of holding or energy, and all but instant production.
bare = meat.replace(P=1e12, h_v_fin=0, h_b_fin=0, h_v_stock=0, h_b_stock=0, c_e=0)
exact = sc.derivation("limit.l4l.Q_opt_decay").at(bare)
found = sc.optimize(sc.Model("l4l", quality="fifo"), bare, continuous=True)
require(abs(exact / found.Q - 1) < 1e-5, "the search finds the lot by Lambert's W")
section.say(f"For chilled meat this is {exact:.2f}~kg, as a numerical search confirms.")

section.heading("The best temperature, under consignment")
section.show("cs.T_W_condition", steps=True)
cool = sc.optimize(cs, peas, n_min=2, continuous=True, free={"T_W": (-30, 0)})
celsius, balance = cool.scenario["T_W"], sc.derivation("cs.T_W_condition")
below, above = (
    balance.at(peas.replace(T_W=celsius + step), Q=cool.Q, n=cool.n) for step in (-0.01, 0.01)
)
require(below > 0 > above, "energy and quality balance at the best temperature")
section.say(
    rf"For frozen peas with $n \geq 2$, the best temperature between $-30$ and $0\,^\circ$C is "
    rf"${celsius:.1f}\,^\circ$C, and the condition holds there."
)

section.heading("Elasticities")
best = sc.optimize(cs, meat, continuous=True)
elasticity = sc.derivation("cs.elasticity_p").at(meat, Q=best.Q, n=best.n)
low, high = (
    sc.optimize(cs, meat.replace(p=meat["p"] * factor), continuous=True).total
    for factor in (0.999, 1.001)
)
require(abs((high - low) / (0.002 * best.total) - elasticity) < 1e-5, "the elasticity to p")
section.say(
    "In the full model, with $Q$ continuous, the elasticity of the optimal cost to the price is "
    f"the quality term's share of it: {elasticity:.3f} for chilled meat under consignment. "
    r"Figure~\ref{fig:elasticities} shows the largest responses."
)
figure = sc.plots.tornado(cs, meat)
section.figure("elasticities", figure, "What the optimal cost of chilled meat rests on.")

section.heading("A binding capacity, under consignment in the standard model")
section.show("standard.cs.elasticity_I_max_b", steps=True)
section.save()
