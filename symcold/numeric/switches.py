"""The places where an expression changes from one formula to another: its jumps and kinks.

An error estimate cannot be trusted there. Two jumps can cancel in it, and a narrow band can fall
between the nodes.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from symcold.numeric.interval import enclose, tightens
from symcold.numeric.kernel import Kernel, for_arrays
from symcold.numeric.primitives import call

# A panel with a switch is halved to this share of its piece, where its error no longer counts.
_AT_A_JUMP, _AT_A_KINK = 2.0**-48, 2.0**-24
# Enclosures also see between the nodes, but can be too wide for ever, so they stop here.
_BY_ENCLOSURE = 2.0**-12


class Switches:
    """Whole-valued functions that are constant wherever a kernel keeps to one formula."""

    def __init__(self, kernel: Kernel) -> None:
        calls = sorted(sp.Tuple(*kernel.expressions).atoms(AppliedUndef), key=sp.default_sort_key)
        jumps = [x for x in calls if x.name in ("less", "round_down")]
        kinks = [call("less", *x.args) for x in calls if x.name in ("minimum", "maximum")]
        self._switches = jumps + kinks
        self._narrowest = _AT_A_JUMP if jumps else _AT_A_KINK if kinks else np.inf
        self._symbols = (*kernel.variables, *kernel.constant_symbols)
        self._values = for_arrays(self._symbols, self._switches) if self._switches else None

    def matter_at(self, width: float) -> bool:
        return width > self._narrowest

    def within(self, arguments: Sequence[Any], width: float) -> Any:
        """Which rows hold a switch. The kernel's variables and constants are given at the nodes,
        with a row per panel, and each is linear along it."""
        assert self._values is not None
        nodes = np.broadcast_arrays(*arguments)
        found = np.zeros(len(nodes[0]), dtype=bool)
        for values in self._values(*nodes):
            found |= values.min(axis=1) < values.max(axis=1)
        if width > _BY_ENCLOSURE:
            ends = ((x[:, 0], x[:, -1]) for x in nodes)
            spans = ((np.minimum(*pair), np.maximum(*pair)) for pair in ends)
            ranges = dict(zip(self._symbols, spans, strict=True))
            for switch in filter(tightens, self._switches):
                low, high = enclose(switch, ranges)
                found |= low < high
        return found
