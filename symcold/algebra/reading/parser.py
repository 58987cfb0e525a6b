"""One grammar for plain text and LaTeX.

SymPy's own parsers do not serve: one runs `eval`, and the other takes h_1(…) for a function call.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import sympy as sp

from symcold.algebra.named import Named
from symcold.algebra.reading import building
from symcold.algebra.reading.spelling import DEEPEST, too_deep
from symcold.algebra.reading.tokens import CLOSING, Tokens
from symcold.algebra.reading.vocabulary import OPERATORS, Vocabulary, function_named
from symcold.errors import SymcoldError

_ROUNDING = {r"\lfloor": "floor", r"\lceil": "ceiling"}
_STARTS = (*CLOSING, r"\frac", r"\sqrt", r"\sum", r"\int")


class Parser:
    """Reads expressions from `tokens` by recursive descent."""

    def __init__(self, tokens: Tokens, vocabulary: Vocabulary) -> None:
        self.tokens = tokens
        self.vocabulary = vocabulary
        self._depth = 0
        self._in_bars = False
        self._integrals = 0

    def sum(self) -> sp.Expr:
        """Terms joined by + and -."""
        terms = [self._product()]
        while self.tokens.peek().text in ("+", "-"):
            terms.append(self._product())
        return building.bounded(sp.Add(*terms))

    def _product(self) -> sp.Expr:
        """Factors joined by *, / or nothing."""
        factors = [self._signed()]
        while True:
            if self.tokens.accept("/"):
                factors.append(building.power(self._close_product(), sp.S.NegativeOne))
            elif self.tokens.accept("*") or self._starts_factor():
                factors.append(self._signed())
            else:
                return building.product(factors)

    def _script(self) -> sp.Expr:
        r"""One argument of \frac: a group, or else one digit or name."""
        token = self.tokens.peek()
        if token.kind == "number" and token.text.isdigit() and len(token.text) > 1:
            self.tokens.part(token.text[0], token.text[1:])
        return self._atom()

    def _limit(self) -> sp.Expr:
        """An exponent or a limit, with its sign."""
        return self._sign() * self._atom()

    def _close_product(self) -> sp.Expr:
        """Names written with no space between them, as the 2P of DQ/2P."""
        factors = [self._signed()]
        while (token := self.tokens.peek()).kind == "word" and not token.spaced:
            if not self._starts_factor() or not self.vocabulary.meanings(self._first_name()):
                break
            factors.append(self._power())
        return building.product(factors)

    def _starts_factor(self) -> bool:
        token = self.tokens.peek()
        if token.kind == "number" and self.tokens.last().kind == "number":
            return self.tokens.last(1).text == "^"
        if self._integrals and self.tokens.differential():
            return False
        if token.text == "|":
            return not self._in_bars
        return token.kind in ("number", "word") or token.text in _STARTS

    def _sign(self) -> int:
        sign = 1
        while mark := self.tokens.accept("+", "-"):
            sign *= -1 if mark == "-" else 1
        return sign

    def _signed(self) -> sp.Expr:
        return self._sign() * self._power()

    def _power(self) -> sp.Expr:
        tower = [(1, self._atom())]
        while self.tokens.accept("^"):
            tower.append((self._sign(), self._atom()))
            if len(tower) > DEEPEST:
                raise too_deep()
        sign, value = tower.pop()
        while tower:
            exponent, (sign, base) = sign * value, tower.pop()
            value = building.power(base, exponent)
        return value

    def _atom(self) -> sp.Expr:
        self._depth += 1
        if self._depth > DEEPEST:
            raise too_deep()
        value = self._name() if self.tokens.peek().kind == "word" else self._construct()
        self._depth -= 1
        return value

    def _construct(self) -> sp.Expr:
        tokens = self.tokens
        if tokens.peek().kind == "number":
            return building.number(tokens.take().text)
        if opening := tokens.accept(*CLOSING, "|"):
            outer, self._in_bars = self._in_bars, opening == "|"
            value = self.sum()
            self._in_bars = outer
            tokens.expect(CLOSING.get(opening, "|"))
            function = "Abs" if opening == "|" else _ROUNDING.get(opening)
            return building.call(function, [value]) if function else value
        if tokens.accept(r"\frac"):
            above, below = self._script(), self._script()
            return building.product([above, building.power(below, sp.S.NegativeOne)])
        if tokens.accept(r"\sqrt"):
            index = self._atom() if tokens.peek().text == "[" else sp.Integer(2)
            return building.power(self._atom(), building.power(index, sp.S.NegativeOne))
        if name := tokens.accept(r"\sum", r"\int"):
            return self._latex_sum() if name == r"\sum" else self._latex_integral()
        raise tokens.error("a number, a symbol or a bracket")

    def _first_name(self) -> str:
        """The name with which the next word starts, made a token of its own."""
        self.tokens.part(*self.vocabulary.split(self.tokens.peek().text))
        return self.tokens.peek().text

    def _name(self) -> sp.Expr:
        word = self._first_name()
        self.tokens.take()
        if meanings := self.vocabulary.meanings(word):
            return self._named(meanings) if isinstance(meanings[0], Named) else meanings[0]
        function = function_named(word)
        if word in OPERATORS or function is None:
            return self._plain_operator(word)
        return self._call(*function)

    def _named(self, meanings: list[sp.Expr]) -> sp.Expr:
        """A named expression. Some print with arguments, and b(T_W) is not a product."""
        first, tokens = meanings[0], self.tokens
        if tokens.peek().text != "(":
            return first
        if not first.shown:
            inside = self.vocabulary.meanings(tokens.peek(1).text)
            if tokens.peek(2).text == ")" and inside and inside[0] in first.free_symbols:
                self._arguments()
            return first
        arguments = tuple(self._arguments())
        candidates = [named for named in meanings if len(getattr(named, "shown", ())) > 0]
        for named in candidates:
            if named.shown == arguments:
                return named
        for named in candidates:
            if len(named.shown) == len(arguments) and all(a.is_Symbol for a in named.shown):
                return building.substituted(named, dict(zip(named.shown, arguments, strict=True)))
        raise SymcoldError(f"{first.name} is known only as {first}")

    def _call(self, name: str, subscript: str) -> sp.Expr:
        tokens = self.tokens
        if name == "W" and tokens.accept("_"):
            subscript = str(self._limit())
        exponent = self._limit() if tokens.accept("^") else sp.S.One
        if tokens.peek().text in ("(", "[", "{"):
            arguments = self._arguments()
        elif name in ("ln", "log", "exp"):
            arguments = [self._close_product()]
        else:
            raise tokens.error(f"the arguments of {name} in brackets")
        if subscript:
            if not subscript.lstrip("-").isdigit():
                raise SymcoldError(f"the branch of W must be a whole number, not {subscript}")
            arguments.insert(0 if name.startswith("mathcal") else 1, sp.Integer(subscript))
        if exponent.is_negative:
            raise SymcoldError(f"{name}^({exponent}) may mean an inverse; write 1/{name}(...)")
        return building.power(building.call(name, arguments), exponent)

    def _arguments(self) -> list[sp.Expr]:
        tokens = self.tokens
        closing = [CLOSING[tokens.take().text]]
        if closing == ["}"] and tokens.peek().text == "(" and tokens.after_group().text == "}":
            closing.insert(0, CLOSING[tokens.take().text])
        outer, self._in_bars = self._in_bars, False
        arguments = [self.sum()]
        while tokens.accept(",", ";"):
            arguments.append(self.sum())
        self._in_bars = outer
        for bracket in closing:
            tokens.expect(bracket)
        return arguments

    @contextmanager
    def _binding(self, name: str, *, integer: bool) -> Iterator[sp.Symbol]:
        """Know the variable of a sum or an integral for as long as its body is read."""
        outer = self.vocabulary
        variable = outer.variable(name, integer=integer)
        self.vocabulary = outer.including(variable)
        yield variable
        self.vocabulary = outer

    def _plain_operator(self, name: str) -> sp.Expr:
        """Sum(f, (k, a, b)) or Integral(f, (t, a, b))."""
        tokens = self.tokens
        tokens.expect("(")
        with self._binding(tokens.name_in_limits(name), integer=name == "Sum") as variable:
            body = self.sum()
        tokens.expect(",")
        tokens.expect("(")
        tokens.take()
        limits = []
        for _ in range(2):
            tokens.expect(",")
            limits.append(self.sum())
        tokens.expect(")")
        tokens.expect(")")
        return (sp.Sum if name == "Sum" else sp.Integral)(body, (variable, *limits))

    def _latex_sum(self) -> sp.Expr:
        tokens = self.tokens
        tokens.expect("{")
        if tokens.peek().kind != "word":
            raise tokens.error("the index of the sum")
        name = tokens.take().text
        tokens.expect("=")
        first = self.sum()
        tokens.expect("}")
        tokens.expect("^")
        last = self._limit()
        with self._binding(name, integer=True) as index:
            return sp.Sum(self._product(), (index, first, last))

    def _latex_integral(self) -> sp.Expr:
        tokens = self.tokens
        start = self._limit()
        tokens.expect("^")
        end = self._limit()
        self._integrals += 1
        with self._binding(tokens.name_in_differential(), integer=False) as variable:
            body = sp.S.One if tokens.differential() else self.sum()
        self._integrals -= 1
        if not tokens.differential():
            raise tokens.error(f"d{variable}")
        if tokens.take().text == "d":
            tokens.take()
        return sp.Integral(body, (variable, start, end))
