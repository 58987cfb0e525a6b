"""From a shipping schedule to the mean and peak stocks of each policy.

python derivations/profiles.py [OUT]
"""

import sys
from pathlib import Path

import sympy as sp

import symcold as sc
from symcold.symbols import D, P, Q, k, n

out = Path(sys.argv[1] if len(sys.argv) > 1 else "build/derivations")


def require(holds: object, what: str) -> None:
    if not holds:
        sys.exit(f"check failed: {what}")


def tex(name: str) -> str:
    return sc.latex(sc.derivation(name), width=430)


meat = sc.load_scenario("chilled-meat")
figure, axes = sc.plots.subplots(1, 2, titles=["Traditional", "Consignment"])
for policy, ax in zip(("traditional", "cs"), axes, strict=True):
    sc.plots.stock(sc.evaluate(sc.Model(policy), meat, Q=60, n=4), cycles=1, ax=ax)
sc.plots.save(figure, out / "profiles.pdf")
parts = [
    r"\section{Stock profiles}",
    r"The vendor makes $nQ$ at the rate $P$ from $t = 0$, and ships lots $k = 0, \dots, n - 1$ of "
    "size $Q$. The buyer sells at the rate $D$, and runs out as the first lot arrives at $Q/P$ "
    r"(Figure~\ref{fig:profiles}). A cycle lasts $nQ/D$, and $\langle\cdot\rangle$ is the mean "
    "over it. The area under a site's stock is the sum, over the lots, of $Q$ times the time that "
    "the lot's middle kilogram spends there.",
    sc.latex(out / "profiles.pdf", caption="A cycle of chilled meat, at $Q = 60$ kg and $n = 4$."),
]

# The middle kilogram of lot k is made, and sold, at these times.
made, sold = (k + sp.S.Half) * Q / P, Q / P + (k + sp.S.Half) * Q / D
for policy, heading, leaves, lots in (
    ("l4l", "Lot-for-lot", Q / P, 1),
    ("traditional", "The traditional agreement", Q / P + k * Q / D, n),
    ("cs", "Consignment", (k + 1) * Q / P, n),
):
    which = "Lot $k$" if lots == n else "The only lot"
    parts += [rf"\subsection{{{heading}}}", f"{which} leaves at ${sc.latex(leaves)}$."]
    for site, stay in (("vendor", leaves - made), ("buyer", sold - leaves)):
        mean, peak = f"{policy}.mean_stock_{site}", f"{policy}.peak_{site}"
        area = sp.summation(Q * stay, (k, 0, lots - 1))
        verdict = sc.check(area / (lots * Q / D), mean, time_limit=600)
        require(verdict.status == "proved", f"{mean}\n{verdict}")
        require(sc.derivation(peak).verdict.status == "proved", peak)
        parts[-1] += f"\nThe {site}'s mean stock is\n{tex(mean)}\nThe peak is\n{tex(peak)}"

sc.save_latex(out / "profiles.tex", *parts)
