"""Side payments as a table."""

from collections.abc import Sequence
from typing import Any

from symcold.export.latex.document import Options
from symcold.export.latex.tables.booktabs import Table
from symcold.export.latex.tables.results import POLICIES, amounts_row, by_plans


def of_side_payments(changes: Sequence[Any], options: Options, names: Sequence[str] = ()) -> Table:
    """A column for each change of plan."""
    lows, highs = zip(*(change.range or (None, None) for change in changes), strict=True)
    rows = [
        amounts_row("Total cost before (€/yr)", [change.before.total for change in changes]),
        amounts_row("Total cost after (€/yr)", [change.after.total for change in changes]),
        amounts_row("Vendor's gain (€/yr)", [change.vendor_gain for change in changes]),
        amounts_row("Buyer's gain (€/yr)", [change.buyer_gain for change in changes]),
        amounts_row("Lowest payment (€/yr)", lows),
        amounts_row("Highest payment (€/yr)", highs),
    ]
    policies = ((change.before.policy, change.after.policy) for change in changes)
    moves = [" to ".join(POLICIES.get(name, name) for name in pair) for pair in policies]
    remark = " Both parties gain if the vendor pays the buyer an amount between the last two rows."
    if any(low is not None and low < 0 for low in lows):
        remark += " A negative amount is paid by the buyer."
    if None in lows:
        remark += " A dash means that no payment lets both gain."
    plans = [change.after for change in changes]
    return by_plans(plans, names or moves, rows, {2, 4}, "Side payments", options, remark)
