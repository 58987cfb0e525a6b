"""The catalogue of named formulas. Listing it derives nothing."""

from collections.abc import Callable, Iterator
from functools import cache, partial

import sympy as sp

from symcold.errors import SymcoldError, suggestion
from symcold.theory import standard, terms
from symcold.theory.derivation import Derivation, Working

_POLICIES = {"l4l": "lot-for-lot", "traditional": "traditional agreement", "cs": "consignment"}
_SITES = ("vendor", "buyer")
_TERMS = {
    "setup": "Setup cost",
    "ordering": "Ordering cost",
    "holding_vendor": "Vendor's holding cost",
    "holding_buyer": "Holding cost at the buyer's site",
    "energy_vendor": "Vendor's energy cost",
    "energy_buyer": "Buyer's energy cost",
    "quality": "Quality loss by the cycle measure",
}
# The equation of the paper that each formula answers to.
_EQUATIONS = {
    "l4l.total": 4,
    "traditional.total": 5,
    "cs.total": 6,
    "standard.l4l.total": 7,
    "standard.l4l.Q_opt": 8,
    "standard.traditional.total": 9,
    "standard.traditional.Q_opt": 10,
    "standard.traditional.n_opt": 11,
    "standard.cs.total": 12,
    "standard.cs.Q_opt": 13,
    "standard.cs.n_opt": 14,
}

_Entry = tuple[str, str, Callable[..., Working]]


def formula(name: str) -> sp.Basic:
    """A formula of the catalogue: an expression, or a relation if it is a condition.

    >>> formula("standard.l4l.Q_opt") ** 2
    2*D*(A_1 + A_2)/(D*h_1/P + h_2)
    """
    return derivation(name).formula


def derivation(name: str) -> Derivation:
    """A formula of the catalogue with its title, conditions, steps and verdict.

    >>> derivation("standard.cs.n_opt").conditions[:2]
    (A_1 > 0, A_2 > 0)
    """
    known = _catalogue()
    if not isinstance(name, str) or name not in known:
        hint = suggestion(str(name), known) or "; symcold.formula_names() lists them"
        raise SymcoldError(f"there is no formula {repr(name)[:80]}{hint}")
    return known[name]


def formula_names() -> tuple[str, ...]:
    """The names that `formula` and `derivation` take.

    >>> "cs.energy_buyer" in formula_names()
    True
    """
    return tuple(_catalogue())


@cache
def _catalogue() -> dict[str, Derivation]:
    entries: list[_Entry] = []
    for prefix, section in (("", _full), ("standard.", _standard)):
        for policy, words in _POLICIES.items():
            for name, title, work in section(policy):
                entries.append(
                    (f"{prefix}{policy}.{name}", f"{title}, {words}", partial(work, policy))
                )
    catalogue = {}
    for name, title, work in entries:
        equation = f" (Eq. {_EQUATIONS[name]})" if name in _EQUATIONS else ""
        catalogue[name] = Derivation(name, title + equation, work)
    return catalogue


def _full(policy: str) -> Iterator[_Entry]:
    yield "total", "Total cost", terms.total
    for name, title in _TERMS.items():
        yield name, title, partial(terms.term, name=name)
    by_age = partial(terms.term, name="quality", measure="fifo")
    yield "quality_fifo", "Quality loss by the age of what is sold", by_age
    for site in _SITES:
        yield (
            f"mean_stock_{site}",
            f"Mean stock at the {site}",
            partial(terms.mean_stock, site=site),
        )
        yield f"peak_{site}", f"Peak stock at the {site}", partial(terms.peak, site=site)


def _standard(policy: str) -> Iterator[_Entry]:
    entries: list[_Entry] = [
        ("total", "Total cost", partial(terms.total, standard=True)),
        ("Q_opt", "Best lot size", standard.lot),
        ("Q_opt_capacity", "Best lot size under capacity", standard.lot_under_capacity),
        ("total_at_Q_opt", "Cost at the best lot size", standard.cost_at_lot),
    ]
    if policy != "l4l":
        entries += [
            ("n_opt", "Best real number of shipments", standard.count),
            ("n_opt_integer", "Best whole number of shipments", standard.whole_count),
            ("one_shipment_best", "When one shipment is best", standard.one_shipment),
            ("total_at_n_opt", "Cost at the best lot size and real n", standard.cost_at_count),
        ]
    for name, title, work in entries:
        yield name, f"{title} in the standard model", work
