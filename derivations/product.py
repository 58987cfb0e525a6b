"""Three open questions of the paper: doors, FEFO, and the product's heat capacity.

python derivations/product.py [OUT]
"""

import numpy as np
import sympy as sp
from _section import Section, require

import symcold as sc
from symcold.symbols import T_W, D, T_amb, c_e_v

section = Section("product", "What happens to the product")
section.recall(sc.laws.filling_sec, "standard.l4l.total", "cs.quality_fifo", steps=True)
meat, peas = sc.load_scenario("chilled-meat"), sc.load_scenario("frozen-peas")
section.say("Here lost quality is measured by the age of what is sold, unless we say otherwise.")

section.heading("When do doors change the best plan?")
section.show("l4l.quality_doors", "Under lot-for-lot a kilogram meets one opening in each store:")
agreements = [sc.Model(policy, quality="fifo") for policy in ("traditional", "cs")]
warm = meat.replace(dT_door=10)
doors = sc.sweep(agreements, warm, {"t_door": np.linspace(0, 0.2, 41)})
best = doors.loc[doors.groupby("t_door")["total"].idxmin()].set_index("t_door")
require(list(best["policy"].drop_duplicates()) == ["cs", "traditional"], "doors change the policy")
require(best["n"].is_monotonic_decreasing and best["n"].nunique() > 1, "doors lower n")
turn = 24 * 60 * best.index[best["policy"] == "traditional"][0]
fewer = 24 * 60 * best.index[best["n"] < best["n"].iloc[0]][0]
power = sc.sweep(agreements, warm, {"E_door": np.linspace(0, 100, 101)})
power = power.loc[power.groupby("E_door")["total"].idxmin()].set_index("E_door")
dearer = power.index[power["n"] < power["n"].iloc[0]][0]
section.say(
    "With more shipments a kilogram also meets the openings of other lots. Under consignment most "
    "stock waits at the buyer's, where every later delivery warms it. So doors call for fewer "
    rf"shipments, and they favour the traditional agreement (Figure~\ref{{fig:product-doors}}). "
    f"Take chilled meat, warmed by 10 K at each opening. The best $n$ falls from "
    f"{best['n'].iloc[0]} to {best['n'].iloc[-1]} once that lasts about {fewer:.0f} minutes, "
    f"and the traditional agreement wins from about {turn:.0f} minutes. Electricity alone lowers "
    f"$n$ from about {dearer:.0f} kWh per opening."
)
figure, axes = sc.plots.subplots(1, 2)
sc.plots.sensitivity(doors, "n", ax=axes[0])
grid = {"t_door": np.linspace(0, 0.2, 9), "dT_door": np.linspace(2, 20, 7)}
sc.plots.policy_map(sc.sweep(agreements, meat, grid), ax=axes[1])
section.figure("product-doors", figure, "Doors and chilled meat: the best $n$ and the best policy.")

