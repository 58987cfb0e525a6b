"""Conversion between units, in exact fractions, so that 0.9 m³ at 3 m³/t is exactly 300 kg."""

import math
import re
import unicodedata
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any

from symcold.errors import SymcoldError
from symcold.scenario.numerals import plain, quoted
from symcold.scenario.parameters import CARBON, stowage
from symcold.symbolic.parameter import Parameter, show_unit

NEEDS_STOWAGE = f"is given by volume, which needs a value for {stowage}"

# Spellings, in lower case, that Pint does not know or takes for something else.
_SPELLINGS = {
    "EUR": "eur euro euros",
    "eurocent": "ct cent cents",
    "kg": "kg kgs",
    "tonne": "t",
    "kilotonne": "kt",
    "kWh": "kwh",
    "year": "y yr yrs annum",
    "month": "mo",
    "week": "wk wks",
    "day": "d",
    "hour": "h hr hrs",
    "degC": "c degc",
    "degF": "f degf",
    "kelvin": "k degk",
}
_ALIASES = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_ALIASES_IF_UNKNOWN = {"mwh": "MWh", "kj": "kJ", "keur": "kEUR"}
# Pint takes any prefix on any unit. Others than these are slips: mWh for MWh, or T€ for k€.
_PREFIXES = {
    "EUR": "kilo mega",
    "watt_hour": "kilo mega giga tera",
    "joule": "kilo mega giga tera",
    "calorie": "kilo mega giga",
    "watt": "kilo mega giga",
    "gram": "micro milli kilo mega giga",
    "metric_ton": "deci kilo mega",
    "meter": "nano micro milli centi deci kilo",
    "liter": "micro milli centi deci hecto kilo",
    "mole": "micro milli kilo",
    "second": "micro milli",
    **dict.fromkeys(("minute", "hour", "day", "week", "month", "year", "eurocent"), ""),
    **dict.fromkeys(("kelvin", "percent", "pound"), ""),
}
_OUR_CALENDAR = {"year": "common_year", "month": "common_month"}
_AMBIGUOUS_TONS = ("ton", "tons", "Ton", "Tons", "TON", "TONS", "mt", "MT")

_REWRITES = (
    (r"(?i)[ _-]?CO_?2(?:[ _-]?eq?\b\.?)?", ""),
    (r"(?i)(?:°|\bdeg(?:rees?)?\.? )\s*(?=[CFK])(\w)(?:elsius|ahrenheit)?\b", r"deg\1"),
    (r"\bp\.a\.?", "/yr"),
    (r"(?i)\bper\b", "/"),
    (r"€", "EUR"),
    (r"%", " percent"),
    (r"\*\*", "^"),
    (r"[·⋅×]", "*"),
    (r"(?<=[A-Za-z])(-?[1-9])\b", r"^\1"),
    (r"^\s*/", "1/"),
)
_WORD = r"[^\W\d]+"
# Pint evaluates arithmetic, so it sees nothing but names, each with at most one small power.
_SAFE = re.compile(rf"(?:{_WORD}(?: ?\^ ?-?\d(?:\.\d{{1,3}})?(?!\d))?|1(?= ?/)|[*/() ](?!\*))++")
_LONGEST = 100


@dataclass(frozen=True)
class Conversion:
    """value * scale * (stowage factor) ** stowage_power + offset."""

    scale: Fraction = Fraction(1)
    offset: Fraction = Fraction(0)
    stowage_power: int = 0

    def __call__(self, value: float, stowage_factor: float | None = None) -> float:
        scale = self.scale
        if self.stowage_power:
            if stowage_factor is None:
                raise SymcoldError(NEEDS_STOWAGE)
            scale *= Fraction(repr(stowage_factor)) ** self.stowage_power
        if not math.isfinite(value):
            return value
        try:
            return float(Fraction(repr(value)) * scale + self.offset)
        except OverflowError:
            return math.copysign(math.inf, value)


