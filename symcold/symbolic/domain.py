"""The interval in which a parameter's values lie."""

import math
import re
from dataclasses import dataclass
from typing import Any

from symcold._text import show_number as show_number
from symcold.errors import SymcoldError

_WORDS = {"real": "(-inf, inf)", "positive": "(0, inf)", "nonnegative": "[0, inf)"}
_INTERVAL = re.compile(r"\s*([\[(])([^,]+),([^,]+)([\])])\s*")


@dataclass(frozen=True)
class Domain:
    """An interval of real or whole numbers. Infinity is never in it."""

    low: float = -math.inf
    high: float = math.inf
    low_included: bool = False
    high_included: bool = False
    integer: bool = False

    @classmethod
    def parse(cls, text: str) -> "Domain":
        """Read "real", "positive", "nonnegative" or an interval, after an optional "integer "."""
        rest = str(text).removeprefix("integer ")
        match = _INTERVAL.fullmatch(_WORDS.get(rest, rest))
        try:
            low, high = (float(match[2]), float(match[3])) if match else (0.0, 0.0)
        except ValueError:
            low = high = 0.0
        if match is None or not low < high:
            raise SymcoldError(
                f"domain {text!r} must be real, positive, nonnegative or an interval such as (0, 1]"
            )
        low_included = match[1] == "[" and math.isfinite(low)
        high_included = match[4] == "]" and math.isfinite(high)
        return cls(low, high, low_included, high_included, integer=rest != text)

    def __str__(self) -> str:
        """The text that `parse` reads back."""
        left, right = "(["[self.low_included], ")]"[self.high_included]
        kind = "integer " if self.integer else ""
        return f"{kind}{left}{show_number(self.low)}, {show_number(self.high)}{right}"

    def contains(self, value: Any) -> Any:
        """Whether a number is in the domain; elementwise for an array."""
        above = value >= self.low if self.low_included else value > self.low
        below = value <= self.high if self.high_included else value < self.high
        return above & below & (value % 1 == 0) if self.integer else above & below

    @property
    def rule(self) -> str:
        """What a value must be, in words: "a finite number > 0"."""
        limits = []
        if math.isfinite(self.low):
            limits.append(f" {'>=' if self.low_included else '>'} {show_number(self.low)}")
        if math.isfinite(self.high):
            limits.append(f" {'<=' if self.high_included else '<'} {show_number(self.high)}")
        return ("a whole number" if self.integer else "a finite number") + " and".join(limits)

    @property
    def assumptions(self) -> dict[str, bool]:
        """As much of the domain as SymPy's assumptions can hold."""
        known = {"integer" if self.integer else "real": True}
        if self.low >= 0:
            known["nonnegative" if self.contains(0.0) else "positive"] = True
        if self.high <= 0:
            known["nonpositive" if self.contains(0.0) else "negative"] = True
        return known
