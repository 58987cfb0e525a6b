"""A symbol whose value is to be chosen."""

from typing import Any

from symcold.symbolic.parameter import Parameter


class Decision(Parameter):
    """A symbol whose value the optimiser chooses. Use it in expressions like any symbol.

    Parameters
    ----------
    name : str
        A letter, then letters, digits or underscores. No name has a built-in meaning.
    domain : str
        "positive", "nonnegative", "real" or an interval such as "(0, 1]", with "integer " before
        it for whole numbers. A bound that depends on parameters is given to `Problem`.
    **declaration
        `unit`, `long_name`, `latex` and `meaning`, as for a `Parameter`.

    Examples
    --------
    >>> m = Decision("m", domain="integer [1, inf)")
    >>> m.is_integer, m.is_positive
    (True, True)
    """

    __slots__ = ()

    def __new__(cls, name: str, *, domain: str = "positive", **declaration: Any) -> "Decision":
        return super().__new__(cls, name, domain=domain, **declaration)
