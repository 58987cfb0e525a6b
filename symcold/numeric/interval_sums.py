"""Enclosures of sums and integrals. The range of the index is cut into panels."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from symcold.numeric.interval_rules import ZERO, pair, times, unless
from symcold.numeric.interval_steps import OUTWARD, Enclosure, chained, known, rounded
from symcold.numeric.quadrature import integrate

# It takes the index and the parts that do not depend on it. It gives the body, and says in which
# panels the body may change from one formula to another.
Body = Callable[[Sequence[Enclosure]], tuple[Enclosure, Any]]

MOST_TERMS = 1000
_PANELS_OF_A_SUM, _PANELS_OF_AN_INTEGRAL = 4, 64
_PANELS_AT_ONCE = 20_000
_QUADRATURE_ERROR = 1e-11


def _taken(parts: Sequence[Enclosure], box: Any) -> list[Enclosure]:
    def at(x: Any) -> Any:
        # Indexing would put the boxes outermost in memory, which slows every later product.
        return x if np.shape(x)[-1:] in ((), (1,)) else np.take(x, box, axis=-1)

    return [Enclosure(*map(at, part)) for part in parts]


def _on_panels(body: Body, index: Any, parts: Sequence[Enclosure], box: Any) -> Enclosure:
    """The body on each panel, as full arrays."""
    found = []
    for start in range(0, box.size, _PANELS_AT_ONCE):
        some = slice(start, start + _PANELS_AT_ONCE)
        result, _ = body([Enclosure(index[:, some]), *_taken(parts, box[some])])
        zeros = np.zeros(box[some].size)
        found.append([None if x is None else x + zeros for x in result])
    value, slope, undefined = (
        None if x[0] is None else np.concatenate(x, axis=-1) for x in zip(*found, strict=True)
    )
    return Enclosure(value, slope, undefined != 0)


def over_index(
    first: Enclosure, last: Enclosure, *parts: Enclosure, body: Body, largest: bool
) -> Enclosure:
    """The sum, or the largest, of the body over a whole index."""
    size = max(part.value.shape[1] for part in (first, last, *parts))
    low, high = (np.clip(np.round(x.value), -1e18, 1e18) + np.zeros(size) for x in (first, last))
    count = np.maximum(high[1] - low[0] + 1, 0)
    varies = (low[0] < low[1]) | (high[0] < high[1])
    panels = np.clip(count, 1, np.where(varies | (count > MOST_TERMS), _PANELS_OF_A_SUM, np.inf))
    box = np.repeat(np.arange(size), panels.astype(int))
    starts = np.cumsum(panels.astype(int)) - panels.astype(int)
    place = np.arange(box.size) - starts[box] + [[0], [1]]
    index = low[0, box] + np.floor(place * count[box] / panels[box]) - [[0], [1]]
    # How many terms of each panel are surely in the sum, and how many may be.
    sure = np.minimum(index[1], high[0, box]) - np.maximum(index[0], low[1, box]) + 1
    weight = pair(np.maximum(sure, 0), index[1] - index[0] + 1)
    terms = _on_panels(body, np.maximum(index, index[0]), parts, box)
    slope = terms.slope
    if largest:
        value = np.maximum.reduceat(np.where(weight > 0, terms.value, -np.inf), starts, axis=-1)
        if slope is not None:
            slope = np.where(terms.value[1] >= value[0, box], slope * OUTWARD[:, None], -np.inf)
            slope = np.maximum.reduceat(slope, starts, axis=-1) * OUTWARD[:, None]
    else:
        value = known(np.add.reduceat(rounded(times(weight, terms.value), 2e-15), starts, axis=-1))
        if slope is not None:
            slope = np.add.reduceat(times(weight[:, None], slope), starts, axis=-1)
    undefined = np.logical_or.reduceat(terms.undefined & (weight[0] > 0), starts)
    ends = chained(value, (first, last), lambda _: unless(varies, ZERO))
    if ends.slope is not None:
        slope = ends.slope if slope is None else slope + ends.slope
    return Enclosure(value, slope, undefined | ends.undefined)


def over_unit_interval(*parts: Enclosure, body: Body) -> Enclosure:
    """The integral of the body from 0 to 1. At a single point it comes from quadrature."""
    size, panels = max(part.value.shape[1] for part in parts), _PANELS_OF_AN_INTEGRAL
    index = np.tile(np.arange(panels) + np.array([[0], [1]]), size) / panels
    terms = _on_panels(body, index, parts, np.repeat(np.arange(size), panels))
    value, slope, undefined = (
        None if x is None else x.reshape(*x.shape[:-1], size, panels).mean(axis=-1) for x in terms
    )
    value, is_point = rounded(value, 2e-15), np.asarray(undefined == 0)
    for part in parts:
        is_point &= part.value[1] - part.value[0] <= 1e-12 * (1 + abs(part.value[0]))
    if is_point.any():
        middles = _taken([Enclosure(part.value) for part in parts], np.flatnonzero(is_point))
        exact = _by_quadrature(body, middles, int(is_point.sum()))
        near = rounded(pair(exact, exact), _QUADRATURE_ERROR)
        value[:, is_point] = np.where(np.isfinite(exact), near, value[:, is_point])
    return Enclosure(value, slope, undefined != 0)


def _by_quadrature(body: Body, parts: Sequence[Enclosure], size: int) -> Any:
    def integrand(piece: Any, u: Any, _: Any) -> Any:
        box = np.broadcast_to(piece, u.shape).ravel()
        found = _on_panels(body, np.tile(u.ravel() % 1, (2, 1)), parts, box)
        return found.value.mean(axis=0).reshape(u.shape)

    def has_switch(piece: Any, u: Any, width: float) -> Any:
        if width < 2.0**-12:
            return False
        return body([Enclosure(u[:, [0, -1]].T % 1), *_taken(parts, piece.ravel())])[1]

    return integrate(integrand, np.ones((size, 1)), has_switch)
