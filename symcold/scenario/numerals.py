"""Numbers as people type them: "−2,5", "1 500.25", "39.2 °F"."""

import re

from symcold.errors import SymcoldError

_PLAIN = {code + 0xFEE0: code for code in range(0x21, 0x7F)}  # full-width forms
_PLAIN |= dict.fromkeys(map(ord, "−–‒‐‑"), ord("-"))
_PLAIN |= dict.fromkeys(map(ord, "\u00a0\u2007\u2009\u202f\u3000"), ord(" "))
_PLAIN |= {ord("’"): ord("'")}
INVISIBLE = "\ufeff\u200b\u200e\u200f\x00"

_QUANTITY = re.compile(
    r"(?P<sign>[-+]?) ?(?P<euro>€?) ?"
    r"(?P<digits>[.,]?[0-9]+(?:[.,][0-9]+|[ '][0-9]{3}(?![0-9]))*\.?)"
    r"(?P<exponent>[eE][-+]?[0-9]+)?"
    r"\s*(?P<unit>(?:[^\W\d_]|[€$£¥%°℃℉˚/(]|(?<=\s)1\s*/).*)?"
)
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([., '])[0-9]{3}(?:\1[0-9]{3})*")
_LONGEST = 200


def plain(text: str) -> str:
    """Text with ASCII digits, signs and spaces in place of their look-alikes, trimmed."""
    return text.strip() if text.isascii() else text.translate(_PLAIN).strip(INVISIBLE + " \t\r\n")


def quoted(text: object) -> str:
    """Someone's text, fit for a one-line message."""
    whole = str(text)
    return repr(whole if len(whole) <= 60 else whole[:57] + "...")


def is_quantity(text: str) -> bool:
    """Whether the text is a number, with or without a unit."""
    return _match(text) is not None


def read_quantity(text: str, decimal: str = ".") -> tuple[float, str]:
    """Split text into its number and its unit. An error holds only the reason.

    In "1,000" and "1.000" the mark may be decimal or may group thousands. Such a number is read
    only if its mark is `decimal`.

    >>> read_quantity("−1 500,5 kg/yr")
    (-1500.5, 'kg/yr')
    """
    match = _match(text)
    if match is None:
        raise SymcoldError("must be a number, with or without a unit")
    digits = match["digits"]
    mark = _decimal_mark(digits)
    if mark is None:
        mark = digits[-4]
        if mark != decimal:
            whole, fraction = digits.split(mark)
            short = f"{whole}{decimal or '.'}{fraction}".rstrip("0").rstrip(".,")
            small = short + "0" if not decimal and len(short) == len(digits) else short
            raise SymcoldError(f"is ambiguous; write {whole}{fraction} or {small}")
    whole, _, fraction = digits.rpartition(mark) if mark else (digits, "", "")
    if not f"0{whole}".isdigit() and (not _GROUPED.fullmatch(whole) or (mark and mark in whole)):
        raise SymcoldError("must be a number; its digits are not grouped in threes")
    if not f"0{fraction}".replace(" ", "").isdigit():
        raise SymcoldError("must be a number, with or without a unit")
    whole, fraction = re.sub(r"\D", "", whole), fraction.replace(" ", "")
    number = float(f"{match['sign']}{whole}.{fraction}{match['exponent'] or ''}")
    return number, match["euro"] + (match["unit"] or "")


def decimal_mark_in(text: str) -> str:
    """The decimal mark that a number shows beyond doubt, or ""."""
    match = _match(text)
    return (match and _decimal_mark(match["digits"])) or ""


def _match(text: str) -> re.Match[str] | None:
    return _QUANTITY.fullmatch(plain(text)) if len(text) <= _LONGEST else None


def _decimal_mark(digits: str) -> str | None:
    """The decimal mark: "" for a whole number, None if the digits can be read both ways."""
    marks = [character for character in digits if character in ".,"]
    if not marks or (len(marks) > 1 and len(set(marks)) == 1):
        return ""
    return None if _GROUPED.fullmatch(digits) else marks[-1]
