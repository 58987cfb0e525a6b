"""Whether a rational function of many unknowns is zero, without taking a polynomial gcd."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import sympy as sp

# A numerator, and the factors of the denominator with their powers.
_Ratio = tuple[Any, Counter[Any]]


def is_zero(expression: sp.Expr, roots: Mapping[sp.Symbol, tuple[int, sp.Expr]]) -> bool:
    """Whether the expression vanishes, given unknown**degree == value for each of the `roots`.

    The value of a root may hold earlier roots only. Raises `ZeroDivisionError` if a denominator
    vanishes too.
    """
    parts = [expression, *roots, *(value for _, value in roots.values())]
    unknowns = sorted(set().union(*(part.free_symbols for part in parts)), key=sp.default_sort_key)
    field = _Field(unknowns or [sp.Dummy()], roots)
    above, _ = field.convert(expression)
    if any(field.vanishes(divisor) for divisor in field.divisors):
        raise ZeroDivisionError
    return field.vanishes(above)


class _Field:
    def __init__(
        self, unknowns: list[sp.Symbol], roots: Mapping[sp.Symbol, tuple[int, sp.Expr]]
    ) -> None:
        self._ring, *generators = sp.ring(unknowns, sp.QQ)
        self._unknowns = unknowns
        self._known: dict[sp.Expr, _Ratio] = {
            unknown: (generator, Counter())
            for unknown, generator in zip(unknowns, generators, strict=True)
        }
        self.divisors: set[Any] = set()
        self._roots = [
            (unknowns.index(root), degree, self.convert(value))
            for root, (degree, value) in roots.items()
        ]

    def convert(self, node: sp.Expr) -> _Ratio:
        if node not in self._known:
            self._known[node] = self._converted(node)
        return self._known[node]

    def vanishes(self, polynomial: Any) -> bool:
        for position, degree, value in reversed(self._roots):
            groups: dict[int, dict[tuple[int, ...], Any]] = {}
            for powers, coefficient in polynomial.items():
                whole, left = divmod(powers[position], degree)
                reduced = (*powers[:position], left, *powers[position + 1 :])
                groups.setdefault(whole, {})[reduced] = coefficient
            terms = [(self._ring(group), self._power(value, k)) for k, group in groups.items()]
            polynomial = self._sum([(group * above, below) for group, (above, below) in terms])[0]
        return not polynomial

    def _converted(self, node: sp.Expr) -> _Ratio:
        if node.is_Rational:
            return self._ring(node), Counter()
        if node.is_Add:
            return self._sum([self.convert(term) for term in node.args])
        if node.is_Mul:
            above, below = self._ring.one, Counter[Any]()
            for factor_above, factor_below in map(self.convert, node.args):
                above, below = above * factor_above, below + factor_below
            return self._reduced(above, below)
        if node.is_Pow and node.exp.is_Integer:
            return self._power(self.convert(node.base), int(node.exp))
        raise ValueError(f"not a rational function: {node}")

    def _sum(self, terms: list[_Ratio]) -> _Ratio:
        common = Counter[Any]()
        for _, below in terms:
            common |= below
        total = self._ring.zero
        for above, below in terms:
            total += above * self._product(common - below)
        return self._reduced(total, common)

    def _product(self, factors: Counter[Any]) -> Any:
        product = self._ring.one
        for factor, count in factors.items():
            product *= factor**count
        return product

    def _reduced(self, above: Any, below: Counter[Any]) -> _Ratio:
        return (above, below) if above else (above, Counter())

    def _power(self, ratio: _Ratio, exponent: int) -> _Ratio:
        above, below = ratio
        if exponent == 0:
            return self._ring.one, Counter()
        if exponent < 0:
            if not above:
                raise ZeroDivisionError
            constant, factors = self._factors(above)
            self.divisors.update(factors)
            above, below = self._product(below).quo_ground(constant), factors
        count = abs(exponent)
        return above**count, Counter({factor: k * count for factor, k in below.items()})

    def _factors(self, polynomial: Any) -> tuple[Any, Counter[Any]]:
        """Split off the constant, single unknowns and divisors met before. No more is needed."""
        lowest = tuple(map(min, zip(*polynomial.keys(), strict=True)))
        factors = Counter({x: k for x, k in zip(self._ring.gens, lowest, strict=True) if k})
        rest = polynomial.quo_term((lowest, polynomial.LC))
        for divisor in self.divisors:
            while len(divisor) > 1 and len(rest) >= len(divisor):
                quotient, remainder = rest.div(divisor)
                if remainder:
                    break
                rest = quotient
                factors[divisor] += 1
        if rest != 1:
            factors[rest] += 1
        return polynomial.LC, factors
