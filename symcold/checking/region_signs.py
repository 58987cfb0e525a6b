"""Signs that hold over a whole region, by proof."""

import math

import sympy as sp

from symcold.checking.region import Region, exact

_LARGEST = 150


class Signs:
    """Knows the region, and the `facts` of the case at hand.

    Each symbol is rewritten in positive unknowns that cover its whole range, such as
    D = P w/(1 + w) for 0 < D < P, so that SymPy can read a sign off the coefficients.
    """

    def __init__(self, region: Region, facts: tuple[sp.Basic, ...] = ()) -> None:
        self._region, self._facts = region, facts
        rules = (*region.conditions, *facts)
        narrowed = Region(region.symbols, rules)
        inequalities = [r for r in rules if r.is_Relational and r.rel_op not in ("==", "!=")]
        self._gaps = [(rule.gts - rule.lts, "=" not in rule.rel_op) for rule in inequalities]
        self._cover = {symbol: _covering(narrowed, symbol) for symbol in region.symbols}
        self._known: dict[tuple[sp.Expr, bool], bool] = {}
        ordered = [r for r in inequalities if r.lts.is_Symbol and r.gts.is_Symbol]
        larger = {rule.gts for rule in ordered}
        for rule in ordered:
            if "=" not in rule.rel_op and rule.lts not in larger and rule.lts in self._cover:
                self._cover[rule.lts] = _below(
                    narrowed, rule.lts, self._cover.get(rule.gts, rule.gts)
                )

    def given(self, fact: sp.Basic) -> "Signs":
        """The signs in the part of the region where the fact holds."""
        return Signs(self._region, (*self._facts, fact))

    def nonnegative(self, expression: sp.Expr) -> bool:
        """Whether the expression is surely >= 0 wherever it is defined."""
        return self._above_zero(expression, strictly=False)

    def positive(self, expression: sp.Expr) -> bool:
        """Whether the expression is surely > 0 wherever it is defined."""
        return self._above_zero(expression, strictly=True)

    def _above_zero(self, expression: sp.Expr, *, strictly: bool) -> bool:
        if (expression, strictly) not in self._known:
            self._known[expression, strictly] = self._by_domain(expression, strictly) or any(
                self._follows(expression, strictly, gap, gap_is_strict)
                for gap, gap_is_strict in self._gaps
                if gap.free_symbols <= expression.free_symbols
            )
        return self._known[expression, strictly]

    def _follows(self, expression: sp.Expr, strictly: bool, gap: sp.Expr, is_strict: bool) -> bool:
        """Whether it exceeds a gap that is known not to be negative, or is a multiple of one."""
        if self._by_domain(expression - gap, strictly and not is_strict):
            return True
        if (strictly and not is_strict) or sp.count_ops(expression) > _LARGEST:
            return False
        ratio = sp.cancel(expression / gap)
        # Where a gap may be zero, the ratio says nothing unless it is finite there.
        is_finite = is_strict or self._by_domain(sp.denom(ratio), True)
        return is_finite and self._by_domain(ratio, strictly)

    def _by_domain(self, expression: sp.Expr, strictly: bool) -> bool:
        def has_sign(part: sp.Expr) -> bool:
            return bool(part.is_positive if strictly else part.is_nonnegative)

        if has_sign(expression):
            return True
        if sp.count_ops(expression) > _LARGEST or expression.has(sp.Sum, sp.Integral):
            return False
        covered = expression.xreplace(self._cover)
        above, below = (sp.expand(part) for part in sp.together(covered).as_numer_denom())
        if below.is_nonpositive:
            above, below = -above, -below
        return has_sign(above) and bool(below.is_nonnegative)


def _covering(region: Region, symbol: sp.Symbol) -> sp.Expr:
    """An expression in a fresh unknown that takes every value of the symbol, and perhaps more."""
    bounds = region.bounds(symbol)
    if math.isfinite(bounds.low):
        low, closed = sp.Rational(exact(bounds.low)), bounds.low_included
        if bounds.integer:
            low, closed = sp.ceiling(low) if closed else sp.floor(low) + 1, True
        step = _unknown(closed)
        if not math.isfinite(bounds.high) or (closed and bounds.high_included):
            return low + step
        high = sp.Rational(exact(bounds.high))
        if bounds.high_included:
            low, high, step = high, low, _unknown(True)
        return low + (high - low) * step / (1 + step)
    if math.isfinite(bounds.high):
        return sp.Rational(exact(bounds.high)) - _unknown(bounds.high_included)
    return symbol


def _below(region: Region, symbol: sp.Symbol, ceiling: sp.Expr) -> sp.Expr:
    bounds = region.bounds(symbol)
    if not math.isfinite(bounds.low):
        return ceiling - _unknown(False)
    low, step = sp.Rational(exact(bounds.low)), _unknown(bounds.low_included)
    return low + (ceiling - low) * step / (1 + step)


def _unknown(may_be_zero: bool) -> sp.Dummy:
    return sp.Dummy(nonnegative=True) if may_be_zero else sp.Dummy(positive=True)
