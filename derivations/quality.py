"""The cost of lost quality, by the paper's measure and by the age of what is sold.

python derivations/quality.py [OUT]
"""

import pandas as pd
from _section import POLICIES, Section, require

import symcold as sc

section = Section("quality", "Quality")
section.recall(sc.laws.filling_sec, "standard.l4l.total", "cs.energy_buyer", steps=True)
section.say(
    r"Quality decays by a Weibull law (Figure~\ref{fig:quality-curves}). Both measures of its cost "
    "depend only on when a kilogram is made and sold. So they are the same under the traditional "
    "agreement and consignment, and $n = 1$ gives lot-for-lot."
)
for measure in ("quality", "quality_fifo"):
    same = sc.check(sc.formula(f"traditional.{measure}"), f"cs.{measure}", time_limit=600)
    require(same.status == "proved", f"{measure} is the same under both agreements")
meat = sc.load_scenario("chilled-meat")
figure, axes = sc.plots.subplots(1, 2)
sc.plots.quality("cs", meat, "time", vary={"T_W": [0, 4, 8]}, ax=axes[0])
sc.plots.quality("cs", meat, "temperature", days=7, ax=axes[1])
section.figure("quality-curves", figure, "The quality of chilled meat in store.")

section.heading("By the time since the cycle began: the paper's Eq.~3")
section.show("cs.quality", steps=True)

section.heading("By the age of what is sold")
section.show("cs.quality_fifo", steps=True)

section.heading("Without decay, under lot-for-lot")
section.show("limit.l4l.no_decay", steps=True)

section.heading("The two measures compared")
table = pd.DataFrame(columns=["policy", "Q", "n", "by the cycle (€)", "by age (€/yr)"])
for policy in POLICIES:
    best = sc.optimize(sc.Model(policy), meat, n_min=2)
    by_age = sc.evaluate(sc.Model(policy, quality="fifo"), meat, best.Q, best.n)
    losses = best.costs["quality"], by_age.costs["quality"]
    require(losses[1] > 30 * losses[0], f"the loss by age is over 30 times as large ({policy})")
    table.loc[len(table)] = [policy, best.Q, best.n, *map(round, losses)]
section.say(
    r"The first measure values the stock on hand, and is in euros. The second values a year's "
    r"sales, and is in euros a year. For chilled meat its figure is over 30 times as large "
    r"(Table~\ref{tab:measures})."
)
section.table(
    "measures", table, "The quality cost of chilled meat, at the optima of the first measure."
)
section.save()
