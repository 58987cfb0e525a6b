"""The gallery's problems, derived and solved, against numbers that are computed another way."""

from functools import cache
from pathlib import Path

import pytest

import symcold as sc

GALLERY = Path(__file__).parents[2] / "examples" / "problems"


@cache
def derived(name):
    problem, scenario = sc.load(GALLERY / f"{name}.toml")
    return problem, scenario, sc.derive(problem)


def test_equal_lots():
    _, scenario, solution = derived("equal-lots")
    assert solution.at(scenario) == pytest.approx({"q": 110.3355, "m": 5, "total": 1903.287})
