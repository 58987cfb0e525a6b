"""What the functions that cost, optimise and sweep ask of any kind of model."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

from symcold.errors import SymcoldError, suggestion
from symcold.scenario.scenario import Scenario
from symcold.solve.plan import Plan
from symcold.solve.search_options import Search
from symcold.symbolic.parameter import Parameter


class Solver(ABC):
    """Costs and optimises the plans of one model. `solve.kinds` lists a solver for each kind."""

    def __init__(self, model: Any) -> None:
        self.model = model

    @property
    @abstractmethod
    def name(self) -> str:
        """What the model is called in tables and figures."""

    @property
    @abstractmethod
    def decisions(self) -> Mapping[str, Parameter]:
        """The declaration of each decision, by name, in the order of `Plan.decisions`."""

    @property
    @abstractmethod
    def terms(self) -> tuple[str, ...]:
        """The names in `Plan.terms`."""

    @abstractmethod
    def scenario(self, given: Any) -> Scenario:
        """What a user gave as the scenario, checked, and knowing the model's parameters by name."""

    @abstractmethod
    def evaluate(self, scenario: Any, decisions: Mapping[str, Any], capacity: bool) -> Plan:
        """The plan with these decisions. Their names are checked, and their values are not."""

    @abstractmethod
    def optimize(self, scenario: Any, search: Search) -> Plan:
        """The best plan. A keyword that does not apply is refused, with `search.allow`."""

    def by_name(self, decisions: Any, argument: str) -> dict[str, Any]:
        """A user's values for some decisions, whose keys were names or symbols."""
        if decisions is None:
            return {}
        if not isinstance(decisions, Mapping):
            raise SymcoldError(f"{argument} = {decisions!r:.60}: must map decisions to values")
        named = {str(key): value for key, value in decisions.items()}
        if len(named) < len(decisions):
            raise SymcoldError(f"{argument} gives one decision twice")
        for name in named:
            if name not in self.decisions:
                known = suggestion(name, self.decisions) or (
                    f"; the decisions are {', '.join(self.decisions):.200}"
                )
                raise SymcoldError(f"{argument}: {name!r:.80} is not a decision{known}")
        return named
