"""The order of work in a check: a few points, a proof, then many more points."""

import contextlib
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import sympy as sp

from symcold.algebra.checking import refutation
from symcold.algebra.checking.arithmetic import UnsupportedError
from symcold.algebra.checking.comparison import Comparison, compare_at, digits_compared
from symcold.algebra.checking.dimensions import Conventions, units_of
from symcold.algebra.checking.evaluation import Point
from symcold.algebra.checking.proof import prove
from symcold.algebra.checking.region import Region, show
from symcold.algebra.checking.sampling import Sampler
from symcold.algebra.timelimit import last_within, within
from symcold.algebra.verdict import Verdict, show_point

_POINTS_BEFORE_PROOF = 40
_POINTS_BEFORE_PROOF_OF_INTEGRALS = 4
_FEWEST_POINTS = 8
_SECONDS_TO_SIMPLIFY = 2.0


@dataclass(frozen=True)
class Question:
    """Does `claim` equal `reference` wherever the `conditions` hold?

    `typical` values centre the search. `prepare` rewrites a side, without changing its value, so
    that it is easier to prove things about. The points are computed without it, and so test it.
    """

    claim: sp.Expr
    reference: sp.Expr
    conditions: tuple[sp.Basic, ...] = ()
    typical: Mapping[sp.Symbol, float] = field(default_factory=dict)
    conventions: Conventions = field(default_factory=Conventions)
    prepare: Callable[[sp.Expr], sp.Expr] = lambda side: side


def verdicts(question: Question, deadline: float) -> Iterator[Verdict]:
    """Ever better verdicts, each of them true, so that the work can be cut off at any moment.

    `deadline` is on the clock of `time.time`, which processes share.
    """
    verdict = Verdict(
        status="undecided",
        reason="the time limit passed before enough points were compared",
        claim=str(question.claim),
        reference=str(question.reference),
        assumptions=tuple(map(show, question.conditions)),
    )
    yield verdict
    for changes in _Check(question, deadline).findings():
        yield (verdict := replace(verdict, **changes))


