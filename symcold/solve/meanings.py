"""What the names in a plan or in a table of results stand for, so that output can label them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from symcold.scenario.parameters import DECISIONS
from symcold.symbolic.parameter import Parameter, show_unit

_TEXTS = ("long_name", "latex", "unit", "domain")


@dataclass(frozen=True)
class Meanings:
    """The defaults are those of the two-site model. `parameters` are the user's own."""

    sense: str = "minimize"
    unit: str = "EUR/yr"
    decisions: Mapping[str, Parameter] = field(
        default_factory=lambda: {decision.name: decision for decision in DECISIONS}
    )
    parameters: Mapping[str, Parameter] = field(default_factory=dict)

    @property
    def noun(self) -> str:
        """What the total is."""
        return {"maximize": "profit", "minimize": "cost"}.get(self.sense, "value")

    @property
    def sign(self) -> int:
        """The total times this is best where it is least."""
        return -1 if self.sense == "maximize" else 1

    @property
    def bound(self) -> str:
        """What a plan's bound is."""
        return {"maximize": "upper bound", "minimize": "lower bound"}.get(self.sense, "bound")

    @property
    def shown_unit(self) -> str:
        return show_unit(self.unit)

    def with_unit(self, title: str) -> str:
        """Such as "Total cost (€/yr)"."""
        return f"{title} ({self.shown_unit})" if self.unit else title

    def attrs(self) -> dict[str, Any]:
        """For a DataFrame's `attrs`: plain text, which any file format can hold."""
        named = {"decisions": self.decisions, "parameters": self.parameters}
        declared = {key: _as_texts(parameters.values()) for key, parameters in named.items()}
        return {"sense": self.sense, "unit": self.unit, **declared}

    @classmethod
    def of_table(cls, table: Any) -> "Meanings":
        """From its `attrs`. Without them, only the two-site model's tables are recognised."""
        attrs, columns = table.attrs, set(table.columns)
        own, chosen = (
            {name: Parameter(name, **texts) for name, texts in attrs.get(key, {}).items()}
            for key in ("parameters", "decisions")
        )
        if "sense" in attrs:
            return cls(attrs["sense"], attrs["unit"], chosen, own)
        is_two_site = {"Q", "n"} <= columns or columns & {"policy", "sensitivity"}
        if is_two_site and "bound" not in columns:
            return cls(parameters=own)
        return cls("", "", {}, own)


def _as_texts(parameters: Iterable[Parameter]) -> dict[str, dict[str, str]]:
    return {x.name: {key: str(getattr(x, key)) for key in _TEXTS} for x in parameters}
