"""Choose parameters, such as the temperature, together with Q and n.

The optimal cost is the lower envelope of one curve per plan, with many local minima. So a grid
covers the ranges, and the best points of different plans are each refined.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from symcold.chain.model import Model
from symcold.errors import NoOptimumError, SymcoldError
from symcold.scenario.numerals import read_quantity
from symcold.scenario.scenario import Scenario
from symcold.solve.batch.checked_rows import checked_batch
from symcold.solve.batch.chunk import solve_chunk
from symcold.solve.lot_search.binding import binding
from symcold.solve.lot_search.bounds import bounds_of
from symcold.solve.lot_search.guarantee import scope
from symcold.solve.lot_search.many_scenarios import INFEASIBLE
from symcold.solve.lot_search.optimal_plan import optimal_plan
from symcold.solve.lot_search.plan_region import NOISE, Region
from symcold.solve.model_values import prepare, with_own_parameters
from symcold.solve.plan import Plan
from symcold.symbolic.domain import show_number
from symcold.symbolic.parameter import Parameter

# By the number of free parameters, the points per axis: of the grid, of the grid where each point
# is slow to solve, and of the stencil that refines a point.
_POINTS = {1: (1025, 65, 17), 2: (65, 13, 7), 3: (21, 7, 5)}
_STARTS, _MOST_ROUNDS, _FINEST = 8, 100, 1e-9
# The search at each point is finished by a local refinement, so it can stop early.
_SCAN_GAP = 1e-4


@dataclass(frozen=True)
class _Range:
    name: str
    parameters: tuple[Parameter, ...]
    low: float
    high: float

    def at(self, share: Any) -> Any:
        """The values from `low` at 0 to `high` at 1, in equal ratios if they span decades."""
        if 0 < 100 * self.low < self.high and self.parameters[0].unit != "degC":
            values = self.low * (self.high / self.low) ** share
        else:
            values = self.low + (self.high - self.low) * share
        values = np.where(share >= 1, self.high, np.minimum(values, self.high))
        return np.round(values) if self.parameters[0].is_integer else values


def optimize_free(model: Model, scenario: Scenario, free: Any, region: Region) -> Plan:
    scenario = with_own_parameters(model, scenario)
    ranges = _checked_ranges(model, scenario, free, region)
    scan = replace(region, gap=_SCAN_GAP)
    solve_at = partial(_solve_at, model, scenario, ranges, scan)
    is_quick = bounds_of(model).corner.is_closed and not region.continuous
    fine, coarse, stencil = _POINTS[len(ranges)]
    points = fine if is_quick else coarse
    # The corners go first, since a range that holds no finite optimum is slow to scan.
    solve_at(_grid(2, len(ranges)))
    grid = _grid(points, len(ranges))
    starts = _promising(solve_at(grid), points, len(ranges), _STARTS if is_quick else 2)
    if not starts.size:
        names = " and ".join(each.name for each in ranges)
        raise NoOptimumError(f"{INFEASIBLE} at any of {len(grid)} values of {names}")
    best = _refine(solve_at, grid[starts], 1 / (points - 1), stencil)

    chosen = {each: float(each.at(share)) for each, share in zip(ranges, best, strict=True)}
    scenario = scenario.replace({each.name: value for each, value in chosen.items()})
    solved = prepare(model, scenario)
    ends = {
        f"{each.name}_{suffix}": f" {each.name} is at the {side} end of its range."
        for each, value in chosen.items()
        for suffix, side, end in (("min", "lower", each.low), ("max", "upper", each.high))
        if value == end
    }
    spans = " and ".join(
        f"{x.name} in [{show_number(x.low)}, {show_number(x.high)}]" for x in ranges
    )
    plan = optimal_plan(model, solved, scenario, region)
    return replace(
        plan,
        bound=None,
        proved=False,
        optimality=(
            f"Best found for {spans}, from a grid of {len(grid)} points refined around its minima; "
            f"a dip narrower than the grid is not ruled out.{''.join(ends.values())} "
            + (
                f"There, the plan is the global optimum over {scope(region)}."
                if plan.proved
                else ""
            )
        ).strip(),
        freed=tuple(parameter for each in ranges for parameter in each.parameters),
        find_binding=partial(_binding, tuple(ends), solved, region),
    )


def _binding(ends: tuple[str, ...], model: Model, region: Region, plan: Plan) -> tuple[str, ...]:
    return (*binding(model, region, plan), *ends)


def _checked_ranges(model: Model, scenario: Scenario, free: Any, region: Region) -> list[_Range]:
    if not isinstance(free, Mapping):
        raise SymcoldError(f"free = {free!r:.60}: must map names to ranges, as {{'T_W': (-2, 7)}}")
    if len(free) > max(_POINTS):
        raise SymcoldError(f"{len(free)} parameters are free: must be at most {max(_POINTS)}")
    for name, ends in free.items():
        if not isinstance(ends, tuple | list) or len(ends) != 2:
            raise SymcoldError(f"the range of {name} is {ends!r:.60}: must be a pair (low, high)")
    # If every corner is a valid scenario, so is every point between them.
    corners = [
        scenario.replace(dict(zip(free, ends, strict=True))) for ends in product(*free.values())
    ]
    solved = prepare(model, corners[-1])
    used = [*solved.parameters, *region.capacities(solved).values()]
    ranges = []
    for name in free:
        parameters = scenario.resolve(name)
        if len({bool(read_quantity(x)[1]) for x in free[name] if isinstance(x, str)}) > 1:
            raise SymcoldError(f"the range of {name} needs a unit at both ends, or at neither")
        low, high = corners[0][parameters[0]], corners[-1][parameters[0]]
        if low > high:
            ends = f"{show_number(low)} to {show_number(high)}"
            raise SymcoldError(f"the range of {name} is {ends}: the lower end must come first")
        if not {x.name for x in parameters} & {x.name for x in used}:
            raise SymcoldError(f"{name} is free, but this model does not depend on it")
        label = parameters[0].name if len(parameters) == 1 else str(name)
        ranges.append(_Range(label, parameters, low, high))
    return ranges


def _grid(points: int, dimensions: int) -> Any:
    return np.array(list(product(np.linspace(0, 1, points), repeat=dimensions)))


def _solve_at(
    model: Model, scenario: Scenario, ranges: list[_Range], region: Region, points: Any
) -> Any:
    """Rows Q, n and the optimal cost, which is infinite at a point where nothing is feasible."""
    columns = {
        x.name: each.at(points[:, i]) for i, each in enumerate(ranges) for x in each.parameters
    }
    batch = checked_batch(model, scenario, region, columns, {}, len(points))
    for reason in batch.errors.values():
        raise SymcoldError(reason)
    answers = solve_chunk(batch.model, region, batch.values, len(points), use_compiler=False)
    for row, why in answers.errors.items():
        if not why.startswith(INFEASIBLE):
            where = ", ".join(f"{name} = {show_number(x[row])}" for name, x in columns.items())
            kind = NoOptimumError if why.startswith("no finite optimum") else SymcoldError
            raise kind(f"at {where}: {why}")
    return np.where(np.isnan(answers.numbers[:3]), np.inf, answers.numbers[:3])


def _promising(solved: Any, points: int, dimensions: int, most: int) -> Any:
    """The grid's lowest local minima, and the best point of each of the cheapest plans."""
    cost = solved[2]
    padded = np.pad(cost.reshape((points,) * dimensions), 1, constant_values=np.inf)
    windows = np.lib.stride_tricks.sliding_window_view(padded, (3,) * dimensions)
    is_minimum = cost <= windows.reshape(cost.size, -1).min(axis=1)
    order = np.argsort(cost, kind="stable")[: np.isfinite(cost).sum()]
    _, firsts = np.unique(solved[:2, order], axis=1, return_index=True)
    return np.union1d(order[is_minimum[order]][:most], order[np.sort(firsts)][:most])


def _refine(solve_at: Callable[[Any], Any], centres: Any, step: float, stencil: int) -> Any:
    """The best point that a shrinking stencil reaches from any of the centres."""
    offsets = 2 * _grid(stencil, centres.shape[1]) - 1
    # The centre comes first, so that it stays where no other point is cheaper.
    offsets = offsets[np.argsort(abs(offsets).sum(axis=1), kind="stable")]
    spans, each = np.full(len(centres), step), np.arange(len(centres))
    for _ in range(_MOST_ROUNDS):
        points = np.clip(centres[:, None] + spans[:, None, None] * offsets, 0, 1)
        costs = solve_at(points.reshape(-1, centres.shape[1]))[2].reshape(len(centres), -1)
        costs[:, 0] -= NOISE * abs(costs[:, 0])
        best = costs.argmin(axis=1)
        centres, cost = points[each, best], costs[each, best]
        # From the stencil's rim the way down may lead further, so the span is kept.
        spans = np.where(abs(offsets[best]).max(axis=1) < 1, spans * 2 / (stencil - 1), spans)
        if spans.max() < _FINEST:
            break
    return centres[cost.argmin()]
