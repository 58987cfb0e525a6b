"""Scenarios from presets and from TOML files."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from symcold.errors import SymcoldError, suggestion
from symcold.scenario.io.toml_reader import read_toml
from symcold.scenario.io.toml_writer import DECLARATION_TEXTS, FORMAT_VERSION
from symcold.scenario.names import FILE_KEYS, fold
from symcold.scenario.numerals import quoted
from symcold.scenario.presets import PRESETS
from symcold.scenario.scenario import Scenario
from symcold.symbolic.parameter import Parameter

_MAX_BASES = 20


def load_scenario(
    source: str | os.PathLike[str], *, parameters: Iterable[Parameter] = ()
) -> Scenario:
    """Load a preset by name, or a TOML file by path.

    `parameters` declares parameters of your own that the file sets without declaring them.

    >>> load_scenario("chilled-meat")["price"]
    40.0
    """
    if not isinstance(source, str | os.PathLike):
        raise SymcoldError(f"a scenario is a preset's name or a path, not {quoted(source)}")
    return _load(source, tuple(parameters), ())


def _load(
    source: str | os.PathLike[str], parameters: tuple[Parameter, ...], users: tuple[Path, ...]
) -> Scenario:
    """`users` are the files that build on this source, the nearest last."""
    if isinstance(source, str) and source in PRESETS:
        return Scenario(PRESETS[source], name=source, parameters=parameters)
    path = (users[-1].parent if users else Path()) / os.path.expanduser(source)
    if not os.path.exists(path):
        hint = suggestion(str(source), PRESETS) or f" ({', '.join(PRESETS)})"
        owner = f"{users[-1]}: base " if users else "scenario "
        raise SymcoldError(f"{owner}{str(source)[:300]!r} is neither a file nor a preset{hint}")
    if any(path.samefile(user) for user in users):
        raise SymcoldError(f"{path} is its own base")
    if len(users) > _MAX_BASES:
        raise SymcoldError(f"{users[0]} has a chain of more than {_MAX_BASES} bases")

    values = read_toml(path)
    with _naming(path):
        about = _take_file_keys(values, parameters)
        if not values and not about:
            raise SymcoldError("the file is empty; `symcold init` writes one to start from")
    base = _load(about["base"], parameters, (*users, path)) if "base" in about else Scenario()
    with _naming(path):
        scenario = Scenario(base, name=about.get("name", path.stem))
        declarations = about.get("parameters", {})
        for name in declarations:
            scenario = scenario.declare(_declaration(name, declarations, scenario))
        for key, value in values.items():
            if isinstance(value, dict):
                raise SymcoldError(f"[{key}] is not known; NAME = value lines need no section")
        return scenario.declare(*parameters).replace(values)


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except SymcoldError as error:
        raise SymcoldError(f"{path}: {error}") from None


def _take_file_keys(values: dict[str, Any], parameters: tuple[Parameter, ...]) -> dict[str, Any]:
    """Remove and check the entries that are not parameter values."""
    declared = values.get("parameters")
    own = {*(declared if isinstance(declared, dict) else ()), *map(str, parameters)}
    about: dict[str, Any] = {}
    for key in [key for key in values if fold(key) in FILE_KEYS and key not in own]:
        if fold(key) in about:
            raise SymcoldError(f"{fold(key)} is given twice")
        about[fold(key)] = values.pop(key)
    version = about.get("format_version", FORMAT_VERSION)
    if str(version).removesuffix(".0") != str(FORMAT_VERSION):
        raise SymcoldError(
            f"format_version = {quoted(version)}: this release of symcold reads version "
            f"{FORMAT_VERSION}; a later version needs a later release"
        )
    for key, kind, words in (
        ("name", str, "text"),
        ("base", str, "text"),
        ("parameters", dict, ""),
    ):
        if key in about and not isinstance(about[key], kind):
            rule = f"{words} in quotes" if words else "sections such as [parameters.NAME]"
            raise SymcoldError(f"{key} = {quoted(about[key])}: must be {rule}")
    return about


def _declaration(
    name: str, declarations: dict[str, Any], scenario: Scenario, depth: int = 0
) -> Parameter:
    """The parameter that the section [parameters.NAME] declares."""
    section, fields = f"[parameters.{name}]", declarations[name]
    if not isinstance(fields, dict):
        raise SymcoldError(f"{name} must come before [parameters], which only holds declarations")
    for key, value in fields.items():
        if key not in (*DECLARATION_TEXTS, "default"):
            hint = suggestion(key, DECLARATION_TEXTS) or "; values go above the first section"
            raise SymcoldError(f"{section} has the unknown key {quoted(key)}{hint}")
        if key != "default" and not isinstance(value, str):
            raise SymcoldError(f"{section}: {key} must be text in quotes")
    default = fields.get("default")
    if isinstance(default, str) and default in declarations:
        if depth > _MAX_BASES:
            raise SymcoldError(f"{section}: the defaults refer to each other in a circle")
        default = _declaration(default, declarations, scenario, depth + 1)
    elif isinstance(default, str):
        default = scenario.resolve(default)[0]
    return Parameter(name, **{**fields, "default": default})
