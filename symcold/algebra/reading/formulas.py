"""Whole formulas and conditions from text."""

import re

import sympy as sp

from symcold.algebra.reading.parser import Parser
from symcold.algebra.reading.spelling import plain
from symcold.algebra.reading.tokens import Tokens
from symcold.algebra.reading.vocabulary import Vocabulary
from symcold.errors import SymcoldError

_RELATIONS = {"<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge, "=": sp.Eq, "==": sp.Eq,
              "!=": sp.Ne}  # fmt: skip


def read_formula(text: str, vocabulary: Vocabulary) -> sp.Expr:
    """The expression that the text spells. A left-hand side such as "Q^* =" is only a label."""
    tokens = Tokens(plain(text))
    outermost = list(tokens.outermost())
    equals = [ahead for ahead, token in outermost if token.text in ("=", "==")]
    if len(equals) > 1:
        raise SymcoldError("the formula has more than one '='; check one step at a time")
    if equals:
        label = {token.text for ahead, token in outermost if ahead < equals[0]}
        if label & {"+", "-"}:
            raise SymcoldError(
                "the left of '=' must be a name such as Q^*; "
                "give the two sides of an identity as the claim and the reference"
            )
        for _ in range(equals[0] + 1):
            tokens.take()
    if tokens.peek().kind == "end":
        raise SymcoldError("the formula is empty")
    formula = Parser(tokens, vocabulary).sum()
    _expect_end(tokens)
    return formula


def read_conditions(text: str, vocabulary: Vocabulary) -> list[sp.Basic]:
    """The relations in text such as "mu = 1", "Eq(mu, 1)" or "0 < phi < 1, n >= 2"."""
    tokens = Tokens(re.sub(r"\band\b", ",", plain(text)))
    parser = Parser(tokens, vocabulary)
    conditions = []
    while True:
        if name := tokens.accept("Eq", "Ne"):
            tokens.expect("(")
            left = parser.sum()
            tokens.expect(",")
            conditions.append((sp.Eq if name == "Eq" else sp.Ne)(left, parser.sum()))
            tokens.expect(")")
        else:
            left = parser.sum()
            if tokens.peek().text not in _RELATIONS:
                raise tokens.error("a comparison such as = or >")
            while sign := tokens.accept(*_RELATIONS):
                right = parser.sum()
                try:
                    conditions.append(_RELATIONS[sign](left, right))
                except TypeError:
                    raise SymcoldError(f"{left} {sign} {right} compares no real numbers") from None
                left = right
        if not tokens.accept(",", ";"):
            _expect_end(tokens)
            return conditions


def _expect_end(tokens: Tokens) -> None:
    if tokens.peek().kind != "end":
        raise tokens.error("an operator")
