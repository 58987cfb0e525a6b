"""Cost and optimise the plans of a two-site `Model`."""

from collections.abc import Mapping
from typing import Any

from symcold.chain.model import Model
from symcold.errors import SymcoldError
from symcold.scenario import parameters as par
from symcold.scenario.scenario import Scenario
from symcold.solve.arrays import checked_numbers, holds_anywhere
from symcold.solve.lot_search.optimal_plan import optimal_plan
from symcold.solve.lot_search.plan_region import Region
from symcold.solve.model_plans import describe
from symcold.solve.model_values import check_arguments, prepare, with_effects, with_own_parameters
from symcold.solve.plan import Plan
from symcold.solve.search_options import Search
from symcold.solve.solver import Solver
from symcold.symbolic.parameter import Parameter


class ModelSolver(Solver):
    model: Model

    @property
    def name(self) -> str:
        return self.model.policy.name

    @property
    def decisions(self) -> Mapping[str, Parameter]:
        return {decision.name: decision for decision in par.DECISIONS}

    @property
    def terms(self) -> tuple[str, ...]:
        return tuple(self.model.terms)

    def scenario(self, given: Any) -> Scenario:
        return with_own_parameters(self.model, given)

    def parameters(self, scenario: Scenario, capacity: bool = True) -> tuple[Parameter, ...]:
        model = prepare(self.model, scenario)
        used = dict.fromkeys((*model.parameters, *(model.capacities.values() if capacity else ())))
        return tuple(parameter for parameter in used if parameter.name not in self.decisions)

    def uses_lot_search(self, search: Search) -> bool:
        return list(self.decisions) == ["Q", "n"] and not search.fix and not search.free

    def evaluate(self, scenario: Any, decisions: Mapping[str, Any], capacity: bool) -> Plan:
        solved, fixed = prepare(self.model, scenario), self.model.policy.shipments
        n = decisions.get("n", fixed)
        if n is None:
            raise SymcoldError(f"n is missing: policy {self.name!r} needs {par.n.domain.rule}")
        lots, counts = checked_numbers(par.Q, decisions.get("Q")), checked_numbers(par.n, n)
        if fixed is not None and holds_anywhere(counts != fixed):
            raise SymcoldError(f"n = {n!s:.40}: must be {fixed} under policy {self.name!r}")
        model = with_effects(self.model, scenario)
        return Plan(model, scenario, **describe(solved, scenario, lots, counts, capacity))

    def optimize(self, scenario: Any, search: Search) -> Plan:
        check_arguments(self.model, scenario)
        search.allow(*Region.KEYWORDS, "free", "time_limit", what="this model")
        region = Region.checked(self.model, search)
        if search.free:
            from symcold.solve.free import optimize_free  # It loads NumPy.

            return optimize_free(self.model, scenario, search.free, region)
        solved = prepare(self.model, scenario)
        return optimal_plan(with_effects(self.model, scenario), solved, scenario, region)
