"""Make a refutation easy to follow: a simple point, both values, and a short difference."""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any

import mpmath
import sympy as sp

from symcold.checking.arithmetic import (
    Number,
    UndefinedError,
    UnsettledError,
    inexact,
    sign,
    subtract,
)
from symcold.checking.evaluation import Point, evaluate
from symcold.checking.point_comparison import Comparison, compare_at
from symcold.checking.region import Region, allows
from symcold.checking.sampling import short
from symcold.symbolic.named import Named

_SHORT = 80
_NEAR_MISS = "the values differ by only {} of their size; typed decimals count as exact"
_SIMPLE = [Fraction(value) for value in (1, 2, 3, 4, 5, 10, "1/2", -1, 100, 1000)]


def simpler_points(
    point: Point,
    found: Comparison,
    compare: Callable[[Point], Comparison],
    region: Region,
    typical: Point,
) -> Iterator[tuple[Point, Comparison]]:
    """Ever simpler counterexamples, in which the difference stays as easy to see."""
    visible = min(found.gap / 10, mpmath.mpf("1e-4"))
    for symbol in 2 * list(point):
        value = point[symbol]
        nearby = (short(value, 1), short(2 * value, 1), short(value / 2, 1))
        for simpler in (typical[symbol], *_SIMPLE, *nearby, *(short(value, k) for k in (2, 4, 6))):
            if simpler == value:
                break
            moved = {**point, symbol: simpler}
            if allows(symbol, simpler) and not region.broken(moved):
                result = compare(moved)
                if result.finding == "different" and result.gap >= visible:
                    point = moved
                    yield point, result
                    break


def by_name(point: Point, region: Region) -> dict[str, float]:
    """The point with the symbols that the assumptions fix, as plain numbers."""
    values = dict(point)
    for symbol, formula in region.fixed:
        try:
            with mpmath.workdps(30):
                values[symbol] = evaluate(formula, point)
        except (UndefinedError, UnsettledError):
            continue
    named = {symbol.name: _plain(value) for symbol, value in values.items()}
    return {name: value for name, value in sorted(named.items()) if value is not None}


def described(point: Point, found: Comparison, region: Region) -> dict[str, Any]:
    """The fields of a verdict that state a counterexample."""
    digits = _digits_to_show(found)
    claim, reference = (_show(value, digits) for value in (found.claim, found.reference))
    return {
        "status": "refuted",
        "reason": f"the claim gives {claim} where the reference gives {reference}",
        "counterexample": by_name(point, region),
        "claim_value": _plain(found.claim),
        "reference_value": _plain(found.reference),
        "notes": (_NEAR_MISS.format(mpmath.nstr(found.gap, 2)),) if found.gap < 1e-3 else (),
    }


def described_truth(point: Point, found: Comparison, region: Region) -> dict[str, Any]:
    """The same for two inequalities, whose values are 1 where they hold and 0 where they fail."""
    claim, reference = ("holds", "fails") if found.claim else ("fails", "holds")
    return {
        "status": "refuted",
        "reason": f"the claim {claim} where the reference {reference}",
        "counterexample": by_name(point, region),
        "notes": (),
    }


def described_statement(
    point: Point, statement: sp.Basic, region: Region, explained: Callable[[str, str], str]
) -> dict[str, Any]:
    """The same for a statement, with the two sides of the inequality that fails."""
    links = [link for link in sp.And.make_args(statement) if link.is_Relational]
    fields = {"status": "refuted", "counterexample": by_name(point, region), "notes": ()}
    for link in links:
        found = compare_at(region.restrict(link.lhs), region.restrict(link.rhs), point, 30)
        if found.claim is None or found.reference is None:
            continue
        is_tie = found.finding == "equal" or abs(subtract(found.claim, found.reference)) < 1e-30
        side = 0 if is_tie else sign(subtract(found.claim, found.reference), 0)
        if not link.func(side, 0):
            digits = 6 if is_tie else _digits_to_show(found)
            values = (found.reference if is_tie else found.claim, found.reference)
            reason = explained(*(_show(value, digits) for value in values))
            return fields | {
                "reason": f"in {link}, {reason}" if len(links) > 1 else reason,
                "claim_value": _plain(values[0]),
                "reference_value": _plain(values[1]),
            }
    return fields | {"reason": "the statement fails"}


def _digits_to_show(found: Comparison) -> int:
    return min(60, max(6, 3 - int(mpmath.log10(found.gap))))


def short_forms(claim: sp.Expr, reference: sp.Expr, region: Region) -> Iterator[dict[str, str]]:
    """The difference and the ratio, where short. Each later answer improves on the one before."""
    best: dict[str, str] = {}
    folded = [_with_names_as_symbols(side, region) for side in (claim, reference)]
    unfolded = [region.restrict(side) for side in (claim, reference)]
    for tidy in (sp.factor_terms, sp.factor):
        for left, right in dict.fromkeys([tuple(folded), tuple(unfolded)]):
            # Anything much longer than a side explains nothing.
            limit = min(_SHORT, 12 + max(len(str(left)), len(str(right))))
            forms = {"difference": left - right, "ratio": left / right if right != 0 else sp.nan}
            for name, form in forms.items():
                tidied = tidy(form)
                text = str(tidied)
                if not tidied.has(sp.nan, sp.zoo) and len(text) < len(best.get(name, " " * limit)):
                    best[name] = text
                    yield dict(best)


def _with_names_as_symbols(expression: sp.Expr, region: Region) -> sp.Expr:
    """A name stays folded unless an assumption fixes a symbol in it."""
    fixed = {symbol for symbol, _ in region.fixed}
    names = {
        named: sp.Symbol(str(named), positive=named.is_positive or _is_nearly_positive(named))
        for named in expression.atoms(Named)
        if not named.shown and not named.free_symbols & fixed
    }
    return expression.xreplace(names).subs(region.fixed)


def _is_nearly_positive(named: Named) -> bool | None:
    """A sum of symbols >= 0 is zero only in a corner, and its roots cancel if that is left out."""
    return (
        all(term.is_Symbol and term.is_nonnegative for term in sp.Add.make_args(named.body)) or None
    )


def _plain(value: Number) -> float | None:
    if isinstance(value, mpmath.mpc):
        return None
    if type(value) is not Fraction:
        return float(value)
    if abs(value) > 1e308:
        return math.inf if value > 0 else -math.inf
    return int(value) if value.denominator == 1 else float(value)


def _show(value: Number, digits: int) -> str:
    with mpmath.workdps(digits + 10):
        if isinstance(value, mpmath.mpc):
            return f"the complex number {mpmath.nstr(value, 6).strip('()').replace('j', 'i')}"
        return mpmath.nstr(inexact(value), digits, max_fixed=max(digits, 12)).removesuffix(".0")
