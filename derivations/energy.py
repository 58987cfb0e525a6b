"""The energy cost of each site: from the specific energy consumption (SEC) to a closed form.

python derivations/energy.py [OUT]
"""

import sys
from pathlib import Path

import sympy as sp

import symcold as sc
from symcold.symbols import D, I_max_b, I_max_v, P, Q, c_e_b, c_e_v, phi, stock

out = Path(sys.argv[1] if len(sys.argv) > 1 else "build/derivations")


def require(holds: object, what: str) -> None:
    if not holds:
        sys.exit(f"check failed: {what}")


def on_a_ramp(sec: sp.Expr, capacity: sp.Symbol) -> sp.Expr:
    """The mean of stock × SEC while the stock moves steadily between 0 and Q."""
    # The SEC is its value when empty times exp(−c stock), with c = ln(phi)/capacity.
    c, x = sp.symbols("c x", positive=True)
    area = sp.integrate(x * sp.exp(-c * x), (x, 0, Q)).subs(c, sp.log(phi) / capacity)
    return sec.subs(stock, 0) * area / Q


law = sc.laws.filling_sec
# A vendor who ships at once fills from 0 to Q, for the share D/P of the time.
filling = c_e_v * D / P * on_a_ramp(law.vendor, I_max_v)
# A buyer who gets each lot on running out always empties from Q to 0.
emptying = c_e_b * on_a_ramp(law.buyer, I_max_b)
for name, cost in (
    ("l4l.energy_vendor", filling),
    ("cs.energy_vendor", filling),
    ("l4l.energy_buyer", emptying),
    ("traditional.energy_buyer", emptying),
):
    verdict = sc.check(cost, name, assuming=sp.Ne(phi, 1), time_limit=600)
    require(verdict.status == "proved", f"{name}\n{verdict}")


def proved(name: str, **options: bool) -> str:
    """The LaTeX of a catalogued formula, once it is proved equal to its defining integral."""
    derivation = sc.derivation(name)
    require(derivation.verdict.status == "proved", name)
    return sc.latex(derivation, width=430, **options)


figure, axes = sc.plots.subplots(1, 2)
meat = sc.load_scenario("chilled-meat")
sc.plots.sec("cs", meat, "filling", vary={"phi": [1, 2, 4]}, ax=axes[0])
sc.plots.sec("cs", meat, "temperature", ax=axes[1])
sc.plots.save(figure, out / "energy-sec.pdf")

sc.save_latex(
    out / "energy.tex",
    r"\section{Energy}",
    r"A store uses less electricity per kilogram when it is fuller or warmer "
    r"(Figure~\ref{fig:energy-sec}). Its specific energy consumption is",
    sc.latex(law, width=430),
    sc.latex(out / "energy-sec.pdf", caption="The SEC of the vendor's store for chilled meat."),
    r"Each closed form below is proved equal to its integral, for every $n$ and $\varphi$. It is "
    r"written in functions that stay accurate near $\varphi = 1$, where the usual antiderivative "
    "cancels.",
    r"\subsection{The buyer under consignment}",
    proved("cs.energy_buyer", steps=True),
    r"\subsection{The other cases}",
    "Under consignment and lot-for-lot, the vendor pays",
    proved("cs.energy_vendor", where=False),
    "Under the traditional agreement and lot-for-lot, the buyer pays",
    proved("traditional.energy_buyer", where=False),
    "Under the traditional agreement the vendor's stock climbs in a sawtooth and falls in steps:",
    proved("traditional.energy_vendor"),
    r"\subsection{When the filling does not matter, under consignment}",
    proved("limit.cs.flat_sec", steps=True, where=False),
)
