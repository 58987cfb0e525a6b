"""Scenarios from presets."""

import os
from collections.abc import Iterable

from symcold.algebra.parameter import Parameter
from symcold.errors import SymcoldError, suggestion
from symcold.scenario.presets import PRESETS
from symcold.scenario.scenario import Scenario


def load_scenario(
    source: str | os.PathLike[str], *, parameters: Iterable[Parameter] = ()
) -> Scenario:
    """Load a preset by name."""
    name = str(source)
    if name not in PRESETS:
        raise SymcoldError(f"unknown scenario {name!r}{suggestion(name, PRESETS)}")
    return Scenario(PRESETS[name], name=name, parameters=parameters)
