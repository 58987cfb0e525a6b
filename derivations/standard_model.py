"""The model without energy and quality: its cost, the best Q and n, and which policy wins.

python derivations/standard_model.py [OUT]
"""

import sys
from pathlib import Path

import pandas as pd
import sympy as sp

import symcold as sc
from symcold.symbols import A_1, A_2, D, Q, h_1, h_2, h_2_CS, n

out = Path(sys.argv[1] if len(sys.argv) > 1 else "build/derivations")


def require(holds: object, what: str) -> None:
    if not holds:
        sys.exit(f"check failed: {what}")


def derived(name: str, by_hand: sp.Expr) -> str:
    """The LaTeX of a catalogued formula, once it is proved equal to the one derived here."""
    known = sc.derivation(f"standard.{name}")
    verdict = sc.check(by_hand, known.name, time_limit=600)
    require(verdict.status == "proved", f"{name}\n{verdict}")
    return sc.latex(known.formula, lhs=known.lhs, label=f"eq:{known.name}", where=False, width=430)


def proved(name: str, **options: bool) -> str:
    """The LaTeX of a catalogued derivation, once each identity in it is proved."""
    require(sc.derivation(name).verdict.status == "proved", name)
    return sc.latex(sc.derivation(name), width=430, **options)


parts = [
    r"\section{The standard model}",
    f"Here only setups, orders and holding count, at the rates $h_1 = {sc.latex(h_1.body)}$ for "
    f"the vendor and $h_2 = {sc.latex(h_2.body)}$ for the buyer. Under consignment the buyer's "
    rf"rate is $h_{{2,\mathrm{{CS}}}} = {sc.latex(h_2_CS.body)}$. Let these, $A_1$ and $A_2$ be "
    "positive. Each cost has the form $a/Q + HQ/2$, which is convex in $Q$ and least where its two "
    "parts are equal.",
]
for policy, heading, rate, lots in (
    ("l4l", "Lot-for-lot", h_2, 1),
    ("traditional", "The traditional agreement", h_2, n),
    ("cs", "Consignment", h_2_CS, n),
):
    vendor, buyer = (sc.formula(f"{policy}.mean_stock_{site}") for site in ("vendor", "buyer"))
    a, H = (A_1 + lots * A_2) * D / lots, 2 * (h_1 * vendor + rate * buyer) / Q
    lines = [
        "The mean stocks give the cost:",
        derived(f"{policy}.total", a / Q + H * Q / 2),
        "It is least at this lot:",
        derived(f"{policy}.Q_opt", sp.sqrt(2 * a / H)),
        "Its value there is:",
        derived(f"{policy}.total_at_Q_opt", sp.sqrt(2 * a * H)),
    ]
    if lots == n:
        # With H = u + v n, the product a H is a constant plus D (A_1 u/n + A_2 v n).
        u, v = H.subs(n, 0), H.diff(n)
        least = sp.sqrt(2 * D * A_1 * v) + sp.sqrt(2 * D * A_2 * u)
        lines += [
            "If the following root is real and positive, it is the best real $n$:",
            derived(f"{policy}.n_opt", sp.sqrt(A_1 * u / (A_2 * v))),
            "No plan then costs less than this:",
            derived(f"{policy}.total_at_n_opt", least),
        ]
    parts += [rf"\subsection{{{heading}}}", "\n".join(lines)]

parts += [
    r"\subsection{A whole number of shipments, under the traditional agreement}",
    proved("standard.traditional.n_opt_integer", steps=True, where=False),
    "The real root does not exist, and one shipment is best, if",
    proved("standard.traditional.n_opt_not_real", where=False),
    r"\subsection{Capacity and instant production, under consignment}",
    proved("standard.cs.Q_opt_capacity", steps=True, where=False),
    r"As $P \to \infty$, the best lot without capacity becomes an economic order quantity:",
    proved("limit.cs.eoq", where=False),
    r"\subsection{When consignment wins, for a given number of shipments}",
    proved("standard.cs_wins_at_n", steps=True, where=False),
]

# The closed forms against the search, which knows none of them.
classic = sc.load_scenario("chilled-meat").replace(
    D=1000, P=3200, A_1=400, A_2=25, h_v_stock=4, h_b_stock=5, h_v_fin=0, h_b_fin=0
)
models, rows = [sc.Model.standard(policy) for policy in ("l4l", "traditional", "cs")], []
for model in models:
    stem = f"standard.{model.policy.name}"
    count = 1 if model is models[0] else round(sc.derivation(f"{stem}.n_opt_integer").at(classic))
    lot, cost = (
        sc.derivation(f"{stem}.{name}").at(classic, n=count) for name in ("Q_opt", "total_at_Q_opt")
    )
    best = sc.optimize(model, classic, continuous=True, capacity=False)
    require(count == best.n and abs(cost / best.total - 1) < 1e-9, f"the search finds {stem}")
    rows.append([model.policy.name, count, round(lot, 2), round(cost, 1)])
figure = sc.plots.cost_curves(models, classic, Q=(40, 600), continuous=True, capacity=False)
sc.plots.save(figure, out / "standard-costs.pdf")
parts += [
    r"\subsection{An example}",
    r"Let $D = 1000$, $P = 3200$, $A_1 = 400$, $A_2 = 25$, $h_1 = 4$ and $h_2 = h_{2,\mathrm{CS}} "
    r"= 5$, with no limit on capacity. Table~\ref{tab:classic} comes from the closed forms, and "
    r"the minima of Figure~\ref{fig:standard-costs} from a numerical search. They agree.",
    sc.latex(
        pd.DataFrame(rows, columns=["policy", "n", "Q", "cost (€/yr)"]),
        caption="The optima of the example.",
        label="tab:classic",
        width=430,
    ),
    sc.latex(out / "standard-costs.pdf", caption="The example's costs, each at its best $n$."),
]

sc.save_latex(out / "standard_model.tex", *parts)
