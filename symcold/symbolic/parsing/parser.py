"""One grammar for plain text and LaTeX.

SymPy's own parsers do not serve: one runs `eval`, and the other takes h_1(…) for a function call.
"""

import re

import sympy as sp

from symcold.errors import SymcoldError
from symcold.symbolic.named import Named
from symcold.symbolic.parsing import building, operators
from symcold.symbolic.parsing.spelling import DEEPEST, too_deep
from symcold.symbolic.parsing.tokens import CLOSING, Tokens
from symcold.symbolic.parsing.vocabulary import OPERATORS, Vocabulary, function_named

_ROUNDING = {r"\lfloor": "floor", r"\lceil": "ceiling"}
_STARTS = (*CLOSING, r"\frac", r"\sqrt", r"\sum", r"\int")
_RELATIONS = {"<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge, "=": sp.Eq, "==": sp.Eq,
              "!=": sp.Ne}  # fmt: skip


class Parser:
    """Reads expressions from `tokens` by recursive descent.

    `remarks` say which reading was chosen where the text allows two.
    """

    def __init__(self, tokens: Tokens, vocabulary: Vocabulary) -> None:
        self.tokens = tokens
        self.vocabulary = vocabulary
        self.remarks: list[str] = []
        self.open_integrals = 0
        self._depth = 0
        self._in_bars = False

    def relations(self) -> list[sp.Basic]:
        """The links of a chain such as 0 < phi < 1, or one relation written as Eq(mu, 1)."""
        tokens = self.tokens
        if name := tokens.accept("Eq", "Ne"):
            if not tokens.coming("(") or len(sides := self._arguments()) != 2:
                raise SymcoldError(f"write {name}(left, right)")
            return [(sp.Eq if name == "Eq" else sp.Ne)(*sides)]
        left, links = self.sum(), []
        if tokens.peek().text not in _RELATIONS:
            raise tokens.error("a comparison such as = or >")
        while sign := tokens.accept(*_RELATIONS):
            right = self.sum()
            try:
                links.append(_RELATIONS[sign](left, right))
            except TypeError:
                raise SymcoldError(f"{left} {sign} {right} compares no real numbers") from None
            left = right
        return links

    def sum(self) -> sp.Expr:
        """Terms joined by + and -."""
        terms = [self.product()]
        while self.tokens.peek().text in ("+", "-"):
            terms.append(self.product())
        return building.bounded(sp.Add(*terms))

    def product(self) -> sp.Expr:
        """Factors joined by *, / or nothing."""
        factors = [self._signed()]
        while True:
            if self.tokens.accept("/"):
                divisor = self._close_product("the divisor")
                factors.append(building.power(divisor, sp.S.NegativeOne))
            elif self.tokens.accept("*"):
                factors.append(self._signed())
            elif self._starts_factor():
                self._refuse_equation_number()
                factors.append(self._signed())
            else:
                return building.product(factors)

    def _refuse_equation_number(self) -> None:
        opening, number, closing, after = map(self.tokens.peek, range(4))
        is_last = (opening.text, closing.text, after.kind) == ("(", ")", "end")
        if is_last and opening.spaced and number.kind == "number":
            raise SymcoldError(
                f"the ({number.text}) at the end may be the equation's number; "
                f"remove it, or write *{number.text}"
            )

    def _script(self) -> sp.Expr:
        r"""One argument of \frac: a group, or else one digit or name."""
        token = self.tokens.peek()
        if re.fullmatch(r"\w\d+", token.text):
            self.tokens.part(token.text[0], token.text[1:])
        return self._atom()

    def limit(self) -> sp.Expr:
        """An exponent or a limit, with its sign."""
        return self._sign() * self._atom()

    def _close_product(self, role: str) -> sp.Expr:
        """Names written with no space between them, as the 2P of DQ/2P."""
        factors = [self._signed()]
        while (token := self.tokens.peek()).kind == "word" and not token.spaced:
            if not self._starts_factor() or not self.vocabulary.meanings(self._first_name()):
                break
            factors.append(self._power())
        value = building.product(factors)
        is_cut = self._starts_factor() or (role != "the divisor" and self.tokens.coming("/"))
        if len(factors) > 1 or is_cut:
            self.remarks.append(f"{role} was taken to be {value}")
        return value

    def _starts_factor(self) -> bool:
        token = self.tokens.peek()
        if token.kind == "number" and self.tokens.last().kind == "number":
            return self.tokens.last(1).text == "^"
        if self.open_integrals and self.tokens.differential():
            return False
        if token.text == "|":
            return not self._in_bars
        if token.text == "and":
            return False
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
            if self._star(tower[-1][1]):
                continue
            sign, is_grouped = self._sign(), self.tokens.peek().text in CLOSING
            tower.append((sign, self._atom()))
            is_followed = not self.tokens.peek().spaced and self._starts_factor()
            if is_followed and not is_grouped and (sign < 0 or tower[0][1] is sp.E):
                self.remarks.append(f"the exponent was taken to be {sign * tower[-1][1]}")
            if len(tower) > DEEPEST:
                raise too_deep()
        sign, value = tower.pop()
        while tower:
            exponent, (sign, base) = sign * value, tower.pop()
            value = building.power(base, exponent)
        return value

    def _star(self, base: sp.Expr) -> bool:
        """Skip the star that marks an optimum, and say whether it was the whole superscript."""
        tokens = self.tokens
        if not base.is_Symbol or not (tokens.coming("*") or tokens.coming("{", "*")):
            return False
        self.remarks.append(f"{base}^* was read as {base}")
        if tokens.coming("*") or tokens.coming("{", "*", "}"):
            tokens.lift(1 if tokens.coming("*") else 3)
            return True
        tokens.put_back(tokens.lift(2)[0])
        return False

    def _atom(self) -> sp.Expr:
        self._depth += 1
        if self._depth > DEEPEST:
            raise too_deep()
        value = self._name() if self.tokens.peek().kind == "word" else self._construct()
        self._depth -= 1
        is_factorial = self.tokens.last().text != "}" and self.tokens.accept("!")
        return building.call("factorial", [value]) if is_factorial else value

    def _construct(self) -> sp.Expr:
        tokens = self.tokens
        if tokens.peek().kind == "number":
            return building.number(tokens.take().text)
        if opening := tokens.accept(*CLOSING, "|"):
            outer, self._in_bars = self._in_bars, opening == "|"
            value = self.sum()
            if opening == "{" and tokens.accept(r"\over"):
                value = building.product([value, building.power(self.sum(), sp.S.NegativeOne)])
            self._in_bars = outer
            tokens.expect(CLOSING.get(opening, "|"))
            function = "Abs" if opening == "|" else _ROUNDING.get(opening)
            return building.call(function, [value]) if function else value
        if tokens.accept(r"\frac"):
            above, below = self._script(), self._script()
            return building.product([above, building.power(below, sp.S.NegativeOne)])
        if tokens.accept(r"\sqrt"):
            index = self._atom() if tokens.peek().text == "[" else sp.Integer(2)
            is_grouped, radicand = tokens.peek().text in CLOSING, self._atom()
            if not is_grouped and (self._starts_factor() or tokens.coming("/")):
                self.remarks.append(f"the root was taken of {radicand} only")
            return building.root(radicand, index)
        if name := tokens.accept(r"\sum", r"\int"):
            return (operators.latex_sum if name == r"\sum" else operators.latex_integral)(self)
        raise tokens.error("a number, a symbol or a bracket")

    def _first_name(self) -> str:
        """The name with which the next word starts, made a token of its own."""
        tokens = self.tokens
        self._join_superscript()
        tokens.part(*self.vocabulary.split(tokens.peek().text))
        self._join_superscript()
        return tokens.peek().text

    def _join_superscript(self) -> None:
        """Read h_2^{CS} as the name h_2_CS, if there is one and CS is no exponent."""
        word, hat, opening, label, closing = map(self.tokens.peek, range(5))
        name = f"{word.text}_{label.text}"
        is_label = (hat.text, opening.text, label.kind, closing.text) == ("^", "{", "word", "}")
        if is_label and self.vocabulary.meanings(name) and not self.vocabulary.meanings(label.text):
            self.tokens.lift(5)
            self.tokens.put_back(word._replace(text=name))

    def _name(self) -> sp.Expr:
        word = self._first_name()
        self.tokens.take()
        if meanings := self.vocabulary.meanings(word):
            return (
                self._named(meanings)
                if getattr(meanings[0], "shown", ())
                else self._symbol(meanings[0])
            )
        function = function_named(word)
        if word in OPERATORS or function is None:
            return operators.plain_operator(self, word)
        return self._call(*function)

    def _symbol(self, symbol: sp.Expr) -> sp.Expr:
        """A name that may show what it depends on: b(T_W) is not a product."""
        opening, inside, closing = map(self.tokens.peek, range(3))
        found = self.vocabulary.meanings(inside.text)
        if (opening.text, closing.text) == ("(", ")") and found:
            shown = f"{symbol}({found[0]})"
            depends = isinstance(symbol, Named) and found[0] in symbol.free_symbols
            if depends or self.vocabulary.meanings(shown):
                self._arguments()
            elif self.vocabulary.refuses_unknown_functions:
                raise SymcoldError(
                    f"{shown} may be a function or a product; define {shown}, "
                    f"or write {symbol}*{found[0]}"
                )
            else:
                self.remarks.append(f"{shown} was read as a product")
        return symbol

    def _named(self, meanings: list[sp.Expr]) -> sp.Expr:
        """A named expression that prints with arguments."""
        first, tokens = meanings[0], self.tokens
        if tokens.peek().text != "(":
            if len(meanings) > 1 and len(getattr(meanings[1], "shown", ())) > 0:
                usual = max(meanings, key=lambda named: len(named.free_symbols))
                raise SymcoldError(f"{first.name} needs its argument in brackets, as in {usual}")
            return first
        arguments = tuple(self._arguments())
        candidates = [named for named in meanings if len(getattr(named, "shown", ())) > 0]
        for named in candidates:
            if named.shown == arguments:
                return named
        for named in map(self.vocabulary.general_form, candidates):
            if len(named.shown) == len(arguments) and all(a.is_Symbol for a in named.shown):
                return building.substituted(named, dict(zip(named.shown, arguments, strict=True)))
        raise SymcoldError(f"{first.name} is known only as {first}")

    def _call(self, name: str, subscript: str) -> sp.Expr:
        tokens = self.tokens
        exponent = self.limit() if tokens.accept("^") else sp.S.One
        if tokens.peek().text in ("(", "[", "{"):
            arguments = self._arguments()
        elif name in ("ln", "log", "exp"):
            arguments = [self._close_product(f"the argument of {name}")]
        else:
            raise tokens.error(f"the arguments of {name} in brackets")
        if subscript:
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
