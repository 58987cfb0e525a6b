"""Plans side by side, as a table or as JSON."""

import math
import textwrap
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

from symcold.chain.model import Model
from symcold.cli.options import Job
from symcold.cli.printing import print_json, print_table
from symcold.errors import NoOptimumError
from symcold.solve.plan import Plan
from symcold.symbolic.parameter import Parameter, show_unit

Result = TypeVar("Result")

_KEYS = ("Q", "n", "total", "costs", "peak_vendor", "peak_buyer", "kwh")


def for_each_policy(job: Job, solve: Callable[[Model], Result]) -> dict[str, Result | str]:
    """Each policy's result, or why it has no optimum. It is an error if none has one."""
    results: dict[str, Result | str] = {}
    for model in job.models:
        try:
            results[model.policy.name] = solve(model)
        except NoOptimumError as error:
            results[model.policy.name] = str(error)
    if all(isinstance(result, str) for result in results.values()):
        raise NoOptimumError("; ".join(_grouped({k: str(v) for k, v in results.items()})))
    return results


def show(value: float | None, decimals: int = 2) -> str:
    """A number for a table. A tiny or a huge one keeps its leading digits."""
    if value is None:
        return ""
    plain = value == 0 or 10.0**-decimals <= abs(value) < 1e12
    return f"{value:.{decimals}f}" if plain else f"{value:.3g}"


def show_lot(Q: float) -> str:
    return str(Q) if isinstance(Q, int) else f"{Q:.6g}" if Q < 1e4 else show(Q)


def heading(job: Job) -> str:
    """The scenario, and what is notable about the model."""
    model = job.models[0]
    notes = [f"quality by {model.quality}"] if "quality" in model.terms else []
    notes += [f"{model.decay.name} decay"] if notes and model.decay.name != "weibull" else []
    notes += ["FEFO"] if model.choices.issuing == "fefo" else []
    notes += [] if job.search["capacity"] else ["capacity ignored"]
    return f"{job.scenario.name}: {', '.join(notes)}" if notes else job.scenario.name


def print_notes(notes: Mapping[str, str]) -> None:
    for line in _grouped(notes):
        print(textwrap.fill(line, 80, subsequent_indent="  ", break_on_hyphens=False))


def print_plans(
    job: Job, results: Mapping[str, Plan | str], as_json: bool, free: Sequence[Parameter] = ()
) -> None:
    """`free` are the parameters that the search chose."""
    if as_json:
        print_json([_as_json(name, result, free) for name, result in results.items()])
        return
    plans = [result for result in results.values() if isinstance(result, Plan)]
    rows = [[label, unit, *map(cell, plans)] for label, unit, cell in _rows(plans, free) if label]
    print_table(heading(job), ["", "unit", *(plan.policy for plan in plans)], rows, left=(0, 1))
    print_notes({name: _note(result) for name, result in results.items()})
    optima = [plan for plan in plans if plan.optimality]
    if len(optima) > 1:
        least = min(plan.total for plan in optima)
        cheapest = [p.policy for p in optima if math.isclose(p.total, least, rel_tol=1e-12)]
        print(f"\nCheapest: {' and '.join(cheapest)}.")


def _rows(
    plans: Sequence[Plan], free: Sequence[Parameter]
) -> list[tuple[str, str, Callable[[Plan], str]]]:
    def entries(field: str, label: str, unit: str, decimals: int = 2) -> list[Any]:
        keys = dict.fromkeys(key for plan in plans for key in getattr(plan, field))
        return [
            (label.format(key), unit, lambda p, k=key: show(getattr(p, field).get(k), decimals))
            for key in keys
        ]

    chosen: list[Any] = [
        (x.name, show_unit(x.unit), lambda p, x=x: f"{p.scenario[x]:.5g}") for x in free
    ]
    wastes = any(plan.model.waste is not None for plan in plans)
    emits = any(plan.emissions is not None for plan in plans)
    return [
        ("lot size Q", "kg", lambda p: show_lot(p.Q)),
        ("shipments n", "", lambda p: str(p.n)),
        *chosen,
        ("total", "€/yr", lambda p: show(p.total)),
        *entries("costs", "  {}", "€/yr"),
        *entries("by_payer", "paid by {}", "€/yr"),
        ("vendor's peak stock", "kg", lambda p: show(p.peak_vendor, 1)),
        ("buyer's peak stock", "kg", lambda p: show(p.peak_buyer, 1)),
        *entries("kwh", "{}'s energy", "kWh/yr", 1),
        ("waste" if wastes else "", "kg/yr", lambda p: show(p.waste, 1)),
        ("emissions" if emits else "", "kg CO2e/yr", lambda p: show(p.emissions, 1)),
    ]


def _note(result: Plan | str) -> str:
    if isinstance(result, str):
        return f"{result}."
    if result.optimality is None:
        return "Feasible." if result.feasible else f"Infeasible: breaks {_all(result.violated)}."
    binding = f"Binding: {_all(result.binding)}." if result.binding else "No constraint binds."
    return f"{result.optimality} {binding}"


def _all(names: Sequence[str]) -> str:
    return ", ".join(names)


def _as_json(policy: str, result: Plan | str, free: Sequence[Parameter]) -> dict[str, Any]:
    if isinstance(result, str):
        return {"policy": policy, **dict.fromkeys(_KEYS), "feasible": False, "error": result}
    chosen = {"free": {x.name: result.scenario[x] for x in free}} if free else {}
    return {**result.to_dict(), **chosen}


def _grouped(notes: Mapping[str, str]) -> list[str]:
    """A line per distinct note, after the policies that it is about."""
    return [
        f"{', '.join(name for name in notes if notes[name] == note)}: {note}"
        for note in dict.fromkeys(notes.values())
    ]
