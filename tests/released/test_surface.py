"""Whatever a release made public is still there. Each JSON file here records one release."""

import json
from pathlib import Path

import pytest
import surface

import symcold as sc

RELEASES = [
    json.loads(path.read_text(encoding="utf-8")) for path in Path(__file__).parent.glob("*.json")
]
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD", "VAR_POSITIONAL")


def breaks(released, current):
    """Why a call that fitted the released signature could fail, or mean something else, now."""
    old, new = ({x.split()[0]: x.split(maxsplit=2)[1:] for x in xs} for xs in (released, current))
    found = [f"{name} is newly required" for name in new.keys() - old if new[name][1] == "required"]
    found = [text for text in found if not new[text.split()[0]][0].startswith("VAR_")]
    for place, (name, (kind, default)) in enumerate(old.items()):
        if name not in new:
            found.append(f"{name} is gone")
        elif kind in POSITIONAL and (list(new).index(name) != place or new[name][0] != kind):
            found.append(f"{name} has moved")
        elif default not in ("required", new[name][1]):
            found.append(f"{name} has another default")
    return found


@pytest.mark.parametrize(
    ("current", "expected"),
    [
        (["a POSITIONAL_OR_KEYWORD None", "b KEYWORD_ONLY 1", "c KEYWORD_ONLY 2"], []),
        (["a POSITIONAL_OR_KEYWORD required"], ["b is gone"]),
        (["a KEYWORD_ONLY required", "b KEYWORD_ONLY 2"], ["a has moved", "b has another default"]),
        (
            ["a POSITIONAL_OR_KEYWORD required", "b KEYWORD_ONLY 1", "c KEYWORD_ONLY required"],
            ["c is newly required"],
        ),
    ],
)
def test_what_counts_as_a_break(current, expected):
    assert breaks(["a POSITIONAL_OR_KEYWORD required", "b KEYWORD_ONLY 1"], current) == expected


def test_names_and_signatures():
    current = surface.python_surface()
    for release in RELEASES:
        assert release["python"].keys() - current == set()
        called = {name: x for name, x in release["python"].items() if x is not None}
        assert {name: why for name in called if (why := breaks(called[name], current[name]))} == {}


def test_flags():
    current = surface.flags()
    for release in RELEASES:
        for command, flags in release["flags"].items():
            assert set(flags) <= set(current[command]), command


@pytest.mark.parametrize(("command", "keys"), [x for one in RELEASES for x in one["json"].items()])
def test_json_keys(command, keys):
    assert set(keys) - set(surface.json_keys(command)) == set()


def test_formula_names():
    assert RELEASES
    for release in RELEASES:
        assert set(release["formulas"]) <= set(sc.formula_names())
