"""How the optimal cost responds to each parameter, by the envelope theorem."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from symcold.chain.model import Model
from symcold.errors import SymcoldError
from symcold.scenario.scenario import Scenario
from symcold.solve.costing.plan_numbers import costing_of
from symcold.solve.model_values import prepare, values_of
from symcold.solve.optimize import optimize
from symcold.solve.plan import Plan
from symcold.solve.search_options import Search, lists_search_keywords
from symcold.symbolic.parameter import Parameter

_TEMPERATURES = ("degC", "K", "kelvin")
_RELATIVE_STEP, _KELVIN_STEP = 1e-5, 1e-4
# Relative slopes below this are zero, and two that are this close are the same.
_FLAT = 1e-6
# A constraint binds if its sides are this close, relatively.
_TIGHT = 1e-8


@lists_search_keywords
def elasticities(
    model: Model,
    scenario: Scenario,
    **search: Any,
) -> pd.DataFrame:
    """The response of the optimal cost, with Q continuous, to each parameter; the largest first.

    The columns are `parameter`, `value`, `sensitivity` and `kind`. The sensitivity is the change
    of the cost in percent: per percent of the parameter if the kind is "elasticity", and per
    kelvin if it is "percent per kelvin". It is a derivative, so n keeps its optimal value.
    Binding capacities and constraints count through their multipliers.

    Where raising and lowering a parameter differ, as when two capacities bind at once, it is
    their mean, and `attrs["kinks"]` maps the parameter to both: (from below, from above).
    Whole-number parameters are left out. The keywords are those of `optimize`.

    >>> import symcold as sc
    >>> table = sc.elasticities(sc.Model("cs"), sc.load_scenario("chilled-meat"))
    >>> table[table.parameter.isin(["p", "T_W"])].round(3).values.tolist()
    [['T_W', 4.0, 1.417, 'percent per kelvin'], ['p', 40.0, 0.261, 'elasticity']]
    """
    options = Search(**search)
    options.allow("n_min", "n_max", "Q_max", "capacity", "continuous", what="elasticities")
    limits = {"Q_max": options.Q_max, "capacity": options.capacity, "continuous": True}
    best = optimize(model, scenario, **search | limits)
    if best.total <= 0:
        raise SymcoldError(f"the optimal cost is {best.total:g}: elasticities need one above 0")
    envelope = _Envelope(best, limits)
    rows, kinks = [], {}
    for parameter in envelope.parameters:
        if parameter.domain.integer:
            continue
        value = envelope.values[parameter.name]
        is_temperature = parameter.unit in _TEMPERATURES
        step = _KELVIN_STEP if is_temperature else _RELATIVE_STEP * abs(value)
        scale = (100 if is_temperature else value) / best.total
        sides = [scale * slope for slope in envelope.slopes(parameter, step)] if step else [0.0]
        # Digits beyond these are the noise of the differences.
        sides = [round(float(side), 9) + 0.0 for side in sides]
        if abs(sides[0] - sides[-1]) > _FLAT * max(1, abs(sides[0])):
            kinks[parameter.name] = tuple(sides)
        kind = "percent per kelvin" if is_temperature else "elasticity"
        rows.append((parameter.name, value, sum(sides) / len(sides), kind))
    rows.sort(key=lambda row: -round(abs(row[2]), 7))
    table = pd.DataFrame(rows, columns=["parameter", "value", "sensitivity", "kind"])
    table.attrs["kinks"] = kinks
    return table


class _Envelope:
    """The optimal cost near a scenario, from the cost and the constraints at its optimal plan."""

    def __init__(self, best: Plan, limits: dict[str, Any]) -> None:
        self._best, self._limits = best, limits
        self._model = model = prepare(best.model, best.scenario)
        self._capacities = model.capacities if limits["capacity"] else {}
        self.parameters = tuple(dict.fromkeys((*model.parameters, *self._capacities.values())))
        self.values = values_of(best.scenario, self.parameters)

        def at_lot(change: float) -> Any:
            return self._state(best.scenario, best.Q * (1 + change))

        below, above = (_slope(at_lot, sign * _RELATIVE_STEP) for sign in (-1, 1))
        self._in_lot = (below + above) / 2
        is_smooth = abs(above[0] - below[0]) <= _FLAT * best.total
        is_level = abs(self._in_lot[0]) <= _FLAT * best.total
        # A constraint holds the lot if it is tight, and tightens in the direction that saves.
        self._holding = [
            index
            for index, (lesser, greater) in enumerate(self._sides(best.scenario, best.Q)[1], 1)
            if abs(lesser - greater) <= _TIGHT * max(abs(lesser), abs(greater), abs(above[index]))
            and self._in_lot[index] * self._in_lot[0] < 0
            and abs(self._in_lot[index]) > _FLAT * abs(greater)
            and not is_level
        ]
        self._applies = is_smooth and (is_level or bool(self._holding))

    def slopes(self, parameter: Parameter, step: float) -> list[float]:
        """The optimal cost's derivative from below and from above, as far as the domain allows."""
        found, refusals = [], []
        for signed in (-step, step):
            try:
                found.append(self._one_sided(parameter, signed))
            except SymcoldError as error:
                refusals.append(error)
        if not found:
            raise SymcoldError(f"{parameter} can be neither raised nor lowered: {refusals[-1]}")
        return found

    def _one_sided(self, parameter: Parameter, step: float) -> float:
        moved = partial(self._moved, parameter)
        if not self._applies:
            # The optimum is at a jump or a corner of the cost, where the theorem says nothing.
            return _slope(lambda change: self._reoptimised(moved(change)), step)
        direct = _slope(lambda change: self._state(moved(change), self._best.Q), step)
        through_lot = [-self._in_lot[0] / self._in_lot[i] * direct[i] for i in self._holding]
        # Of several constraints, the one that costs the most in this direction takes over.
        return direct[0] + max(through_lot, key=lambda slope: slope * step, default=0.0)

    def _moved(self, parameter: Parameter, change: float) -> Scenario:
        return self._best.scenario.replace({parameter: self.values[parameter.name] + change})

    def _reoptimised(self, scenario: Scenario) -> float:
        best = self._best
        return optimize(best.model, scenario, n_min=best.n, n_max=best.n, **self._limits).total

    def _state(self, scenario: Scenario, lot: float) -> Any:
        """The cost, and then by how much each constraint is exceeded."""
        cost, sides = self._sides(scenario, lot)
        return np.array([cost, *(lesser - greater for lesser, greater in sides)])

    def _sides(self, scenario: Scenario, lot: float) -> tuple[float, list[tuple[float, float]]]:
        model, values = self._model, values_of(scenario, self.parameters)
        numbers = costing_of(model, True, False).one(values, float(lot), float(self._best.n))
        sides = [(numbers["peak", s], values[limit.name]) for s, limit in self._capacities.items()]
        sides += [(numbers["lesser", name], numbers["greater", name]) for name in model.constraints]
        if self._limits["Q_max"] is not None:
            sides.append((lot, self._limits["Q_max"]))
        return sum(numbers["cost", name] for name in model.terms), sides


def _slope(function: Callable[[float], Any], step: float) -> Any:
    """The derivative at 0 from the side of `step`, to second order."""
    start = function(0.0)
    return (4 * (function(step) - start) - (function(2 * step) - start)) / (2 * step)
