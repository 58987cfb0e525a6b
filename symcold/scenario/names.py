"""From a name as someone typed it to the parameters that it stands for."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

from symcold.errors import SymcoldError, suggestion
from symcold.scenario.parameters import BOTH_SITES, BUILT_IN, DECISIONS
from symcold.symbolic.parameter import Parameter

# The keys of a scenario file that are not parameters.
FILE_KEYS = ("format_version", "name", "base", "parameters")

_GREEK = str.maketrans({"α": "alpha", "β": "beta", "μ": "mu", "φ": "phi"})
_BUILT_IN = {parameter.name: parameter for parameter in BUILT_IN}


def fold(name: str) -> str:
    """A name without its letter case, and with underscores between its words."""
    plain = unicodedata.normalize("NFKC", name).casefold().translate(_GREEK)
    return re.sub(r"[\s-]+", "_", plain.strip())


class Names:
    """The built-in parameters and a user's `own`, under every spelling of their names."""

    def __init__(self, own: Iterable[Parameter] = ()) -> None:
        self.own = tuple(own)
        self.declared = _BUILT_IN | {parameter.name: parameter for parameter in self.own}
        self.spellings: dict[str, tuple[Parameter, ...]] = dict(BOTH_SITES)
        for parameter in (*DECISIONS, *BUILT_IN, *self.own):
            for name in dict.fromkeys((parameter.name, parameter.long_name)):
                if name in self.spellings or name in FILE_KEYS:
                    raise SymcoldError(f"cannot declare {parameter}: the name {name} is taken")
                self.spellings[name] = (parameter,)
        self._folded: dict[str, set[tuple[Parameter, ...]]] = {}
        for name, parameters in self.spellings.items():
            self._folded.setdefault(fold(name), set()).add(parameters)

    def including(self, parameters: Iterable[Parameter]) -> "Names":
        """These names and those of more parameters."""
        added: dict[str, Parameter] = {}
        for parameter in parameters:
            if not isinstance(parameter, Parameter):
                raise SymcoldError(f"cannot declare {parameter!r}: it is not a symcold.Parameter")
            known = self.declared.get(parameter.name)
            if known == parameter or parameter in DECISIONS:
                continue
            if parameter.name in _BUILT_IN:
                raise SymcoldError(f"cannot declare {parameter}: the name {parameter} is taken")
            if known is not None and known.unit != parameter.unit:
                raise SymcoldError(
                    f"{parameter} is declared twice, in {known.unit} and in {parameter.unit}"
                )
            if added.setdefault(parameter.name, parameter) != parameter:
                raise SymcoldError(f"{parameter} is declared twice, in different ways")
            if isinstance(parameter.default, Parameter):
                for other in self.including([parameter.default]).own:
                    if other.name not in self.declared:
                        added.setdefault(other.name, other)
        if not added:
            return self
        return Names(({parameter.name: parameter for parameter in self.own} | added).values())

    def find(self, key: Any) -> tuple[Parameter, ...]:
        """What a name stands for, decisions included; nothing if it is unknown or ambiguous."""
        name = key.name if isinstance(key, Parameter) else str(key)
        exact = self.spellings.get(name) or self.spellings.get(name.strip())
        if exact:
            return exact
        matches = self._folded.get(fold(name), ())
        return next(iter(matches)) if len(matches) == 1 else ()

    def resolve(self, key: Any) -> tuple[Parameter, ...]:
        """The parameters that a name sets: one, or one per site."""
        found = self.find(key)
        if not found:
            name = str(key)[:80]
            settable = [text for text, meant in self.spellings.items() if meant[0] not in DECISIONS]
            raise SymcoldError(f"unknown parameter {name!r}{suggestion(name, settable)}")
        if found[0].name not in self.declared:
            raise SymcoldError(
                f"{found[0]} ({found[0].meaning}) is a decision, not a parameter: "
                "the optimiser chooses it, and `cost` or evaluate() takes a given plan"
            )
        return found


BUILT_IN_NAMES = Names()
