"""Adaptive quadrature of many integrals at once.

SciPy's vectorised rules either share one subdivision among all integrals (`quad_vec`) or assume a
smooth integrand (`tanhsinh`). Users' integrands have kinks and jumps, each in its own place.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import Legendre

_TOLERANCE = 1e-13
_MOST_HALVINGS = 120
_MOST_EXTRA_PANELS = 1_000_000


def _lobatto_rule(points: int) -> tuple[Any, Any]:
    legendre = Legendre.basis(points - 1)
    nodes = np.concatenate([[-1.0], legendre.deriv().roots(), [1.0]])
    weights = 1 / (points * (points - 1) * legendre(nodes) ** 2)
    # A rule with nodes at its ends sees a kink next to them. They move in by a hair, because the
    # integrand may be undefined exactly there.
    return np.clip((nodes + 1) / 2, 1e-14, 1 - 1e-14), weights


_NODES, _WEIGHTS = _lobatto_rule(8)


def integrate(integrand: Callable[[Any, Any], Any], lengths: Any) -> Any:
    """For each row of `lengths`, the sum over its pieces of length * ∫₀¹ integrand du.

    `integrand(piece, u)` gets a column of flat indices into `lengths`, and a matrix of points.
    A row whose integral does not settle is NaN.
    """
    rows, per_row = lengths.shape
    piece = np.flatnonzero(lengths)
    start, width = np.zeros(piece.size), 1.0
    most_panels = 2 * piece.size + _MOST_EXTRA_PANELS

    def estimate(piece: Any, start: Any, width: float) -> Any:
        points = np.minimum(start[:, None] + width * _NODES, 1 - 2e-16)
        values = np.broadcast_to(integrand(piece[:, None], points), points.shape)
        return lengths.flat[piece] * width * (values * _WEIGHTS).sum(axis=1)

    total, size = np.zeros(rows), np.zeros(rows)
    with np.errstate(all="ignore"):
        coarse = estimate(piece, start, width)
        for _ in range(_MOST_HALVINGS):
            if not 0 < piece.size <= most_panels:
                break
            width /= 2
            left, right = estimate(piece, start, width), estimate(piece, start + width, width)
            fine, row = left + right, piece // per_row
            scale = size + np.bincount(row, abs(fine), rows)
            again = abs(fine - coarse) > _TOLERANCE * scale[row]
            total += np.bincount(row[~again], fine[~again], rows)
            size += np.bincount(row[~again], abs(fine[~again]), rows)
            piece = np.tile(piece[again], 2)
            start = np.concatenate([start[again], start[again] + width])
            coarse = np.concatenate([left[again], right[again]])
    total[piece // per_row] = np.nan
    return total
