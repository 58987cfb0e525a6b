"""Problems as users write them, with optima that are known without symcold."""

import math

import sympy as sp
from scipy.optimize import minimize_scalar

import symcold as sc

K, D, h, W, a, b, c = sp.symbols("K D h W a b c", positive=True)
q, p = sc.Decision("q"), sc.Decision("p", long_name="price", unit="EUR/kg")

EOQ = sc.Problem(minimize=K * D / q + h * q / 2, decisions=[q], constraints={"space": q <= W})
EOQ_VALUES = {"K": 50, "D": 1000, "h": 10, "W": 500}

_SOLD = a - b * p
PRICING = sc.Problem(
    maximize={"margin": (p - c) * _SOLD, "ordering": -K * _SOLD / q, "holding": -h * q / 2},
    decisions={p: (c, a / b), q: (1, 5000)},
    name="pricing",
)
PRICING_VALUES = {"a": 1000, "b": 20, "c": 10, "K": 50, "h": 2}


def best_pricing(a, b, c, K, h):
    """The price and the profit, with the lot size taken from the EOQ formula."""

    def loss(price):
        sold = a - b * price
        return math.sqrt(2 * K * h * sold) - (price - c) * sold

    found = minimize_scalar(loss, bounds=(c, 0.9 * a / b), options={"xatol": 1e-10})
    return found.x, -found.fun


# No search closes the gap on this in a few milliseconds.
RUGGED = (
    "minimize = '"
    + " + ".join(f"w sin(7 x_{i} x_{i % 6 + 1}) + (x_{i} - 3)^2/9" for i in range(1, 7))
    + " + 20'\n[decisions]\n"
    + "".join(f"x_{i} = '[0, 10]'\n" for i in range(1, 7))
    + "[values]\nw = 1\n"
)
