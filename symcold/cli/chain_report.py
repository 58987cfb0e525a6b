"""A chain's plan as a summary, and as a table of all its flows."""

from pathlib import Path
from typing import Any

from symcold._text import show_number
from symcold.cli.printing import print_table
from symcold.solve.plan import Plan

_MOST_ROWS = 12


def print_summary(heading: str, plan: Plan) -> None:
    """The costs, and the first flows and sites."""
    chain = plan.model
    rows = [["cycle T", "yr", f"{plan.decisions['T']:.6g}"]] if "T" in plan.decisions else []
    rows += [
        [name, "°C", f"{plan.scenario[name]:.4g}"] for name in (*chain.free, *map(str, plan.freed))
    ]
    costs = {"total": plan.total, **{f"  {name}": x for name, x in plan.terms.items()}}
    costs |= {} if plan.bound is None else {"lower bound": plan.bound}
    rows += [[name, "€/yr", _shown(x)] for name, x in costs.items()]
    print_table(heading, ["", "unit", "value"], rows, left=(0, 1))

    flows = [
        [x["flow"], _shown(x["Q"]), x["shipments"], _shown(365 * x["T"]), _shown(x["own_cost"])]
        for x in flow_rows(plan, _MOST_ROWS)
    ]
    header = ["flow", "lot Q (kg)", "shipments", "cycle (days)", "own cost (€/yr)"]
    print_table(_count(len(chain.flows), "flow", "; --out FILE writes them all"), header, flows)

    columns = {
        "peak (kg)": plan.peaks,
        "energy (kWh/yr)": plan.kwh,
        "shadow price (€/(kg·yr))": plan.shadow_prices,
    }
    columns = {title: values for title, values in columns.items() if values}
    sites = sorted(chain.sites, key=lambda x: -plan.shadow_prices.get(x, 0))[:_MOST_ROWS]
    sites.sort(key=chain.sites.index)
    cells = [[site, *(_shown(values[site]) for values in columns.values())] for site in sites]
    print_table(
        _count(len(chain.sites), "site", "; --json has them all"), ["site", *columns], cells
    )


def flow_rows(plan: Plan, most: int | None = None) -> list[dict[str, Any]]:
    rows = []
    for flow in plan.model.flows[:most]:
        found = dict(plan.by_flow[flow.name])
        counts = [plan.decisions[x] if x else flow.policy.shipments for x in flow.counts]
        rows.append(
            {"flow": flow.name, "product": flow.product, "route": " > ".join(flow.route)}
            | {"policy": flow.policy.name, "Q": found.pop("Q"), "n": counts[0], "T": found.pop("T")}
            | {"shipments": " × ".join(map(str, counts)), "own_cost": sum(found.values()), **found}
        )
    return rows


def write_flows(plan: Plan, path: Path) -> None:
    import pandas as pd

    from symcold.export.spreadsheet import write_table

    write_table(pd.DataFrame(flow_rows(plan)), path)


def _count(count: int, noun: str, hint: str) -> str:
    shown = f"{_MOST_ROWS} of " * (count > _MOST_ROWS)
    return f"{shown}{count:,} {noun}{'s' * (count > 1)}{hint * bool(shown)}"


def _shown(value: float) -> str:
    return show_number(value, 2, digits=3)
