"""An immutable, checked set of parameter values."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from symcold.algebra.domain import show_number
from symcold.algebra.parameter import Parameter
from symcold.errors import SymcoldError, suggestion
from symcold.scenario.parameters import BOTH_SITES, BUILT_IN, ORDERINGS


class Scenario(Mapping[str, float]):
    """Parameter values by short name, each inside its domain."""

    def __init__(
        self,
        values: Mapping[Any, Any] | None = None,
        /,
        *,
        name: str = "",
        parameters: Iterable[Parameter] = (),
    ) -> None:
        values = values or {}
        own = [*parameters, *(key for key in values if isinstance(key, Parameter))]
        self._declared = {parameter.name: parameter for parameter in (*BUILT_IN, *own)}
        self.name = name
        self._values = {
            parameter.name: parameter.check(value)
            for key, value in values.items()
            for parameter in self._resolve(key)
        }
        for smaller, larger in ORDERINGS:
            low, high = self._values.get(smaller.name), self._values.get(larger.name)
            if low is not None and high is not None and not low < high:
                raise SymcoldError(
                    f"{larger} = {show_number(high)}: must be above {smaller} = {show_number(low)}"
                )

    def _resolve(self, key: Any) -> tuple[Parameter, ...]:
        """The parameters that a name stands for: one, or one per site."""
        name = str(key)
        if name in self._declared:
            return (self._declared[name],)
        if name in BOTH_SITES:
            return BOTH_SITES[name]
        raise SymcoldError(f"unknown parameter {name!r}{suggestion(name, self._declared)}")

    def _without(self, *parameters: Parameter) -> "Scenario":
        dropped = {parameter.name for parameter in parameters}
        kept = {key: value for key, value in self._values.items() if key not in dropped}
        return Scenario(kept, name=self.name, parameters=self._declared.values())

    def declare(self, *parameters: Parameter) -> "Scenario":
        """A copy that also knows these parameters by name."""
        known = [*self._declared.values(), *parameters]
        return Scenario(self._values, name=self.name, parameters=known)

    def replace(self, changes: Mapping[Any, Any] | None = None, /, **more: Any) -> "Scenario":
        """A copy with some values changed. A `Parameter` as a key declares that parameter."""
        merged = {**self._values, **(changes or {}), **more}
        return Scenario(merged, name=self.name, parameters=self._declared.values())

    def __getitem__(self, key: Any) -> float:
        return self._values[str(key)]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)
