"""The formula checker, with the names, domain and units of cold chains."""

import math
import numbers
import re
import time
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from symcold.catalogue.index import derivation
from symcold.catalogue.questions import chain_question
from symcold.chain.decay import weibull
from symcold.chain.energy import rho_b, rho_v
from symcold.chain.model import Model
from symcold.chain.policy import POLICIES
from symcold.chain.quantity import Quantity
from symcold.chain.variables import k, t, temperature, x
from symcold.checking.checker import verdicts
from symcold.checking.region import show
from symcold.checking.sympy_input import adopted
from symcold.checking.verdict import Verdict
from symcold.errors import SymcoldError
from symcold.problem.parts import Term
from symcold.scenario import parameters as par
from symcold.symbolic.named import Named
from symcold.symbolic.parsing.statements import read_conditions, read_formula
from symcold.symbolic.parsing.vocabulary import Vocabulary, names_in
from symcold.symbolic.timelimit import last_within

_SYMBOLS = (*par.DECISIONS, *par.BUILT_IN, par.h_1, par.h_2, par.h_2_CS)
_FOLDED = (rho_v, rho_b, par.I_ref, Named("b", weibull.rate.xreplace({temperature: par.T_W})))
# How the paper writes some of the names.
_ALIASES = {"rho_T_W_v": rho_v, "rho_T_W_b": rho_b}
_ARGUMENTS = dict.fromkeys(("b", "mu", "rho_v", "rho_b"), par.T_W)
_CATALOGUE_NAME = re.compile(r"[A-Za-z][\w-]*(\.[A-Za-z_][\w-]*)+")


def check(claim: Any, reference: Any, *, assuming: Any = (), time_limit: float = 10) -> Verdict:
    r"""Whether `claim` equals `reference` over the parameters' domain, within `time_limit` seconds.

    Each side is a SymPy expression, a number, plain text, LaTeX, a model's term, or the name of a
    catalogued formula, whose conditions then apply. Two inequalities are equal if they hold at
    the same points. `assuming` narrows the domain by SymPy relations or their text.

    >>> check(r"Q^* = \sqrt{\frac{2 D A_2}{h_2}}", "sqrt(2*A_2/h_2) * sqrt(D)").status
    'proved'
    >>> check("A_1 + A_2", "A_1 + n A_2").counterexample
    {'A_1': 50, 'A_2': 10, 'n': 3}
    >>> check("A_1 + A_2", "A_1 + n A_2", assuming="n = 1").status
    'proved'
    """
    is_number = isinstance(time_limit, numbers.Real) and not isinstance(time_limit, bool)
    if not is_number or not 0 < time_limit < math.inf:
        raise SymcoldError(f"time_limit = {time_limit!r}: must be a number of seconds > 0")
    started = time.monotonic()
    is_single = isinstance(assuming, str | sp.Basic | dict) or not isinstance(assuming, Iterable)
    assumptions = [_assumption(item) for item in ([assuming] if is_single else assuming)]
    sides = [_side("claim", claim, assumptions), _side("reference", reference, assumptions)]
    stocks = _stock_names(claim, reference)
    # Deriving a catalogued formula for the first time may use up to half of the limit.
    seconds = max(time_limit - (time.monotonic() - started), time_limit / 2) * 0.98
    try:
        return last_within(seconds, _verdicts, sides, assumptions, time.time() + seconds, stocks)
    except TimeoutError:
        reason = "the time limit passed before the formulas were read"
        return Verdict(status="undecided", reason=reason, claim="", reference="")
    except RecursionError:
        raise SymcoldError("the formula is nested too deeply for SymPy") from None


def read(text: str, *context: sp.Basic) -> sp.Expr:
    r"""The expression that plain text or LaTeX spells. Names in `context` are known too.

    >>> read(r"\frac{DQ}{2P} h_{v,fin}")
    D*Q*h_v_fin/(2*P)
    """
    return read_formula(text, _vocabulary(context))


def _vocabulary(context: Sequence[sp.Basic], names: Sequence[Named] = ()) -> Vocabulary:
    bound = [v for e in context for part in e.atoms(sp.Sum, sp.Integral) for v in part.variables]
    return Vocabulary(
        [*names_in(*context), *_SYMBOLS, *_FOLDED, *names], [*bound, k, t, x], _ALIASES, _ARGUMENTS
    )


