"""The decay laws and SEC laws that ship with symcold."""

from symcold.chain.decay import arrhenius, q10, weibull, zero_order
from symcold.chain.energy import constant_sec, filling_sec

__all__ = ["arrhenius", "constant_sec", "filling_sec", "q10", "weibull", "zero_order"]
