"""A named formula, with the steps that lead to it and the checks that back it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import sympy as sp

if TYPE_CHECKING:
    from symcold.algebra.verdict import Verdict

_WEAKEST_FIRST = ("refuted", "undecided", "agrees", "proved")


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


class Derivation:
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
        from symcold.theory.check import check

        verdicts = (
            check(item.left, item.right, assuming=(*self.conditions, *item.assuming))
            for item in self._work()
            if isinstance(item, Claim)
        )
        return min(verdicts, key=lambda verdict: _WEAKEST_FIRST.index(verdict.status))

    @cached_property
    def _result(self) -> Result:
        return next(item for item in self._work() if isinstance(item, Result))

    def __str__(self) -> str:
        lines = [f"{self.name}: {self.title}"]
        for number, step in enumerate(self.steps, start=1):
            lines.append(f"{number:>3}. {step.text}")
            if step.expression is not None:
                lines.append(f"       {step.expression}")
        lines.append(f"Result: {self.formula}")
        if self.conditions:
            lines.append(f"Provided that: {'; '.join(map(str, self.conditions))}")
        return "\n".join(lines)

    def __repr__(self) -> str:
        return f"<Derivation {self.name}: {self.title}>"
