"""A named formula, with the steps that lead to it and the checks that back it."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy as sp

from symcold._display import Displayed
from symcold.errors import SymcoldError
from symcold.numeric.kernel import Function, lambdify
from symcold.scenario.parameters import DECISIONS
from symcold.scenario.scenario import Scenario
from symcold.symbolic.parameter import Parameter, parameters_in

if TYPE_CHECKING:
    from symcold.checking.verdict import Verdict

_WEAKEST_FIRST = ("refuted", "undecided", "agrees", "proved")
# Each proof takes about a second. The rest is for a busy machine, which must not change a verdict.
_SECONDS = 60


@dataclass(frozen=True)
class Step:
    """A plain sentence, and perhaps the expression or relation that it leads to.

    `lhs` is the LaTeX of what the expression equals, or "".
    """

    text: str
    lhs: str = ""
    expression: sp.Basic | None = None


@dataclass(frozen=True)
class Result:
    """What a derivation arrives at, and where that holds."""

    lhs: str
    formula: sp.Basic
    conditions: tuple[sp.Rel, ...] = ()


@dataclass(frozen=True)
class Claim:
    """An identity on which a result rests. It holds under the result's conditions and its own."""

    left: sp.Expr
    right: sp.Expr
    assuming: tuple[sp.Rel, ...] = ()


# Work is done only as far as it is read, so a result yielded early costs no steps and no claims.
Working = Iterator[Step | Result | Claim]


def never_negative(expression: sp.Expr, *assuming: sp.Rel) -> Claim:
    """An inequality, as an identity that the checker can prove."""
    return Claim(sp.Max(expression, 0, evaluate=False), expression, assuming)


def claims_of(work: Working) -> Iterator[Claim]:
    return (item for item in work if isinstance(item, Claim))


class Derivation(Displayed):
    """A formula of the catalogue. Nothing is worked out until it is asked for.

    >>> import symcold as sc
    >>> lot = sc.derivation("standard.l4l.Q_opt")
    >>> lot.title
    'Best lot size in the standard model, lot-for-lot (Eq. 8)'
    >>> lot.verdict.status
    'proved'
    """

    def __init__(self, name: str, title: str, work: Callable[[], Working]) -> None:
        self.name = name
        self.title = title
        self._work = work

    @property
    def lhs(self) -> str:
        """The LaTeX of the left-hand side, or "" if the formula is a relation."""
        return self._result.lhs

    @property
    def formula(self) -> sp.Basic:
        """An expression in the built-in parameters, or a relation between them."""
        return self._result.formula

    @property
    def conditions(self) -> tuple[sp.Rel, ...]:
        """What must hold, beyond the parameters' domain, for the formula to be true."""
        return self._result.conditions

    @cached_property
    def steps(self) -> tuple[Step, ...]:
        """The steps from the model to the formula, each with `text`, `lhs` and `expression`."""
        return tuple(item for item in self._work() if isinstance(item, Step))

    @property
    def verdict(self) -> "Verdict":
        """Check each identity on which the formula rests, now, and return the weakest verdict."""
        from symcold.catalogue.check import check

        first, *others = claims_of(self._work())
        claims = [first, *(claim for claim in others if claim.left != claim.right)]
        verdicts = (
            check(c.left, c.right, assuming=(*self.conditions, *c.assuming), time_limit=_SECONDS)
            for c in claims
        )
        weakest = min(verdicts, key=lambda verdict: _WEAKEST_FIRST.index(verdict.status))
        if len(claims) == 1:
            return weakest
        scope = f"all {len(claims)} identities are proved, and in the first"
        if weakest.status != "proved":
            scope = f"in the weakest of {len(claims)} identities"
        return replace(weakest, reason=f"{scope} {weakest.reason}")

    def at(self, scenario: Scenario, *, Q: Any = None, n: Any = None) -> float | bool:
        """The formula's value, or a relation's truth, in a scenario that meets the conditions.

        `Q` and `n` are needed where the formula holds them. An equation gives its left side less
        its right, which is zero where it holds.

        >>> import symcold as sc
        >>> meat = sc.load_scenario("chilled-meat")
        >>> round(sc.derivation("standard.cs.Q_opt").at(meat, n=3), 1)
        254.6
        """
        if not isinstance(scenario, Scenario):
            raise SymcoldError(
                f"expected a scenario from symcold.load_scenario, not {scenario!r:.60}"
            )
        given = {"Q": Q, "n": n}
        plan = {x: x.check(given[x.name]) for x in DECISIONS if given[x.name] is not None}
        parameters, function = self._numeric
        if missing := [x.name for x in DECISIONS if x in parameters and x not in plan]:
            raise SymcoldError(f"{self.name} needs a value for {' and '.join(missing)}")
        value, *met = function(*(plan.get(x) or scenario[x.name] for x in parameters))
        for condition, holds in zip(self.conditions, met, strict=True):
            if not holds:
                raise SymcoldError(f"{self.name} holds only if {_shown(condition)}")
        if math.isnan(value):
            raise SymcoldError(f"{self.name} cannot be computed at these values")
        return float(value) if isinstance(self.formula, sp.Expr | sp.Eq) else bool(value)

    @cached_property
    def _numeric(self) -> tuple[tuple[Parameter, ...], Function]:
        formula = self.formula
        parts = [formula.lhs - formula.rhs if isinstance(formula, sp.Eq) else formula]
        parameters = parameters_in(*parts, *self.conditions)
        return parameters, lambdify(parameters, [*parts, *self.conditions])

    @cached_property
    def _result(self) -> Result:
        return next(item for item in self._work() if isinstance(item, Result))

    def __str__(self) -> str:
        lines = [f"{self.name}: {self.title}"]
        for number, step in enumerate(self.steps, start=1):
            lines.append(f"{number:>3}. {step.text}")
            if step.expression is not None:
                left = f"{step.lhs} = " if step.lhs and "\\" not in step.lhs else ""
                lines.append(f"       {re.sub('[{}]', '', left)}{_shown(step.expression)}")
        lines.append(f"Result: {_shown(self.formula)}")
        if self.conditions:
            lines.append(f"Provided that: {'; '.join(map(_shown, self.conditions))}")
        return "\n".join(lines)

    def __repr__(self) -> str:
        return f"<Derivation {self.name}: {self.title}>"


def _shown(formula: sp.Basic) -> str:
    return f"{formula.lhs} = {formula.rhs}" if isinstance(formula, sp.Eq) else str(formula)
