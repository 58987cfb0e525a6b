"""The errors that symcold raises, and help with wording them."""

import difflib
from collections import Counter
from collections.abc import Iterable


class SymcoldError(ValueError):
    """Bad input, or a problem without an answer. The message is one line that names the cause.

    Examples
    --------
    >>> import symcold as sc
    >>> sc.load_scenario("chilled-meat").replace(P=1500)
    Traceback (most recent call last):
    symcold.errors.SymcoldError: P = 1500: must be above D = 2000
    """


class NoOptimumError(SymcoldError):
    """The input is valid, but no plan is feasible or the cost has no finite minimum.

    Examples
    --------
    >>> import symcold as sc
    >>> free = sc.load_scenario("chilled-meat").replace(A_1=0, A_2=0)
    >>> sc.optimize(sc.Model("l4l"), free, continuous=True)
    Traceback (most recent call last):
    symcold.errors.NoOptimumError: no finite optimum: the cost keeps falling ...
    """


class InfeasibleError(NoOptimumError):
    """No plan meets the constraints."""


def refuse_repeats(names: Iterable[object], message: str) -> None:
    """Raise the message, with the first name that occurs twice in place of its {}."""
    for name, count in Counter(names).items():
        if count > 1:
            raise SymcoldError(message.format(name))


def check_pair(ends: object, owner: str) -> None:
    """Refuse a range that is not given as (low, high)."""
    if not isinstance(ends, tuple | list) or len(ends) != 2:
        raise SymcoldError(f"{owner} is {ends!r:.60}: must be a pair (low, high)")


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return "; did you mean X?" for the known names nearest to `name`, or "" if none is near."""
    spellings: dict[str, list[str]] = {}
    for candidate in known:
        spellings.setdefault(candidate.lower(), []).append(candidate)
    nearest = difflib.get_close_matches(name[:100].lower(), spellings, n=2)
    names = [candidate for key in nearest for candidate in spellings[key]]
    return f"; did you mean {' or '.join(names)}?" if names else ""


def listed(items: Iterable[object], most: int = 5) -> str:
    """The first few items with commas between them, and the number of the others."""
    texts = [str(item) for item in items]
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more
