"""A kernel's functions of single floats, from the cache where they have been generated before."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from symcold.numeric import code_cache, scalar_bodies
from symcold.numeric.kernel import Function, Kernel


@dataclass(frozen=True)
class ScalarCode:
    """Both functions raise ArithmeticError or ValueError for an inf or a NaN."""

    parameters: tuple[str, ...]
    _constants: Function
    body: Function
    # A module that defines all three. Code that calls a guard has none: it needs the expression.
    source: str = ""

    def constants(self, values: Mapping[str, float]) -> tuple[float, ...]:
        return self._constants([values[name] for name in self.parameters])


def scalar_code(key: Any, make: Callable[[], Kernel | None]) -> ScalarCode | None:
    """The code of the kernel that `make` gives, if any. `key` must determine that kernel."""
    entry = code_cache.entry_for("scalar", key)
    if (stored := code_cache.load(entry)) is not None:
        found: dict[str, Any] = {}
        exec(stored, found)
        return ScalarCode(found["PARAMETERS"], found["constants"], found["body"], stored.decode())
    if (kernel := make()) is None:
        return None
    names = tuple(symbol.name for symbol in kernel.parameters)
    if source := _source(constants=kernel.scalar_constants, body=kernel.scalar_body):
        source += f"PARAMETERS = {names!r}\n"
        code_cache.save(entry, source.encode())
    return ScalarCode(names, kernel.scalar_constants, kernel.scalar_body, source)


def _source(**functions: Function) -> str:
    lines = []
    for name, function in functions.items():
        for called in function.__code__.co_names:
            value = function.__globals__.get(called)
            homes = [x for x in (scalar_bodies, math) if getattr(x, called, ...) is value]
            if not homes:
                return ""
            lines.append(f"from {homes[0].__name__} import {called}\n")
        lines.append(inspect.getsource(function).replace(function.__name__, name, 1))
    return "".join(lines)
