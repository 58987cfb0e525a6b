"""The optimal plan for one scenario."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from symcold.chain.model import Model
from symcold.scenario.scenario import Scenario
from symcold.solve.evaluate import describe
from symcold.solve.lot_search.binding import binding
from symcold.solve.lot_search.bounds import bounds_of
from symcold.solve.lot_search.guarantee import guarantee
from symcold.solve.lot_search.one_scenario import solve_one
from symcold.solve.lot_search.plan_region import Region
from symcold.solve.model_values import check_arguments, prepare, values_of
from symcold.solve.plan import Plan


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
    check_arguments(model, scenario)
    region = Region.checked(model, n_min, n_max, Q_max, continuous, capacity)
    if free:
        from symcold.solve.free import optimize_free

        return optimize_free(model, scenario, free, region)
    return optimal_plan(model, prepare(model, scenario), scenario, region)


def optimal_plan(model: Model, solved: Model, scenario: Scenario, region: Region) -> Plan:
    """`solved` is the model with any constraint that the scenario brings."""
    bounds = bounds_of(solved)
    values = values_of(scenario, (*solved.parameters, *region.capacities(solved).values()))
    Q, n, evaluations = solve_one(bounds, region.with_capacities(solved, values), region)
    return Plan(
        model,
        scenario,
        **describe(solved, scenario, Q, n, region.capacity),
        optimality=guarantee(bounds, region, evaluations),
        _find_binding=partial(binding, solved, region),
    )
