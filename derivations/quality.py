"""The cost of lost quality, by the paper's measure and by the age of what is sold.

python derivations/quality.py [OUT]
"""

import sys
from pathlib import Path

import pandas as pd
import sympy as sp

import symcold as sc
from symcold.symbols import T_W, D, P, Q, T_c, m, mu, n, p

out = Path(sys.argv[1] if len(sys.argv) > 1 else "build/derivations")


def require(holds: object, what: str) -> None:
    if not holds:
        sys.exit(f"check failed: {what}")


def proved(name: str, **options: bool) -> str:
    """The LaTeX of a catalogued formula, once it is proved for every shape mu."""
    derivation = sc.derivation(name)
    require(derivation.verdict.status == "proved", name)
    return sc.latex(derivation, width=430, **options)


# At mu = 1 the loss is 1 − exp(−r t), with r per year, and both measures are elementary.
r, t, x = sp.symbols("r t x", positive=True)
rate = 365 * sp.log(1 + sp.exp(m * (T_W - T_c)))
stop, cycle = n * Q / P, n * Q / D
# The system's stock rises until production stops, and then falls to where it began.
pieces = ((D * Q / P + (P - D) * t, 0, stop), (D * Q / P + n * Q - D * t, stop, cycle))
on_hand = sum(sp.integrate(level * (1 - sp.exp(-r * t)), (t, *ends)) for level, *ends in pieces)
# The ages at sale spread evenly, from the first kilogram's to the last one's.
youngest, oldest = Q / P, Q / P + cycle - stop
sold = sp.integrate(1 - sp.exp(-r * x), (x, youngest, oldest)) / (oldest - youngest)
for policy in ("traditional", "cs"):
    for name, cost in (("quality", p * on_hand / cycle), ("quality_fifo", p * D * sold)):
        verdict = sc.check(
            cost.subs(r, rate), f"{policy}.{name}", assuming=sp.Eq(mu, 1), time_limit=600
        )
        require(verdict.status == "proved", f"{policy}.{name}\n{verdict}")

meat, rows = sc.load_scenario("chilled-meat"), []
for policy in ("l4l", "traditional", "cs"):
    best = sc.optimize(sc.Model(policy), meat, n_min=2)
    by_age = sc.evaluate(sc.Model(policy, quality="fifo"), meat, best.Q, best.n)
    losses = best.costs["quality"], by_age.costs["quality"]
    require(losses[1] > 30 * losses[0], f"the loss by age is over 30 times as large ({policy})")
    rows.append([policy, best.Q, best.n, *map(round, losses)])

figure, axes = sc.plots.subplots(1, 2)
sc.plots.quality("cs", meat, "time", vary={"T_W": [0, 4, 8]}, ax=axes[0])
sc.plots.quality("cs", meat, "temperature", days=7, ax=axes[1])
sc.plots.save(figure, out / "quality-curves.pdf")

sc.save_latex(
    out / "quality.tex",
    r"\section{Quality}",
    r"Quality decays by a Weibull law (Figure~\ref{fig:quality-curves}). Both measures of its cost "
    "depend only on when a kilogram is made and sold. So they are the same under the traditional "
    "agreement and consignment, and $n = 1$ gives lot-for-lot.",
    sc.latex(out / "quality-curves.pdf", caption="The quality of chilled meat in store."),
    r"\subsection{By the time since the cycle began: the paper's Eq.~3}",
    proved("cs.quality", steps=True),
    r"\subsection{By the age of what is sold}",
    proved("cs.quality_fifo", steps=True),
    r"\subsection{Without decay, under lot-for-lot}",
    proved("limit.l4l.no_decay", steps=True, where=False),
    r"\subsection{The two measures compared}",
    r"The first measure values the stock on hand, and is in euros. The second values a year's "
    r"sales, and is in euros a year. For chilled meat its figure is over 30 times as large "
    r"(Table~\ref{tab:measures}).",
    sc.latex(
        pd.DataFrame(rows, columns=["policy", "Q", "n", "by the cycle (€)", "by age (€/yr)"]),
        caption="The quality cost of chilled meat, at the optima of the first measure.",
        label="tab:measures",
        width=430,
    ),
)
