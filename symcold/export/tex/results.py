"""Plans, penalties and parameters as tables."""

from collections.abc import Sequence
from typing import Any

from symcold.algebra.parameter import Parameter
from symcold.errors import SymcoldError
from symcold.export.tex import cells, prose
from symcold.export.tex.document import Options
from symcold.export.tex.tables import Table
from symcold.export.tex.text import Spans
from symcold.scenario.parameters import Q, n
from symcold.scenario.scenario import Scenario

POLICIES = {"l4l": "Lot-for-lot", "traditional": "Traditional", "cs": "Consignment"}
TERMS = {
    "setup": "Setup",
    "ordering": "Ordering",
    "holding_vendor": "Holding, vendor",
    "holding_buyer": "Holding, buyer",
    "holding_transit": "Holding, in transit",
    "energy_vendor": "Energy, vendor",
    "energy_buyer": "Energy, buyer",
    "quality": "Quality loss",
    "carbon": "Carbon tax",
}


def of_plans(plans: Sequence[Any], options: Options) -> Table:
    """A column for each plan."""
    if any(getattr(plan.total, "ndim", 0) for plan in plans):
        raise SymcoldError("this plan holds arrays: evaluate single plans, or pass a DataFrame")
    scenarios = list(dict.fromkeys(plan.scenario.name for plan in plans))
    header = [
        POLICIES.get(plan.policy, plan.policy)
        + (f", {plan.scenario.name}" if len(scenarios) > 1 and plan.scenario.name else "")
        for plan in plans
    ]
    about = f" for {scenarios[0]}" if len(scenarios) == 1 and scenarios[0] else ""
    subject = "Plans and their costs" if len(plans) > 1 else "The plan and its costs"
    rows, rules = _plan_rows(plans)
    return _by_columns(header, rows, rules, f"{subject}{about}.", options)


def of_penalties(penalties: Sequence[Any], options: Options) -> Table:
    """The standard model's plan beside the best plan, as in the paper's Table 6."""
    header = [POLICIES.get(x.best.policy, x.best.policy) for x in penalties]
    scenarios = list(dict.fromkeys(x.best.scenario.name for x in penalties))
    if len(scenarios) > 1:
        header = [f"{h}, {x.best.scenario.name}" for h, x in zip(header, penalties, strict=True)]
    standard, actual, best = (
        [getattr(x, name) for x in penalties] for name in ("standard", "actual", "best")
    )
    rows = [
        *_decisions(standard, "Standard"),
        _row("Perceived cost (€/yr)", [plan.total for plan in standard]),
        _row("Actual cost (€/yr)", [plan.total for plan in actual]),
        [("Feasible",), *(cells.cell(plan.feasible) for plan in actual)],
        *_decisions(best, "Best"),
        _row("Best cost (€/yr)", [plan.total for plan in best]),
        _row("Penalty (%)", [x.percent for x in penalties]),
    ]
    about = f" for {scenarios[0]}" if len(scenarios) == 1 and scenarios[0] else ""
    caption = f"The penalty of planning with the standard model{about}."
    return _by_columns(header, rows, {5, 8}, caption, options)


def of_parameters(
    parameters: Sequence[Parameter], options: Options, scenarios: Sequence[Scenario] = ()
) -> Table:
    """The notation, with a column of values for each scenario."""
    values = ["Value"] if len(scenarios) == 1 else [scenario.name for scenario in scenarios]
    rows = [
        [
            (prose.symbol(parameter),),
            (prose.capitalised(parameter.meaning) or parameter.long_name,),
            (prose.unit(parameter) or "–",),
            *(
                cells.number(s[parameter.name]) if parameter.name in s else cells.MISSING
                for s in scenarios
            ),
        ]
        for parameter in parameters
    ]
    named = f" of {scenarios[0].name}" if len(scenarios) == 1 and scenarios[0].name else ""
    caption = f"Parameters{named}." if scenarios else "Notation."
    return Table(
        [(name,) for name in ("Symbol", "Meaning", "Unit", *values)],
        rows,
        [False] * 3 + [True] * len(scenarios),
        (caption,) if options.caption is None else options.caption,
        options.labelled("" if scenarios else "tab:notation"),
    )


def of_scenarios(scenarios: Sequence[Scenario], options: Options) -> Table:
    declared = {name: x for s in scenarios for name, x in s._declared.items() if name in s}
    return of_parameters(list(declared.values()), options, scenarios)


def _plan_rows(plans: Sequence[Any]) -> tuple[list[list[Spans]], set[int]]:
    decisions = _decisions(plans)
    # Parameters in which the plans differ, such as one that the search was free to choose.
    first = plans[0].scenario
    if len({plan.scenario.name for plan in plans}) == 1:
        for name in first:
            values = [plan.scenario.get(name) for plan in plans]
            if len(set(values)) > 1:
                decisions.append([prose.with_unit(first._declared[name]), *cells.numbers(values)])
    names = dict.fromkeys(name for plan in plans for name in plan.costs)
    costs = [
        _row(f"{TERMS.get(name, name)} (€/yr)", [plan.costs.get(name) for plan in plans])
        for name in names
    ]
    total = _row("Total cost (€/yr)", [plan.total for plan in plans])
    facts = [
        _row("Peak stock, vendor (kg)", [plan.peak_vendor for plan in plans]),
        _row("Peak stock, buyer (kg)", [plan.peak_buyer for plan in plans]),
    ]
    for site in ("vendor", "buyer"):
        uses = [(plan.kwh or {}).get(site) for plan in plans]
        if any(not cells.is_missing(use) and use for use in uses):
            facts.append(_row(f"Electricity, {site} (kWh/yr)", uses))
    if any(plan.emissions is not None for plan in plans):
        facts.append(_row("Emissions (kg CO₂e/yr)", [plan.emissions for plan in plans]))
    facts.append([("Feasible",), *(cells.cell(plan.feasible) for plan in plans)])
    above_total = len(decisions) + len(costs)
    return [*decisions, *costs, total, *facts], {len(decisions), above_total, above_total + 1}


def _decisions(plans: Sequence[Any], adjective: str = "") -> list[list[Spans]]:
    lots = [plan.Q for plan in plans]
    size, count = (
        f"{adjective} {noun} ".strip().capitalize() + " " for noun in ("lot size", "shipments")
    )
    decimals = 0 if all(lot == int(lot) for lot in lots) else 2
    shown = [cells.number(x, decimals) for x in lots] if min(lots) >= 1 else cells.numbers(lots)
    return [
        [(size, *prose.with_unit(Q)), *shown],
        [(count, *prose.with_unit(n)), *(cells.number(plan.n) for plan in plans)],
    ]


def _row(title: str, values: Sequence[Any]) -> list[Spans]:
    """One decimal, as in the paper, unless that would hide a value."""
    is_small = any(not cells.is_missing(x) and 0 < abs(x) < 0.05 for x in values)
    shown = cells.numbers(values) if is_small else [cells.number(x, 1) for x in values]
    return [(title,), *shown]


def _by_columns(
    header: list[str], rows: list[list[Spans]], rules: set[int], caption: str, options: Options
) -> Table:
    return Table(
        [(name,) for name in ("", *header)],
        rows,
        [False] + [True] * len(header),
        (caption,) if options.caption is None else options.caption,
        options.labelled(""),
        frozenset(rules),
    )
