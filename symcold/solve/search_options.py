"""The keywords that steer a search. Every function that optimises takes them."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any, TypeVar

from symcold.errors import SymcoldError

Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Search:
    """The keywords with their defaults. `optimize` documents them."""

    fix: Mapping[Any, Any] | None = None
    time_limit: float | None = None
    n_min: int = 1
    n_max: int | None = None
    Q_max: float | None = None
    continuous: bool = False
    capacity: bool = True
    free: Mapping[Any, tuple[Any, Any]] | None = None

    def given(self) -> dict[str, Any]:
        """The keywords that ask for something other than the default."""
        asked = {name: value for name, value in vars(self).items() if value != _DEFAULTS[name]}
        return {name: value for name, value in asked.items() if value != {}}

    def allow(self, *names: str, what: str) -> None:
        """Refuse every keyword but `names`, so that none is ignored in silence."""
        for name in self.given():
            if name not in names:
                raise SymcoldError(f"{name} does not apply to {what}")


_DEFAULTS = {field.name: field.default for field in fields(Search)}


def lists_search_keywords(function: Function) -> Function:
    """Show the keywords in place of `**search` in the signature, for `help` and completion."""
    signature = inspect.signature(function)
    own = [x for x in signature.parameters.values() if x.kind is not x.VAR_KEYWORD]
    shared = [x.replace(kind=x.KEYWORD_ONLY) for x in inspect.signature(Search).parameters.values()]
    function.__signature__ = signature.replace(parameters=own + shared)  # type: ignore[attr-defined]
    return function
