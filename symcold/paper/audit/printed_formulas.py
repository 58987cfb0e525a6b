"""The paper's formulas, typed again as printed so that they can be audited.

They come from a text copy that has no minus signs, fraction bars or root signs. Those are put back
in the one way that fits the paper's tables.
"""

from typing import NamedTuple

import sympy as sp

from symcold import symbols as s


class Equation(NamedTuple):
    """`text` should equal the catalogue's `formula`. `slip` is a part of it, and its repair."""

    subject: str
    formula: str
    text: str
    slip: tuple[str, str] | None = None


_FIXED = "(A_1 + n*A_2)*D/(n*Q)"
_L4L = "(A_1 + A_2)*D/Q + h_1*Q*D/(2*P) + h_2*Q/2"
_TRADITIONAL_HOLDING = "h_1*(D*Q/P + (P - D)*n*Q/(2*P) - Q/2) + h_2*Q/2"
_CS = _FIXED + " + h_1*Q*D/(2*P) + h_2_CS*(D*Q/{} + (P - D)*n*Q/(2*P) - Q*D/(2*P))"
_ONE_ORDER = ("A_1 + A_2", "A_1 + n*A_2")

STANDARD = {
    7: Equation("Standard cost, L4L", "standard.l4l.total", _L4L),
    8: Equation(
        "Best lot, L4L",
        "standard.l4l.Q_opt",
        "sqrt(2*(A_1 + A_2)*D/(h_1 + h_2))",
        ("h_1 + h_2", "h_1*D/P + h_2"),
    ),
    9: Equation(
        "Standard cost, traditional",
        "standard.traditional.total",
        f"(A_1 + A_2)*D/(n*Q) + {_TRADITIONAL_HOLDING}",
        _ONE_ORDER,
    ),
    10: Equation(
        "Best lot, traditional",
        "standard.traditional.Q_opt",
        "sqrt((A_1 + A_2)*D/(n*(h_1*(D/P + (P - D)*n/(2*P)) + (h_2 - h_1)/2)))",
        _ONE_ORDER,
    ),
    11: Equation(
        "Best real n, traditional",
        "standard.traditional.n_opt",
        "sqrt(A_1*D*(h_1*D/P + (h_2 - h_1)/2)/(A_2*D*h_1*(P - D)/(2*P)))",
    ),
    12: Equation("Standard cost, CS", "standard.cs.total", _CS.format("p"), ("D*Q/p", "D*Q/P")),
    13: Equation(
        "Best lot, CS",
        "standard.cs.Q_opt",
        "sqrt((A_1 + n*A_2)*D/(n*(h_2_CS*(D/P + (P - D)*n/(2*P)) + (h_1 - h_2_CS)*D/(2*P))))",
    ),
    14: Equation(
        "Best real n, CS",
        "standard.cs.n_opt",
        "sqrt(A_1*D*(h_2_CS + h_1)*(D/(2*P))/(A_2*D*h_2_CS*(P - D)/(2*P)))",
    ),
}


class TotalCost(NamedTuple):
    """A full cost: its terms without integrals, and each site's energy integral as the factor
    before it and its upper limit."""

    policy: str
    algebraic: str
    energy: dict[str, tuple[sp.Expr, sp.Expr]]


_CYCLE, _LOT_TIME = s.n * s.Q / s.D, s.Q / s.D
TOTALS = {
    4: TotalCost("l4l", _L4L, dict.fromkeys(("vendor", "buyer"), (1 / _LOT_TIME, _LOT_TIME))),
    5: TotalCost(
        "traditional",
        f"{_FIXED} + {_TRADITIONAL_HOLDING}",
        {"vendor": (1 / _CYCLE, _CYCLE), "buyer": (1 / _LOT_TIME, _LOT_TIME)},
    ),
    6: TotalCost(
        "cs",
        _CS.format("P"),
        {"vendor": (1 / _CYCLE, s.n * s.Q / s.P), "buyer": (1 / _CYCLE, _CYCLE)},
    ),
}
H_2 = "h_v_fin + h_b_stock"
# The peaks of §3.1 to §3.3, by policy and site. §3.2 has 1 - D in place of 1 - D/P.
_PILE = "max(Q, Q*n*(1 - D/P))"
PEAKS = {
    "l4l": {"vendor": "Q", "buyer": "Q"},
    "traditional": {"vendor": _PILE, "buyer": "Q"},
    "cs": {"vendor": "Q", "buyer": _PILE},
}

# Eq. 1 as q/q_0, with the yearly rate of §3.1.
DAILY_RATE = sp.log(1 + sp.exp(s.m * (s.T_W - s.T_c)))
QUALITY = sp.exp(-DAILY_RATE * 365**s.mu * s.t**s.mu)
# Eq. 3, as the factor before its integral, the integrand and the upper limit.
QUALITY_LOSS = (s.p / _CYCLE, s.I_s * (1 - QUALITY), _CYCLE)


def sec(site: str) -> sp.Expr:
    """Eq. 2, in `stock`."""
    alpha, beta, capacity, reference = (
        getattr(s, f"{name}_{site[0]}") for name in ("alpha", "beta", "I_max", "T_r")
    )
    at_reference, in_store = ((273 + T) / (s.T_amb - T) for T in (reference, s.T_W))
    filling = s.phi * sp.exp(-s.stock / capacity * sp.log(s.phi))
    return at_reference / in_store * alpha * (capacity / s.I_ref) ** -beta * filling