class _Check:
    def __init__(self, question: Question, deadline: float) -> None:
        self._question, self._deadline = question, deadline
        self._given = (question.claim, question.reference)
        self._region = Region.of(self._given, question.conditions)
        self._claim, self._reference = self._sides = [self._region.restrict(s) for s in self._given]
        self._digits = digits_compared(*self._sides)
        self._sampler = Sampler(self._region, self._sides, question.typical)
        self._points = self._sampler.points()
        self._tally = Counter[str]()
        self._examples: dict[str, Point] = {}
        self._unsupported = ""
        self._refuted: tuple[Point, Comparison] | None = None

    def findings(self) -> Iterator[dict[str, Any]]:
        """Changes to the verdict."""
        units = units_of(*self._given, self._question.conventions)
        yield dict(zip(("claim_unit", "reference_unit", "dimension_problems"), units, strict=True))
        has_integrals = any(side.has(sp.Integral) for side in self._sides)
        first = _POINTS_BEFORE_PROOF_OF_INTEGRALS if has_integrals else _POINTS_BEFORE_PROOF
        yield from self._sample(first, self._left() / 5)
        proof = self._attempt(self._prove, self._left() * 0.6)
        if not proof:
            yield from self._sample(None, self._left() * 0.9)
            proof = self._attempt(self._simplify, min(self._left() * 0.9, _SECONDS_TO_SIMPLIFY))
        if self._refuted:
            yield from self._explain(*self._refuted)
        elif proof:
            yield {"status": "proved", "reason": proof, "notes": self._notes()}
        else:
            yield self._standing(finished=True)

    def _left(self) -> float:
        return self._deadline - time.time()

    def _compare(self, point: Point) -> Comparison:
        return compare_at(self._claim, self._reference, point, self._digits)

    def _sample(self, count: int | None, seconds: float) -> Iterator[dict[str, Any]]:
        stop = time.time() + seconds
        while not self._refuted and self._tally.total() != count and time.time() < stop:
            try:
                if (point := next(self._points, None)) is None:
                    return
                found = self._compare(point)
            except UnsupportedError as error:
                self._unsupported, self._points = str(error), iter(())
                return
            kind: str = found.finding
            if kind == "different":
                self._refuted = point, found
                yield refutation.described(point, found, self._region)
                return
            if kind == "undefined":
                kind = "reference" if found.reference is None else "claim"
            self._tally[kind] += 1
            self._examples.setdefault(kind, point)
            yield self._standing(finished=False)

    def _attempt(self, method: Callable[[], str | None], seconds: float) -> str | None:
        """An identity is not called proved of sides that were found to have no values."""
        is_empty = not self._tally["equal"] and not self._tally["unsettled"]
        if self._refuted or self._tally["complex"] or (is_empty and not self._unsupported):
            return None
        try:
            return within(seconds, method)
        except Exception:  # A timeout, or any of the many ways in which SymPy gives up.
            return None

    def _prove(self) -> str | None:
        sides = self._sides
        if self._claim != self._reference:
            sides = [self._region.restrict(self._question.prepare(side)) for side in self._given]
        return prove(sides[0], sides[1], self._region)

    def _simplify(self) -> str | None:
        """SymPy's heuristics, trusted only for smooth formulas that also agreed at every point."""
        difference = self._claim - self._reference
        switches = (sp.floor, sp.ceiling, sp.Mod, sp.Piecewise, sp.Heaviside, sp.Min, sp.Max)
        if sp.count_ops(difference) > 60 or difference.has(*switches):
            return None
        return "SymPy simplifies the difference to 0" if sp.simplify(difference) == 0 else None

    def _standing(self, *, finished: bool) -> dict[str, Any]:
        """What the points so far amount to."""
        equal, total = self._tally["equal"], self._tally.total()
        changes = {
            "points": equal,
            "digits": self._digits if equal else None,
            "notes": self._notes(),
        }
        is_exhausted = finished and equal == total and next(self._points, None) is None
        if equal >= (1 if is_exhausted else _FEWEST_POINTS) and 4 * equal >= total:
            where = f" at {equal} point{'s' * (equal > 1)}" if self._region.symbols else ""
            reason = f"the sides match to {self._digits} digits{where}; no proof was found"
            return {**changes, "status": "agrees", "reason": reason}
        if self._unsupported:
            reason = f"no proof was found, and {self._unsupported} cannot be evaluated"
        elif total and 4 * equal < total:
            reason = f"the sides could be compared at only {equal} of {total} points"
        elif finished and not total and next(self._points, None) is None:
            reason = "no point was found that meets the assumptions"
        else:
            reason = "the time limit passed before enough points were compared"
        return {**changes, "status": "undecided", "reason": reason}

    def _notes(self) -> tuple[str, ...]:
        troubles = {
            "claim": "the claim is undefined",
            "reference": "the reference is undefined",
            "complex": "neither side is real",
            "unsettled": "the values could not be settled",
        }
        notes = []
        for kind, trouble in troubles.items():
            if count := self._tally[kind]:
                example = show_point(refutation.by_name(self._examples[kind], self._region))
                where = f" at {count} of {self._tally.total()} points tried"
                such = f", such as {example}" if example and len(example) < 100 else ""
                notes.append(trouble + (where + such if self._region.symbols else ""))
        return tuple(notes)

    def _explain(self, point: Point, found: Comparison) -> Iterator[dict[str, Any]]:
        stop = time.time() + min(self._left() / 2, 2)

        def compare(moved: Point) -> Comparison:
            return self._compare(moved) if time.time() < stop else Comparison("unsettled")

        typical = self._sampler.typical
        for simpler in refutation.simpler_points(point, found, compare, self._region, typical):
            yield refutation.described(*simpler, self._region)
        with contextlib.suppress(Exception):  # As in _attempt; the refutation stands without it.
            seconds = min(self._left() * 0.9, 1.0)
            yield last_within(seconds, refutation.short_forms, *self._given, self._region)
