"""Chains: the best common cycle, what a shared store saves, and what planning alone loses.

python derivations/chains.py [OUT]
"""

from pathlib import Path

import numpy as np
from _section import Section, require

import symcold as sc

EXAMPLES = Path(__file__).resolve().parents[1] / "examples" / "chains"
section = Section("chains", "Chains")
section.recall(sc.laws.filling_sec, steps=True)

section.heading("The energy of a shared store")
section.show("chain.shared_store", steps=True)

freezer, values = sc.load(EXAMPLES / "shared-freezer.toml")
alone = [sc.Chain([flow], cycle="independent", quality="cycle") for flow in freezer.flows]
rooms = np.array([150, 200, 300, 450, 600, 900, 1200])


def with_room(room, chain=freezer):
    """The example's values for a chain, with this capacity at both sites."""
    owners = {*chain.sites, *chain.products}
    own = {x: value for x, value in values.items() if "." not in x or x.split(".")[0] in owners}
    return own | {f"{site}.I_max": room for site in chain.sites}


together = [sc.optimize(freezer, with_room(room)) for room in rooms]
shared = np.array([plan.total for plan in together])
halves = [[sc.optimize(x, with_room(room / 2, x)) for x in alone] for room in rooms]
separate = np.array([sum(plan.total for plan in plans) for plans in halves])
# The plans for half a store each fit into the whole one, so they can be costed there.
chosen = [{**first.decisions, **second.decisions} for first, second in halves]
unplanned = np.array(
    [
        sc.evaluate(freezer, with_room(room), decisions=decisions).total
        for room, decisions in zip(rooms, chosen, strict=True)
    ]
)
saved, lost = 100 * (1 - shared / separate), 100 * (unplanned / shared - 1)
require((saved > 0).all(), "sharing saves at every size")
require((lost >= 0).all(), "no plan beats the joint optimum")

section.heading("What does sharing a store save?")
section.say(
    "Take the two products of the example \\texttt{shared-freezer}, and give the plant and the "
    "store the same capacity. Compare this with separate stores of half the size, at their own "
    f"optima. Sharing saves {saved.min():.1f}\\% to {saved.max():.1f}\\% of the cost "
    r"(Figure~\ref{fig:chains-sharing}). A larger store needs less energy per kilogram, and its "
    "room can go to the product that gains most from it."
)
section.heading("How much is lost by planning each product alone?")
section.say(
    "Now let the products share the stores, but plan each as if it had half of each store to "
    f"itself. Those plans cost {lost.min():.1f}\\% to {lost.max():.1f}\\% more than the joint "
    f"optimum. The loss is largest at a capacity of {rooms[lost.argmax()]} kg."
)
figure, axes = sc.plots.subplots(1, 2)
with sc.plots.styled():
    labels = ("Saved by sharing (%)", "Lost by planning alone (%)")
    for ax, shares, label in zip(axes, (saved, lost), labels, strict=True):
        ax.plot(rooms, shares, color="black", marker="o")
        ax.set(xlabel="Capacity of each shared store (kg)", ylabel=label, ylim=(0, None))
section.figure("chains-sharing", figure, "Two products in shared stores.")

section.heading("What does a small shop do to the chain?")
chain, given = sc.load(EXAMPLES / "two-buyers.toml")
roomy, tight = (sc.optimize(chain, x) for x in (given, given.replace({"north.I_max": 12})))
require(np.isclose(tight.peaks["north"], 12), "the small shop fills up")
before, after = (365 * plan.by_flow["north"]["T"] for plan in (roomy, tight))
section.say(
    "In the example \\texttt{two-buyers}, one line serves two shops in turn. With room for only "
    f"12 kg at the north shop, the best common cycle goes from {before:.1f} to "
    f"{after:.1f} days. "
    r"Figure~\ref{fig:chains-loads} shows the loads."
)
section.figure(
    "chains-loads", sc.plots.loads(tight), "The load of each site when the north shop is small."
)
section.save()
