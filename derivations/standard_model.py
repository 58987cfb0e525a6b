"""The model without energy and quality: its cost, the best Q and n, and which policy wins.

python derivations/standard_model.py [OUT]
"""

import pandas as pd
from _section import POLICIES, Section, require

import symcold as sc

section = Section("standard_model", "The standard model")
section.recall("traditional.peak_vendor")
section.say("Here only setups, orders and holding count. The lot size $Q$ is real.")
for policy, heading in POLICIES.items():
    section.heading(heading)
    section.show(f"standard.{policy}.total", "The mean stocks give the cost")
    section.show(f"standard.{policy}.Q_opt", "It is least at the lot")
    section.show(f"standard.{policy}.total_at_Q_opt", "Its value there is")
    if policy != "l4l":
        section.show(f"standard.{policy}.n_opt", "The best real $n$ is")
        section.show(f"standard.{policy}.total_at_n_opt", "No plan costs less than")

section.heading("A whole number of shipments, under the traditional agreement")
section.show("standard.traditional.n_opt_integer", steps=True)
section.show(
    "standard.traditional.n_opt_not_real",
    "The real root does not exist, and one shipment is best, if",
)

section.heading("Capacity and instant production, under consignment")
section.show("standard.cs.Q_opt_capacity", steps=True)
section.show(
    "limit.cs.eoq",
    r"As $P \to \infty$, the best lot without capacity becomes an economic order quantity:",
)

section.heading("When consignment wins, for a given number of shipments")
section.show("standard.cs_wins_at_n", steps=True)

# The closed forms against the search, which knows none of them.
section.heading("An example")
classic = sc.load_scenario("chilled-meat").replace(
    D=1000, P=3200, A_1=400, A_2=25, h_v_stock=4, h_b_stock=5, h_v_fin=0, h_b_fin=0
)
models = [sc.Model.standard(policy) for policy in POLICIES]
table = pd.DataFrame(columns=["policy", "n", "Q", "cost (€/yr)"])
for policy, model in zip(POLICIES, models, strict=True):
    stem = f"standard.{model.policy.name}"
    count = 1 if model is models[0] else round(sc.derivation(f"{stem}.n_opt_integer").at(classic))
    lot, cost = (
        sc.derivation(f"{stem}.{name}").at(classic, n=count) for name in ("Q_opt", "total_at_Q_opt")
    )
    best = sc.optimize(model, classic, continuous=True, capacity=False)
    require(count == best.n and abs(cost / best.total - 1) < 1e-9, f"the search finds {stem}")
    table.loc[len(table)] = [policy, count, round(lot, 2), round(cost, 1)]
section.say(
    r"Let $D = 1000$, $P = 3200$, $A_1 = 400$, $A_2 = 25$, $h_1 = 4$ and $h_2 = h_{2,\mathrm{CS}} "
    r"= 5$, with no limit on capacity. Table~\ref{tab:classic} comes from the closed forms, and "
    r"the minima of Figure~\ref{fig:standard-costs} from a numerical search. They agree."
)
section.table("classic", table, "The optima of the example.")
figure = sc.plots.cost_curves(models, classic, Q=(40, 600), continuous=True, capacity=False)
section.figure("standard-costs", figure, "The example's costs, each at its best $n$.")
section.save()