def _stock_names(*sides: Any) -> list[Named]:
    """I_v(t), SEC_v(I_v) and the like, if one side is text and the other belongs to a policy."""
    terms = [side for side in sides if isinstance(side, Quantity)]
    texts = [side.strip()[:200] for side in sides if isinstance(side, str)]
    names = [text for text in texts if _CATALOGUE_NAME.fullmatch(text)]
    if len(names) == len(texts):
        return []
    for policy in (part for name in names for part in name.split(".") if part in POLICIES):
        terms += Model(policy).terms.values()
    forms = [form for term in terms for form in (term.declared, term.definition)]
    return [name for name in names_in(*forms) if isinstance(name, Named) and name.shown]


def _side(role: str, value: Any, assumptions: list[Any]) -> str | sp.Basic:
    """The side as text or as an expression. A catalogued formula adds to the `assumptions`."""
    if isinstance(value, str):
        if not _CATALOGUE_NAME.fullmatch(name := value.strip()[:200]):
            return value
        assumptions += derivation(name).conditions
        return derivation(name).formula
    if isinstance(value, Term | Quantity):
        return value.expression
    if isinstance(value, Boolean) and not value.is_Atom:
        return value
    try:
        expression = sp.sympify(value, strict=True)
    except sp.SympifyError:
        expression = None
    if not isinstance(expression, sp.Expr) or expression.is_Matrix:
        raise SymcoldError(
            f"the {role} must be a SymPy expression, a number, text or a model's term, "
            f"not {type(value).__name__}"
        )
    return expression


def _assumption(value: Any) -> str | sp.Basic:
    if isinstance(value, str) or (isinstance(value, Boolean) and not value.is_Symbol):
        return value
    raise SymcoldError(
        f"an assumption must be a SymPy relation or its text, such as Eq(mu, 1) or 'mu = 1', "
        f"not {type(value).__name__}"
    )


def _verdicts(
    sides: list[Any], assumptions: list[Any], deadline: float, names: Sequence[Named] = ()
) -> Iterator[Verdict]:
    """All the work that depends on the user's input, which therefore runs under the time limit."""
    items = [*sides, *assumptions]
    context = adopted([_derived(item) for item in items if not isinstance(item, str)], _SYMBOLS)
    vocabulary, ready = _vocabulary(context, names), iter(context)
    parts: list[sp.Basic] = []
    remarks: list[str] = []
    for index, item in enumerate(items):
        role, choices = ("claim", "reference", "assumption")[min(index, 2)], list[str]()
        try:
            if not isinstance(item, str):
                found = next(ready)
            elif role == "assumption":
                found = sp.And(*read_conditions(item, vocabulary))
            else:
                found = read_formula(item, vocabulary, choices)
        except SymcoldError as error:
            is_name = role == "reference" and re.fullmatch(r"\w{3,}(\.\S*)?", str(item))
            hint = " (catalogued names look like standard.l4l.Q_opt)" if is_name else ""
            raise SymcoldError(f"in the {role}: {error}{hint}") from None
        if role == "assumption" and found is sp.false:
            raise SymcoldError(f"the assumption {show(item)} holds nowhere in the domain")
        parts += sorted(sp.And.make_args(found), key=str) if role == "assumption" else [found]
        remarks += [f"in the {role}, {choice}" for choice in choices[:3]]
    # Text may bring in a built-in parameter whose name an expression has given to another.
    claim, reference, *conditions = adopted(parts, ())
    _require_comparable(claim, reference)
    question = chain_question(claim, reference, tuple(conditions), tuple(remarks))
    yield from verdicts(question, deadline)


def _derived(expression: sp.Basic) -> sp.Basic:
    """Derivatives have no value at a point until they are worked out."""
    return expression.replace(
        lambda node: isinstance(node, sp.Derivative), lambda node: node.doit(deep=False)
    )


def _require_comparable(claim: sp.Basic, reference: sp.Basic) -> None:
    is_value = [isinstance(side, sp.Expr) for side in (claim, reference)]
    for role, side in (("claim", claim), ("reference", reference)):
        if not isinstance(side, sp.Expr) and side.has(sp.Eq, sp.Ne):
            raise SymcoldError(
                f"the {role} is an equation; check its two sides against each other, "
                "or its left side minus its right against another formula"
            )
        if not isinstance(side, sp.Expr) and any(is_value):
            raise SymcoldError(f"the {role} is an inequality, so the other side must be one too")
