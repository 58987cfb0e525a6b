"""A costed plan."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from symcold._display import Displayed
from symcold.chain.model import Model
from symcold.scenario.scenario import Scenario


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Displayed):
    """A lot size `Q` (kg), a number of shipments `n`, and what follows from them.

    Costs are in €/yr, peaks in kg, `kwh` in kWh/yr by site, and `emissions` in kg CO2e/yr.
    `violated` names the constraints that the plan breaks. `optimality` says how an optimum was
    established, and is None for a plan that was only costed. Plans come from `evaluate` and
    `optimize`.
    """

    model: Model
    scenario: Scenario
    Q: Any
    n: Any
    total: Any
    costs: Mapping[str, Any]
    feasible: Any
    violated: tuple[str, ...]
    peak_vendor: Any
    peak_buyer: Any
    kwh: Mapping[str, Any]
    emissions: Any
    by_site: Mapping[str, Any]
    by_payer: Mapping[str, Any]
    optimality: str | None = None
    _tight: tuple[str, ...] = ()
    _free: tuple[Any, ...] = ()
    _find_binding: Callable[["Plan"], tuple[str, ...]] | None = field(default=None)

    @property
    def policy(self) -> str:
        """The policy's name."""
        return self.model.policy.name

    @cached_property
    def binding(self) -> tuple[str, ...]:
        """The constraints that hold with equality or, at an optimum, rule out a cheaper plan."""
        return self._tight if self._find_binding is None else self._find_binding(self)

    def to_dict(self) -> dict[str, Any]:
        """The plan in plain numbers, lists and text, as `--json` prints it."""
        keys = (
            *("policy", "Q", "n", "total", "costs", "feasible", "peak_vendor", "peak_buyer", "kwh"),
            *("emissions", "by_site", "by_payer", "violated", "binding", "optimality"),
        )
        return {key: _plain(getattr(self, key)) for key in keys}

    def __repr__(self) -> str:
        if not isinstance(self.total, float):
            return f"<Plan {self.policy}: an array of shape {self.total.shape}>"
        fault = "" if self.feasible else f", infeasible ({', '.join(self.violated)})"
        return (
            f"<Plan {self.policy}: Q = {self.Q:.10g}, n = {self.n}, {self.total:.2f} €/yr{fault}>"
        )


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return list(value)
    return value.tolist() if hasattr(value, "tolist") else value
