"""The energy cost of each site: from the specific energy consumption (SEC) to a closed form.

python derivations/energy.py [OUT]
"""

from _section import Section

import symcold as sc

section = Section("energy", "Energy")
section.recall("traditional.peak_vendor")
section.show(
    sc.laws.filling_sec,
    r"A store uses less electricity per kilogram when it is fuller or warmer "
    r"(Figure~\ref{fig:energy-sec}). Its specific energy consumption is",
)
meat = sc.load_scenario("chilled-meat")
figure, axes = sc.plots.subplots(1, 2)
sc.plots.sec("cs", meat, "filling", vary={"phi": [1, 2, 4]}, ax=axes[0])
sc.plots.sec("cs", meat, "temperature", ax=axes[1])
section.figure("energy-sec", figure, "The SEC of the vendor's store for chilled meat.")
section.say(
    r"Each closed form below is proved equal to its integral, for every $n$ and $\varphi$. It is "
    r"written in functions that stay accurate near $\varphi = 1$, where the usual antiderivative "
    "cancels."
)

section.heading("The buyer under consignment")
section.show("cs.energy_buyer", steps=True)

section.heading("The other cases")
section.show("cs.energy_vendor", "Under consignment and lot-for-lot, the vendor pays")
section.show(
    "traditional.energy_buyer", "Under the traditional agreement and lot-for-lot, the buyer pays"
)
section.show(
    "traditional.energy_vendor",
    "Under the traditional agreement the vendor's stock climbs in a sawtooth and falls in steps:",
)

section.heading("When the filling does not matter, under consignment")
section.show("limit.cs.flat_sec", steps=True)
section.save()
