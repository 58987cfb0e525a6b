"""A finding, and the verdicts that it can have."""

from collections.abc import Iterable
from dataclasses import dataclass

from symcold._text import fixed
from symcold.paper.digits import CONFIRMED, MISPRINT, ROUNDING, decimals_of, judge

CONCLUSION, QUALIFIED, UNDECIDED = "changes_conclusion", "qualified", "undecided"

# Each verdict's heading and meaning, the weightiest first.
VERDICTS = {
    CONCLUSION: ("Changes a conclusion", "The paper's own model and data give another answer."),
    QUALIFIED: ("Needs a qualification", "The statement holds in part, or only in some cases."),
    MISPRINT: ("Misprints", "A slip in print that leaves the conclusions as they are."),
    ROUNDING: ("Rounding", "A rounded input, a digit cut off, or a gap of at most 0.01%."),
    CONFIRMED: ("Confirmed", "The computation gives what is printed."),
    UNDECIDED: ("Undecided", "The checker could neither prove nor refute the formula."),
}


@dataclass(frozen=True)
class Finding:
    """What the paper states (`subject`) at some place, and what the computation says to it.

    A finding about one number has it as `printed` and `computed`, and `evidence` only if there is
    more to say. Text between backquotes is a formula.
    """

    id: str
    where: str
    subject: str
    verdict: str
    evidence: str = ""
    rests_on_text_copy: bool = False
    printed: str | None = None
    computed: float | None = None

    @property
    def shown(self) -> str:
        """The computed number, with one decimal more than was printed."""
        if isinstance(self.computed, float):
            return fixed(self.computed, decimals_of(self.printed or "") + 1)
        return str(self.computed)


def confirmed_if(holds: object, otherwise: str) -> str:
    """A computation decides whether a statement holds. `otherwise` is what a failure weighs."""
    return CONFIRMED if holds else otherwise


def number(
    id: str, where: str, subject: str, printed: str, computed: float, evidence: str = ""
) -> Finding:
    verdict = judge(printed, computed)
    return Finding(id, where, subject, verdict, evidence, printed=printed, computed=computed)


def listed(items: Iterable[object]) -> str:
    """Items as a sentence lists them.

    >>> listed([1, 2, 3]), listed([1]), listed([])
    ('1, 2 and 3', '1', 'none')
    """
    *first, last = [str(item) for item in items] or ["none"]
    return f"{', '.join(first)} and {last}" if first else last


def figures(values: Iterable[float], decimals: int = 0) -> str:
    return listed(fixed(value, decimals) for value in values)


def span(values: Iterable[float], decimals: int = 0) -> str:
    ordered = sorted(values)
    return f"{fixed(ordered[0], decimals)} to {fixed(ordered[-1], decimals)}"
