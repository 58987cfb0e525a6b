"""Algebra that leaves an author's groups as they are."""

from collections.abc import Callable, Iterable

import sympy as sp

from symcold.symbolic.named import Named

# The coefficient of each function of a decision: a/x + b is {1/x: a, 1: b}.
Terms = dict[sp.Expr, sp.Expr]

_HIGHEST_POWER = 6
# The author's own form stays, unless another is clearly shorter.
_WORTH_REWRITING = 0.85
# Factoring can take minutes on anything larger.
_LARGEST_TO_FACTOR = 90


def size(expression: sp.Basic) -> int:
    """About how many signs it takes to write. A name counts as one."""
    if isinstance(expression, Named) or not expression.args:
        return 1
    if expression.is_Pow and expression.exp == -1:
        return size(expression.base)
    parts = [part for part in expression.args if part != -1]
    return sum(map(size, parts)) + (not expression.is_Mul)


def held(operation: Callable[[sp.Expr], sp.Expr], expression: sp.Expr) -> sp.Expr:
    """Apply an operation on rational functions, with every other part held as one symbol."""
    symbols: dict[sp.Expr, sp.Expr] = {}

    def hold(part: sp.Expr) -> sp.Expr:
        if part.is_Symbol or part.is_Rational:
            return part
        if part.is_Add or part.is_Mul or (part.is_Pow and part.exp.is_Integer):
            return part.func(*map(hold, part.args))
        base, exponent = part.as_base_exp()
        if exponent.could_extract_minus_sign():
            return 1 / hold(base**-exponent)
        return symbols.setdefault(part, sp.Dummy(f"held{len(symbols):03}"))

    return operation(hold(expression)).xreplace({v: k for k, v in symbols.items()})


def factored(expression: sp.Expr) -> sp.Expr:
    """The expression as a product, as far as that is quick to find."""
    is_small = size(expression) <= _LARGEST_TO_FACTOR
    return held(sp.factor if is_small else sp.factor_terms, expression)


def tidy(expression: sp.Expr) -> sp.Expr:
    """The shortest of a few ways to write the expression."""
    if size(expression) > _LARGEST_TO_FACTOR:
        return expression
    product = sp.Mul(*map(_tidy_factor, sp.Mul.make_args(factored(expression))))
    written = min(held(sp.factor_terms, expression), expression, key=size)
    shortest = min(product, _tidy_factor(expression), key=size)
    return shortest if size(shortest) < _WORTH_REWRITING * size(written) else written


def _tidy_factor(factor: sp.Expr) -> sp.Expr:
    if factor.is_Pow and factor.exp.is_Integer:
        return _tidy_factor(factor.base) ** factor.exp
    return min(factor, held(_collected, factor), key=size) if factor.is_Add else factor


def _collected(total: sp.Expr) -> sp.Expr:
    """A sum, with the symbol that shortens it most taken out of the terms that share it."""
    total = sp.expand(total)
    terms, forms = sp.Add.make_args(total), [total]
    for symbol in sorted(total.free_symbols, key=str) if len(terms) <= 12 else ():
        sharing, others = sp.sift(terms, lambda term, s=symbol: term.has(s), binary=True)
        if len(sharing) > 1:
            shared = sp.Add(*sharing)
            forms.append(min(sp.factor(shared), sp.factor_terms(shared), key=size) + sum(others))
    return min(forms, key=size)


def opened(expression: sp.Basic, *symbols: sp.Symbol) -> sp.Basic:
    """The expression with the names that depend on the symbols replaced by their bodies."""
    if not expression.args or not expression.has(Named) or not expression.has(*symbols):
        return expression
    if isinstance(expression, Named):
        return opened(expression.body, *symbols)
    return expression.func(*(opened(part, *symbols) for part in expression.args))


def put(expression: sp.Basic, x: sp.Symbol, value: sp.Expr) -> sp.Basic:
    """The expression at x = value."""
    return opened(expression, x).xreplace({x: sp.sympify(value)})


def terms_of(expression: sp.Expr, x: sp.Symbol) -> Terms:
    """The expression as a sum of functions of x. Only what depends on x is multiplied out."""
    if not expression.has(x):
        return {sp.S.One: expression} if expression != 0 else {}
    if isinstance(expression, Named):
        return terms_of(expression.body, x)
    if expression.is_Add:
        return _merged(pair for part in expression.args for pair in terms_of(part, x).items())
    if expression.is_Mul:
        return _product(terms_of(part, x) for part in expression.args)
    if isinstance(expression, sp.exp):
        inner = terms_of(expression.args[0], x)
        constant = sp.exp(inner.pop(sp.S.One, 0))
        return {sp.exp(total_of(inner)): constant}
    if expression.is_Pow and expression.exp.has(x) and not expression.base.has(x):
        return terms_of(sp.exp(expression.exp * sp.log(expression.base), evaluate=False), x)
    if not isinstance(expression, sp.Pow | sp.log):
        return {opened(expression, x): sp.S.One}
    inner = terms_of(expression.args[0], x)
    if expression.is_Pow and expression.exp.is_Integer and 0 < expression.exp <= _HIGHEST_POWER:
        return _product([inner] * int(expression.exp))
    if len(inner) == 1:
        ((function, scale),) = inner.items()
        is_power = x.is_positive and exponent_of(function, x) is not None
        if expression.is_Pow and not expression.exp.has(x):
            if is_power or expression.exp.is_Integer:
                return {_simplest(function**expression.exp): scale**expression.exp}
        elif is_power and not expression.is_Pow:
            pairs = [(sp.log(x), exponent_of(function, x)), (sp.S.One, sp.log(scale))]
            return _merged(pairs)
    return {opened(expression, x): sp.S.One}


def total_of(terms: Terms) -> sp.Expr:
    """The sum that the terms stand for."""
    return sp.Add(*(coefficient * function for function, coefficient in terms.items()))


def exponent_of(function: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """p, if the function is x^p."""
    base, exponent = function.as_base_exp()
    return sp.S.Zero if function == 1 else exponent if base == x and not exponent.has(x) else None


def powers_of(terms: Terms, x: sp.Symbol) -> Terms | None:
    """The coefficient of each exponent, if all the terms are powers of x."""
    powers = {exponent_of(function, x): coefficient for function, coefficient in terms.items()}
    return None if None in powers else powers


def _simplest(function: sp.Expr) -> sp.Expr:
    """One form for equal products of powers, so that their coefficients are added."""
    exponents: dict[sp.Expr, sp.Expr] = {}
    for factor in sp.Mul.make_args(function):
        base, exponent = factor.as_base_exp()
        exponents[base] = exponents.get(base, 0) + exponent
    return sp.Mul(*(base ** held(sp.expand, power) for base, power in exponents.items()))


def _merged(pairs: Iterable[tuple[sp.Expr, sp.Expr]]) -> Terms:
    terms: Terms = {}
    for function, coefficient in pairs:
        terms[function] = terms.get(function, 0) + coefficient
    return {f: c for f, c in terms.items() if c != 0 and not (c.is_Add and factored(c) == 0)}


def _product(factors: Iterable[Terms]) -> Terms:
    terms: Terms = {sp.S.One: sp.S.One}
    for factor in factors:
        terms = _merged(
            (_simplest(f * g), a * b) for f, a in terms.items() for g, b in factor.items()
        )
    return terms
