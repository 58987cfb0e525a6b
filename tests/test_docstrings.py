"""Each public function and class documents every argument, its result, and an example."""

import dataclasses
import inspect
import re

import pytest

import symcold as sc


def public():
    named = {name: getattr(sc, name) for name in sc.__all__}
    named |= {f"plots.{name}": getattr(sc.plots, name) for name in sc.plots.__all__}
    for name, kind in [x for x in named.items() if inspect.isclass(x[1])]:
        for member, value in vars(kind).items():
            is_public = member[0] != "_" and member not in getattr(kind, "__internal__", ())
            if is_public and (inspect.isfunction(value) or isinstance(value, classmethod)):
                named[f"{name}.{member}"] = getattr(kind, member)
    return {name: thing for name, thing in named.items() if callable(thing)}


def arguments(thing):
    """A result's class lists its attributes. `**search` stands for the keywords of `optimize`."""
    if inspect.isclass(thing) and issubclass(thing, Exception):
        return set()
    if thing in (sc.average, sc.average_sold):
        return {"expression"}
    names = set(inspect.signature(thing).parameters) - {"self"}
    if dataclasses.is_dataclass(thing):
        names -= set(getattr(thing, "__internal__", ()))
    if re.search(r"^\*\*search", thing.__doc__ and inspect.getdoc(thing), re.M):
        names = names - arguments(sc.optimize) | {"search"} | names & {"model", "scenario"}
    return names


def sections(thing):
    parts = re.split(r"^(\w+)\n-{3,}$", inspect.getdoc(thing), flags=re.M)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


@pytest.mark.parametrize(("name", "thing"), public().items())
def test_docstring(name, thing):
    found = sections(thing)
    heads = re.findall(
        r"^[^\s:][^:\n]*", found.get("Parameters", found.get("Attributes", "")), re.M
    )
    assert set(re.findall(r"\w+", " ".join(heads))) == arguments(thing)
    assert ">>> " in found.get("Examples", "")
    if not inspect.isclass(thing) and inspect.signature(thing).return_annotation is not None:
        assert found.get("Returns", "").strip()