section.heading("When does FEFO pay?")
section.show("cs.quality_fefo", "With the old grade of each lot sold first, the loss is")
section.show("cs.waste", "With one grade and a quality floor, the waste is")
mixed = meat.replace(w_old=0.3, a_old=4)
issuing = {x.upper(): sc.Model("cs", quality="fifo", issuing=x) for x in ("fifo", "fefo")}
floors = sc.sweep(issuing, mixed, {"q_min": np.linspace(0.78, 0.94, 17)})
shapes = sc.sweep(issuing, mixed, {"mu": np.linspace(0.6, 1.6, 11)})
by_floor, by_shape = (
    table.pivot(index=name, columns="policy", values="total").eval("FIFO - FEFO")
    for table, name in ((floors, "q_min"), (shapes, "mu"))
)
require((by_shape[by_shape.index <= 1] < 0).all(), "with no floor and mu <= 1, FEFO loses")
require(by_shape.iloc[-1] > 0, "with accelerating decay, FEFO gains")
require(by_floor.iloc[0] < 0 < by_floor.max(), "a floor makes FEFO pay")
paying = by_floor.index[by_floor > 0]
section.say(
    "FEFO leaves the mean age of what is sold as it is. If the old grade is old enough, it narrows "
    "the spread of ages. That pays where the loss grows faster and faster with age. "
    "First-order decay slows down, so there FEFO "
    f"costs {-by_floor.iloc[0]:.0f} euros a year more than FIFO for chilled meat, of which 30\\% "
    f"starts 4 days old. It pays in two cases (Figure~\\ref{{fig:product-fefo}}). One is a floor "
    f"that the old grade would reach under FIFO, here from {paying[0]:.2f} to {paying[-1]:.2f}: "
    f"FEFO then saves up to {by_floor.max():.0f} euros a year. The other is decay that speeds up, "
    rf"here from $\mu = {by_shape.index[by_shape > 0][0]:.1f}$, where it pays without any waste."
)
figure, axes = sc.plots.subplots(1, 2)
sc.plots.sensitivity(floors, ax=axes[0])
with sc.plots.styled():
    axes[1].axhline(0, color="0.6", linewidth=0.6)
    axes[1].plot(by_shape.index, by_shape, color="black")
    axes[1].set(xlabel=r"Weibull shape $\mu$", ylabel="Saving by FEFO (€/yr)")
section.figure("product-fefo", figure, "FEFO against FIFO: with a floor, and without one.")

section.heading("How does the heat capacity move the best temperature?")
c_p = sc.Parameter("c_p", latex="c_p", unit="kWh/(kg*K)", domain="nonnegative")
eta = sc.Parameter("eta", domain="(0, 1]", default=0.4)
lift = T_amb - T_W
cost = c_e_v * D * c_p * lift**2 / (eta * (273 + T_W))
cooling = sc.Term("cooling", cost, site="vendor")
section.show(
    cooling,
    "The paper's model has no heat capacity $c_p$. Let the product enter the vendor's store at the "
    r"ambient temperature, and be cooled at the share $\eta$ of the ideal COP. Latent heat does "
    "not depend on $T_W$, and we leave it out. Cooling then costs",
)
cross = sp.factor(cost.diff(c_p, T_W))
require(sc.check(cross <= 0, time_limit=600).status == "proved", "the cross derivative's sign")
section.show(
    cross <= 0,
    "No other cost holds $c_p$, and this one holds neither $Q$ nor $n$. Its derivative by $c_p$ "
    "and $T_W$ is proved never to be positive:",
)
figure, axes = sc.plots.subplots(1, 2, titles=["By age", "By the cycle"])
capacities, moves = np.linspace(0, 4, 5), []
for measure, panel in zip(("fifo", "cycle"), axes, strict=True):
    model = sc.Model("cs", quality=measure).with_terms(cooling)
    scenarios = (peas.replace({c_p: f"{x} kJ/(kg*K)"}) for x in capacities)
    plans = (sc.optimize(model, x, free={"T_W": (-40, 0)}) for x in scenarios)
    celsius = [plan.scenario["T_W"] for plan in plans]
    require(all(np.diff(celsius) > 0), "the best temperature rises with the heat capacity")
    moves.append((celsius[-1] - celsius[0]) / capacities[-1])
    with sc.plots.styled():
        panel.plot(capacities, celsius, color="black", marker="o")
        panel.set(xlabel="Heat capacity $c_p$ (kJ/(kg·K))", ylabel="Best temperature $T_W$ (°C)")
section.say(
    "So a larger heat capacity never makes the best store colder. The effect is small, because a "
    rf"kilogram is cooled only once. For frozen peas with $\eta = {eta.default}$, each kJ/(kg K) "
    f"moves the best temperature by {moves[0]:.2f} K, or by {moves[1]:.2f} K under the paper's "
    r"measure of lost quality (Figure~\ref{fig:product-heat}). The choice of that measure matters "
    "far more."
)
section.figure("product-heat", figure, "The best temperature for frozen peas.")
section.save()
