"""The optimal plan for one scenario."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from symcold.errors import NoOptimumError, SymcoldError
from symcold.model.model import Model
from symcold.scenario.scenario import Scenario
from symcold.solve import scalar_search
from symcold.solve.bounds import Bounds, bounds_of
from symcold.solve.evaluate import describe
from symcold.solve.plan import Plan
from symcold.solve.region import ENDLESS, TIE, Region
from symcold.solve.values import prepare, values_of

# Past this many plans, arrays are quicker than plain Python.
_SCALAR_BUDGET = 10_000


def optimize(
    model: Model,
    scenario: Scenario,
    *,
    n_min: int = 1,
    n_max: int | None = None,
    Q_max: float | None = None,
    continuous: bool = False,
    capacity: bool = True,
    free: Mapping[Any, tuple[Any, Any]] | None = None,
) -> Plan:
    """The cheapest feasible plan (Q, n), found by branch and bound.

    Q is a whole number of kg unless `continuous`. Costs within 1e-12, relative, are tied, and ties
    go to the smaller n, then the smaller Q. A policy that fixes n ignores `n_min` and `n_max`.
    `capacity=False` drops the two capacity constraints. `free` maps parameters to ranges
    (low, high) in which they are chosen too; the plan's `scenario` holds the chosen values.
    Raises `NoOptimumError` if no plan is feasible or the cost has no finite minimum.

    >>> import symcold as sc
    >>> sc.optimize(sc.Model("cs"), sc.load_scenario("chilled-meat"))
    <Plan cs: Q = 61, n = 2, 1897.13 €/yr>
    """
    if free:
        from symcold.solve.free import optimize_free

        limits = (n_min, n_max, Q_max, continuous, capacity)
        return optimize_free(model, scenario, free, limits)
    solved = prepare(model, scenario)
    region = Region.checked(model, n_min, n_max, Q_max, continuous, capacity)
    return optimal_plan(model, solved, scenario, region)


def optimal_plan(model: Model, solved: Model, scenario: Scenario, region: Region) -> Plan:
    """`solved` is the model with any constraint that the scenario brings."""
    bounds = bounds_of(solved)
    values = values_of(scenario, (*solved.parameters, *region.capacities(solved).values()))
    Q, n, evaluations = solve_one(bounds, region.with_room(solved, values), region)
    return Plan(
        model,
        scenario,
        **describe(solved, scenario, Q, n, region.capacity),
        optimality=_guarantee(bounds, region, evaluations),
        _find_binding=partial(_binding, solved, region),
    )


def solve_one(
    bounds: Bounds, values: Mapping[str, float], region: Region
) -> tuple[float, float, int]:
    """The optimal Q and n, and the number of plans costed."""
    if bounds.is_scalar and not region.continuous:
        kernel = bounds.corner.kernel
        try:
            found = scalar_search.search(
                kernel.scalar_body,
                kernel.scalar_constants(values),
                region.Q_max,
                region.n_min,
                region.n_max,
                _SCALAR_BUDGET,
            )
        except (ArithmeticError, ValueError):
            pass  # Arrays carry on through an overflow.
        else:
            if found[0]:
                return found
    from symcold.solve.problem import Problem
    from symcold.solve.rows import solve_rows

    solved = solve_rows(Problem(bounds, values, 1), region)
    if solved.errors:
        raise solved.errors[0]
    return float(solved.Q[0]), float(solved.n[0]), int(solved.evaluations[0])


def _guarantee(bounds: Bounds, region: Region, evaluations: int) -> str:
    lots = "Q > 0" if region.continuous else "whole Q >= 1"
    lots += f" up to {region.Q_max:g}" if region.Q_max < ENDLESS else ""
    if region.n_min == region.n_max:
        counts = f"n = {region.n_min:.0f}"
    else:
        counts = f"n >= {region.n_min:.0f}"
        counts += f" up to {region.n_max:.0f}" if region.n_max < ENDLESS else ""
    scope = f"{lots} and {counts}" + ("" if region.capacity else ", ignoring capacity")
    if not region.continuous:
        return (
            f"Global optimum over {scope}: {evaluations} plans were costed, "
            "and lower bounds or constraints ruled out all others."
        )
    from symcold.solve.array_search import GRID_WIDTH
    from symcold.solve.problem import bounds_tighten

    if bounds_tighten(bounds):
        return (
            f"Global optimum over {scope}: lower bounds show that no plan is cheaper by more than "
            f"{region.gap:.0e}, relative; Q was then refined locally."
        )
    return (
        f"Best plan found over {scope}, not guaranteed optimal: part of this model has no tight "
        f"bound, so Q was scanned in steps of {GRID_WIDTH:.1%} and refined locally."
    )


def _binding(model: Model, region: Region, plan: Plan) -> tuple[str, ...]:
    """What holds with equality, rules out a cheaper neighbour, or alone rules out a cheaper plan."""
    cheaper = plan.total - max(TIE, region.gap * region.continuous) * abs(plan.total)
    found = set(plan._tight)
    fixed = model.policy.shipments is not None
    steps = [] if region.continuous else [(1, 0), (-1, 0)]
    for more_Q, more_n in steps + ([] if fixed else [(0, 1), (0, -1)]):
        Q, n = float(plan.Q + more_Q), float(plan.n + more_n)
        if Q > 0 and region.n_min <= n <= region.n_max and region.Q_max >= Q:
            neighbour = describe(model, plan.scenario, Q, n, region.capacity)
            if neighbour["total"] < cheaper:
                found.update(neighbour["violated"])

    limits = [*(f"{site}_capacity" for site in region.capacities(model)), *model.constraints]
    relaxed = {name: (name, region) for name in limits}
    if not fixed and region.n_min > 1:
        relaxed["n_min"] = ("", replace(region, n_min=1.0))
    if not fixed and region.n_max < ENDLESS:
        relaxed["n_max"] = ("", replace(region, n_max=ENDLESS))
    if region.Q_max < ENDLESS:
        relaxed["Q_max"] = ("", replace(region, Q_max=ENDLESS))
    for name, (dropped, wider) in relaxed.items():
        if name not in found and _gains(model, plan.scenario, wider, dropped, cheaper):
            found.add(name)
    return tuple(name for name in relaxed if name in found)


def _gains(model: Model, scenario: Scenario, region: Region, dropped: str, cheaper: float) -> bool:
    """Whether the optimum in `region`, without the constraint `dropped`, is below `cheaper`."""
    from symcold.solve.bounds import ROOM, UNLIMITED

    needed = (*model.parameters, *region.capacities(model).values())
    values = region.with_room(model, values_of(scenario, needed))
    if dropped in model.constraints:
        model = model.without(dropped)
    elif dropped:
        values[ROOM[dropped.removesuffix("_capacity")].name] = UNLIMITED
    try:
        Q, n, _ = solve_one(bounds_of(model), values, region)
        return bool(describe(model, scenario, Q, n, False)["total"] < cheaper)
    except SymcoldError as error:
        # Without a finite optimum the constraint was all that held the plan. A search that cannot
        # be completed shows nothing.
        return isinstance(error, NoOptimumError)
