"""A hand-written Numba branch and bound for consignment stock: the speed to aim for.

It bounds a box by the falling terms at its high corner plus the rising terms at its low corner.
That holds for mu = 1 and 1 < phi <= e only, and its textbook formulas cancel for slow decay.
"""

import math
from collections.abc import Mapping
from typing import Any

import numba
import numpy as np
from numba.extending import register_jitable


@register_jitable(error_model="numpy", forceinline=True)
def rising(Q: Any, n: Any, c: Any, exp: Any) -> Any:
    """Holding, energy and quality."""
    share, h_v, h_b, e_v, e_b, k_v, k_b, price, rate = c
    z = k_v * Q
    vendor = share * Q * (h_v / 2 + e_v * (1 - (1 + z) * exp(-z)) / (z * z))

    # The buyer's stock runs through n ramps of height Q, each `step` above the last.
    z, step = k_b * Q, (1 - share) * Q
    fall, ratio = exp(-z), exp(-k_b * step)
    last = exp(-k_b * step * n)
    plain = (1 - last) / (1 - ratio)
    weighted = (ratio * plain - n * last) / (1 - ratio)
    ramps = Q * plain * (1 - (1 + z) * fall) / (z * z) + step * weighted * (1 - fall) / z
    buyer = h_b * (Q + (n - 1) * step) / 2 + e_b * ramps / n

    z = rate * n * Q
    whole, making = exp(-z), exp(-share * z)
    start, top = share * Q, (1 - share) * n * Q
    kept = start * (1 - whole) / z + n * Q * ((1 - making) / share - (1 - whole)) / (z * z)
    return vendor + buyer + price * (start + top / 2 - kept)


@numba.njit(error_model="numpy")
def _search(rows: Any, found: Any) -> int:
    stack, evaluations = np.empty((256, 5)), 0
    for row in range(rows.shape[0]):
        r = rows[row]
        c = (r[0], r[1], r[2], r[3], r[4], r[5], r[6], r[7], r[8])
        setup, order, room_v, room_b, share = r[9], r[10], r[11], r[12], r[0]
        best = math.inf
        stack[0] = 1.0, min(room_v, room_b) // 1, 1.0, ((room_b - 1) / (1 - share) + 1) // 1, -1.0
        depth = 1
        while depth:
            depth -= 1
            Q, Q_hi, n, n_hi = stack[depth, 0], stack[depth, 1], stack[depth, 2], stack[depth, 3]
            rises = stack[depth, 4]
            Q_hi = min(Q_hi, np.floor(room_b / (n - (n - 1) * share) + 1e-9))
            if Q > Q_hi:
                continue
            if rises < 0:
                rises = rising(Q, n, c, math.exp)
                evaluations += 1
                total = rises + (setup / n + order) / Q
                if total < best:
                    best, found[row, 0], found[row, 1] = total, Q, n
            if rises + (setup / n_hi + order) / Q_hi >= best or (Q == Q_hi and n == n_hi):
                continue
            # The lower half keeps the corner, and with it the rising terms.
            if n_hi * Q > Q_hi * n:
                middle = np.floor(math.sqrt(n * n_hi))
                stack[depth] = Q, Q_hi, middle + 1, n_hi, -1.0
                stack[depth + 1] = Q, Q_hi, n, middle, rises
            else:
                middle = np.floor(math.sqrt(Q * Q_hi))
                stack[depth] = Q, middle, n, n_hi, rises
                stack[depth + 1] = middle + 1, Q_hi, n, n_hi, -1.0
            depth += 2
    return evaluations


def columns(s: Mapping[str, Any]) -> tuple[Any, ...]:
    """The constants of the closed form. A value is a number or an array."""

    def cop(celsius: Any) -> Any:
        return (273 + celsius) / (s["T_amb"] - celsius)

    def empty_store(i: str) -> Any:
        scale = s[f"alpha_{i}"] * s[f"I_max_{i}"] ** -s[f"beta_{i}"]
        return s[f"c_e_{i}"] * s["phi"] * scale * cop(s[f"T_r_{i}"]) / cop(s["T_W"])

    return (
        *(s["D"] / s["P"], s["h_v_fin"] + s["h_v_stock"], s["h_v_fin"] + s["h_b_stock"]),
        *map(empty_store, "vb"),
        *(np.log(s["phi"]) / s[f"I_max_{i}"] for i in "vb"),
        *(s["p"], 365 * np.log1p(np.exp(s["m"] * (s["T_W"] - s["T_c"]))) / s["D"]),
        *(s["A_1"] * s["D"], s["A_2"] * s["D"], s["I_max_v"], s["I_max_b"]),
    )


def solve(s: Mapping[str, Any], size: int) -> tuple[Any, float]:
    """Columns Q and n, and the mean number of costs computed."""
    rows = np.column_stack([np.broadcast_to(column, size) for column in columns(s)])
    found = np.zeros((size, 2))
    return found, _search(rows, found) / size
