"""NAME=VALUE settings from the command line."""

from collections.abc import Iterable

from symcold.errors import SymcoldError
from symcold.scenario.numerals import quoted
from symcold.scenario.scenario import Scenario


def split_settings(settings: Iterable[str]) -> list[tuple[str, str]]:
    """The name and the value of each "NAME=VALUE"."""
    pairs = []
    for setting in settings:
        name, _, value = (part.strip() for part in setting.partition("="))
        if not name or not value:
            raise SymcoldError(f"{quoted(setting)} must have the form NAME=VALUE, as in T_W=7")
        pairs.append((name, value.strip("\"'")))
    return pairs


def apply_settings(scenario: Scenario, settings: Iterable[str]) -> Scenario:
    """A copy of the scenario with all settings applied together.

    >>> apply_settings(Scenario(), ["D=6 t/yr", "production_rate=9000"])
    Scenario({'D': 6000, 'P': 9000}, name='')
    """
    return scenario.changed(list(split_settings(settings)))
