"""Whole formulas and conditions from text."""

import sympy as sp

from symcold.errors import SymcoldError
from symcold.symbolic.parsing.parser import Parser
from symcold.symbolic.parsing.spelling import plain
from symcold.symbolic.parsing.tokens import Tokens
from symcold.symbolic.parsing.vocabulary import Vocabulary, function_named

_INEQUALITIES = ("<", "<=", ">", ">=")
_ARITHMETIC = ("+", "-", "/", r"\sqrt", r"\sum", r"\int", *_INEQUALITIES)
_OPERATIONS = ("(", "[", "|", r"\lfloor", r"\lceil")
# Functions whose names also start labels, as in "min TC =".
_ALSO_LABELS = ("min", "max", "minimum", "maximum", "w", "theta", "gamma")


def read_formula(text: str, vocabulary: Vocabulary, remarks: list[str] | None = None) -> sp.Basic:
    """The expression or inequality that the text spells. A left side such as "Q^* =" is a label.

    Where the text allows two readings, the one chosen is added to `remarks`.
    """
    return formula_from(Tokens(plain(text)), vocabulary, remarks)


def formula_from(tokens: Tokens, vocabulary: Vocabulary, remarks: list[str] | None) -> sp.Basic:
    """As `read_formula`, from tokens."""
    equals = [ahead for ahead, token in tokens.outermost() if token.text in ("=", "==")]
    if len(equals) > 1:
        raise SymcoldError("the formula has more than one '='; check one step at a time")
    if equals:
        if not _is_label(tokens, equals[0], vocabulary):
            raise SymcoldError(
                "the left of '=' must be a name such as Q^*; "
                "give the two sides of an identity as the claim and the reference"
            )
        tokens.lift(equals[0] + 1)
    if tokens.peek().kind == "end":
        raise SymcoldError("the formula is empty")
    parser = Parser(tokens, vocabulary)
    is_condition = any(token.text in _INEQUALITIES for _, token in tokens.outermost())
    formula = sp.And(*parser.relations()) if is_condition and not equals else parser.sum()
    _finish(parser, remarks)
    return formula


def read_conditions(text: str, vocabulary: Vocabulary) -> list[sp.Basic]:
    """The relations in text such as "mu = 1", "Eq(mu, 1)" or "0 < phi < 1, n >= 2"."""
    return conditions_from(Tokens(plain(text)), vocabulary, None)


def conditions_from(
    tokens: Tokens, vocabulary: Vocabulary, remarks: list[str] | None
) -> list[sp.Basic]:
    """As `read_conditions`, from tokens."""
    parser = Parser(tokens, vocabulary)
    conditions = parser.relations()
    while tokens.accept(",", ";", "and"):
        conditions += parser.relations()
    _finish(parser, remarks)
    return conditions


def _is_label(tokens: Tokens, length: int, vocabulary: Vocabulary) -> bool:
    """Whether the first tokens only name a quantity. Dropping the 2 of "2Q =" would change it."""
    if tokens.coming(r"\frac", "{"):
        below = next((ahead for ahead, _ in tokens.outermost() if ahead > 1), 0)
        return all(tokens.peek(at).text.startswith(("d", r"\partial")) for at in (2, below + 1))
    first = tokens.peek().text
    if first in _OPERATIONS or (function_named(first) and first.lower() not in _ALSO_LABELS):
        return False
    has_arithmetic = any(tokens.peek(ahead).text in _ARITHMETIC for ahead in range(length))
    if has_arithmetic and vocabulary.meanings(first) and tokens.peek(1).text in ("(", "["):
        return False
    outside = [(ahead, token) for ahead, token in tokens.outermost() if ahead < length]
    for ahead, token in outside:
        following = tokens.peek(ahead + 1)
        is_power = token.text == "^" and any(
            tokens.peek(ahead + step).kind == "number" for step in (2, 3) if following.text == "{"
        )
        is_product = token.text == "*" and following.kind == "word"
        if token.kind == "number" or token.text in _ARITHMETIC or is_power or is_product:
            return False
    words = [token.text for _, token in outside if token.kind == "word"]
    return len(words) < 2 or not all(map(vocabulary.meanings, words))


def _finish(parser: Parser, remarks: list[str] | None) -> None:
    if parser.tokens.peek().kind != "end":
        raise parser.tokens.error("an operator")
    if remarks is not None:
        remarks += [text for text in dict.fromkeys(parser.remarks) if text not in remarks]
