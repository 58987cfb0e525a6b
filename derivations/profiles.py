"""From a shipping schedule to the mean and peak stocks of each policy.

python derivations/profiles.py [OUT]
"""

import sympy as sp
from _section import POLICIES, Section, require

import symcold as sc
from symcold.symbols import D, P, Q, k, n

section = Section("profiles", "Stock profiles")
section.say(
    r"The vendor makes $nQ$ at the rate $P$ from $t = 0$, and ships lots $k = 0, \dots, n - 1$ of "
    "size $Q$. The buyer sells at the rate $D$, and runs out as the first lot arrives at $Q/P$ "
    r"(Figure~\ref{fig:profiles}). A cycle lasts $nQ/D$. The area under a site's stock is the sum, "
    "over the lots, of $Q$ times the time that the lot's middle kilogram spends there. The mean "
    r"stock $\langle I\rangle$ is that area over the cycle's length."
)
meat = sc.load_scenario("chilled-meat")
figure, axes = sc.plots.subplots(1, 2, titles=["Traditional", "Consignment"])
for policy, ax in zip(("traditional", "cs"), axes, strict=True):
    sc.plots.stock(sc.evaluate(sc.Model(policy), meat, Q=60, n=4), cycles=1, ax=ax)
section.figure("profiles", figure, "A cycle of chilled meat, at $Q = 60$ kg and $n = 4$.")

# The middle kilogram of lot k is made, and sold, at these times.
made, sold = (k + sp.S.Half) * Q / P, Q / P + (k + sp.S.Half) * Q / D
for policy, heading in POLICIES.items():
    leaves, lots = sc.Model(policy).policy.departure, 1 if policy == "l4l" else n
    section.heading(heading)
    section.say(f"{'Lot $k$' if lots == n else 'The only lot'} leaves at ${sc.latex(leaves)}$.")
    for site, stay in (("vendor", leaves - made), ("buyer", sold - leaves)):
        mean = f"{policy}.mean_stock_{site}"
        area = sp.summation(Q * stay, (k, 0, lots - 1))
        require(sc.check(area / (lots * Q / D), mean, time_limit=600).status == "proved", mean)
        section.show(mean, f"The {site}'s mean stock is")
        section.show(f"{policy}.peak_{site}", "Its peak is")
section.save()