@lru_cache(maxsize=1024)
def conversion(unit: str, parameter: Parameter) -> Conversion:
    """How to turn a value in `unit` into the parameter's own. An error holds only the reason."""
    if unit in ("", parameter.unit, show_unit(parameter.unit)):
        return Conversion()
    own = show_unit(parameter.unit)
    expected = f"must be in {own} or a unit of that dimension" if own else "must be a pure number"
    try:
        target = _parse(parameter.unit)
        # People write €/kg·yr for €/(kg·yr). The dimension settles which is meant.
        readings = [_parse(unit), *([_parse(unit, True)] if unit.count("/") == 1 else [])]
        _check_prefixes(unit, own=parameter.unit)
    except SymcoldError as error:
        raise SymcoldError(f"{error}; it {expected}") from None
    # The kilograms of the carbon parameters are not kilograms of product.
    by_volume = parameter not in CARBON and re.search(r"\bkg\b", parameter.unit)
    for power in (0, -1, 1) if by_volume else (0,):
        for reading in readings:
            source = reading * _parse(stowage.unit) ** power if power else reading
            if source.dimensionality == target.dimensionality:
                return Conversion(*_scale_and_offset(source, target, expected), power)
    raise SymcoldError(expected)


def is_unit(text: str) -> bool:
    """Whether the text names a unit."""
    try:
        _parse(text)
    except SymcoldError:
        return False
    return True


def is_same_unit(first: str, second: str) -> bool:
    """Whether two texts spell one unit."""
    return first == second or (
        is_unit(first) and is_unit(second) and _parse(first) == _parse(second)
    )


def _scale_and_offset(source: Any, target: Any, expected: str) -> tuple[Fraction, Fraction]:
    for scale in ("degC", "degF"):
        if source == _parse(scale) and target == _parse("K"):
            raise SymcoldError("may be a temperature or a difference of two; give it in K")
        if source == _parse(scale) and target in (_parse("delta_degC"), _parse("delta_degF")):
            source = _parse(f"delta_{scale}")
    try:
        zero, one = (_registry().Quantity(Fraction(x), source).to(target).magnitude for x in (0, 1))
    except TypeError:
        raise SymcoldError(expected) from None
    return Fraction(one - zero), Fraction(zero)


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry(non_int_type=Fraction)
    for definition in ("EUR = [currency]", "eurocent = EUR/100", "common_month = common_year/12"):
        registry.define(definition)
    return registry


def _check_prefixes(unit: str, own: str) -> None:
    """Refuse a prefix that nobody puts on that unit, unless the parameter's `own` unit has it."""
    usual = {_pint_name(word) for word in re.findall(_WORD, _rewritten(own))}
    for word in re.findall(_WORD, _rewritten(unit)):
        name = _pint_name(word)
        for prefix, base, _ in _registry().parse_unit_name(name)[:1]:
            if prefix and name not in usual and prefix not in _PREFIXES.get(base, prefix).split():
                meant = {"milli": "M", "tera": "k"}.get(prefix) if "kilo" in _PREFIXES[base] else ""
                hint = f" (write {meant}{word[1:]} if you mean that)" if meant else ""
                raise SymcoldError(f"has the unlikely unit {word!r}, which is a {name}{hint}")


def _rewritten(unit: str) -> str:
    text = plain(unicodedata.normalize("NFKC", re.sub("[º˚]", "°", unit)))
    for pattern, replacement in _REWRITES:
        text = re.sub(pattern, replacement, text)
    return " ".join(text.split())


def _parse(unit: str, all_below_slash: bool = False) -> Any:
    unreadable = SymcoldError(f"has the unreadable unit {quoted(unit)}")
    if len(unit) > _LONGEST:
        raise unreadable
    if re.search(r"[$£¥]|\b(?:USD|GBP|CHF|JPY|CNY)\b", unit):
        raise SymcoldError("is in another currency, which symcold does not convert")
    text = _rewritten(unit)
    if text in ("1", "-"):
        return _registry().dimensionless
    if not _SAFE.fullmatch(text):
        raise unreadable
    text = re.sub(_WORD, lambda word: _pint_name(word[0]), text)
    try:
        return _registry().parse_units(text.replace("/", "/(") + ")" if all_below_slash else text)
    except Exception:  # Pint's parser lets out errors of many kinds, such as tokenize's.
        raise unreadable from None


def _pint_name(word: str) -> str:
    import pint

    if word in _AMBIGUOUS_TONS:
        raise SymcoldError(f"has the ambiguous unit {word!r} (write t for 1000 kg, or short_ton)")
    lower = word.lower()
    # Only a whole word is tried in lower case: Mg is not mg.
    fallback = _ALIASES_IF_UNKNOWN.get(lower, lower if len(word) > 2 else word)
    for spelling in (_ALIASES.get(lower, word), fallback):
        try:
            name = _registry().get_name(spelling)
        except pint.PintError:
            continue
        return _OUR_CALENDAR.get(name, name or "dimensionless")
    raise SymcoldError(f"has the unknown unit {quoted(word)}")
