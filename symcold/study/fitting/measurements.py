"""Measurements of quality: which column is which, and in what unit."""

import os
import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from symcold.chain.variables import temperature
from symcold.errors import SymcoldError, suggestion
from symcold.scenario.io.columns import Column, Floats, read_column
from symcold.scenario.io.headers import split_header
from symcold.scenario.io.table import MISSING, open_table
from symcold.scenario.names import fold
from symcold.scenario.numerals import plain, quoted
from symcold.scenario.units import conversion
from symcold.scenario.values import unreadable
from symcold.symbolic.domain import show_number
from symcold.symbolic.parameter import Parameter, show_unit

MAX_MEASUREMENTS = 100_000

_VARIABLES = {
    "time": Parameter("time", unit="day", domain="nonnegative"),
    "temperature": temperature,
}
_UNIT_WORDS = {
    "time": "minutes minute min hours hour hrs hr h days day d weeks week wk months month years "
    "year yr seconds s",
    "temperature": "c f k degc degf celsius fahrenheit kelvin",
}
_NAME_WORDS = {
    "time": {"time", "age", "duration"},
    "temperature": {"temperature", "temp"},
    "quality": {"quality", "retention"},
}
# Words of numeric columns that are no candidates for the quality.
_BOOKKEEPING = "id index no nr number rep replicate sample batch lot run trial sd se sem std n"
_SYMBOLS = {"t": "time", "T": "temperature", "T_W": "temperature", "q": "quality"}
_EXAMPLE_UNITS = {"time": "days", "temperature": "degC"}


@dataclass(frozen=True)
class Measurements:
    """Quality after some days at some °C. `rows` are the rows' numbers or labels in the source.

    `celsius` may be NaN at time zero, where no law depends on it.
    """

    days: Floats
    celsius: Floats
    quality: Floats
    rows: list[Any]
    # The header that each of time, temperature and quality was read from.
    columns: dict[str, str]
    notes: tuple[str, ...] = ()

    @property
    def stored_at(self) -> Floats:
        """The different temperatures, rising. A sample taken at time zero was stored at none."""
        return np.unique(self.celsius[self.days > 0])

    @cached_property
    def conditions(self) -> tuple[Floats, Floats]:
        """The days, and the °C with a stand-in for each one that is missing."""
        stand_in = self.celsius[self.days.argmax()]
        return self.days, np.where(np.isnan(self.celsius), stand_in, self.celsius)


@dataclass(frozen=True)
class Layout:
    """What the user says about the data: headers and units by role, sheet and encoding."""

    headers: dict[str, Any] = field(default_factory=dict)
    units: dict[str, str | None] = field(default_factory=dict)
    sheet: str | None = None
    encoding: str | None = None


def read_measurements(data: Any, layout: Layout) -> Measurements:
    """Read a DataFrame or a file. A row without a quality is left out, and a note says so."""
    frame, decimal, notes = _frame(data, layout)
    if not 0 < len(frame) <= MAX_MEASUREMENTS:
        raise SymcoldError(f"the number of rows in the data must be 1 to {MAX_MEASUREMENTS:,}")
    places = _places(frame, layout, decimal)
    measured = ~frame.iloc[:, places["quality"]].map(_is_missing).to_numpy(dtype=bool)
    if not measured.any():
        raise SymcoldError(f"column {quoted(frame.columns[places['quality']])} has no values")
    if not measured.all():
        rows = ", ".join(map(str, frame.index[~measured][:5]))
        more = ", ..." if (~measured).sum() > 5 else ""
        notes.append(f"left out {(~measured).sum()} row(s) with no quality: {rows}{more}")
    cells = {role: frame.iloc[measured, place] for role, place in places.items()}
    days = _in_own_unit("time", cells["time"], layout, decimal)
    stated = (days > 0) | ~cells["temperature"].map(_is_missing).to_numpy(dtype=bool)
    celsius = np.full(len(days), np.nan)
    celsius[stated] = _in_own_unit("temperature", cells["temperature"][stated], layout, decimal)
    quality = read_column(cells["quality"], decimal)
    for row, unit in quality.units.items():
        if unit != next(iter(quality.units.values())) or len(quality.units) < len(days):
            quality.reasons.setdefault(row, "all qualities must be in one unit, or none")
    _check_cells(cells["quality"], quality, Parameter("quality"))
    headers = {role: str(column.name) for role, column in cells.items()}
    rows_used = frame.index[measured].tolist()
    return Measurements(days, celsius, quality.numbers, rows_used, headers, tuple(notes))


def _frame(data: Any, layout: Layout) -> tuple[pd.DataFrame, str, list[str]]:
    if isinstance(data, pd.DataFrame):
        return data, ".", []
    if not isinstance(data, str | os.PathLike):
        raise SymcoldError(f"the data must be a path or a DataFrame, not a {type(data).__name__}")

    def recognise(header: str) -> bool:
        named = (_is_called(header, name) for name in layout.headers.values() if name is not None)
        return any(named) or _role(header) is not None

    table = open_table(
        data, recognise, sheet=layout.sheet, encoding=layout.encoding, max_rows=MAX_MEASUREMENTS
    )
    for frame, faults in table.chunks(MAX_MEASUREMENTS + 1):
        for position, fault in faults.items():
            raise SymcoldError(f"row {frame.index[position]} {fault}")
        return frame, table.decimal, list(table.notes)
    raise SymcoldError(f"{data} has no rows under its header")


def _words(header: Any) -> list[str]:
    return re.findall(r"[^\W_]+", fold(re.sub("[º˚]", "°", split_header(header)[0])))


def _unit_in(header: Any, role: str) -> str:
    """The unit in "time (h)", "temp_F", "Temperature °C" or "weeks"; else ""."""
    known = _UNIT_WORDS[role].split()
    words = _words(header)
    spelled = [word for word in words if word in known and (len(word) > 1 or word == words[-1])]
    return split_header(header)[1] or (spelled[0] if len(spelled) == 1 else "")


def _role(header: Any) -> str | None:
    name, unit = split_header(header)
    words = _words(header)
    if name.lower() == "t" and unit:
        return "temperature" if _words(unit)[-1:] in map(str.split, "cfk") else "time"
    for role, names in _NAME_WORDS.items():
        if names.intersection(words):
            return role
    for role, units in _UNIT_WORDS.items():
        # One letter is too little to go by: vitamin_C is no temperature.
        has_symbol = len(words) == 2 and words[0] == "t"
        if any(word in units.split() and (len(word) > 2 or has_symbol) for word in words):
            return role
    return _SYMBOLS.get(name)


def _is_called(header: Any, name: Any) -> bool:
    return fold(str(name)) in (fold(str(header)), fold(split_header(header)[0]))


def _places(frame: pd.DataFrame, layout: Layout, decimal: str) -> dict[str, int]:
    """The position of each role's column: as named, or else as the headers make plain."""
    headers = list(frame.columns)
    listed = ", ".join(map(quoted, headers[:12]))
    places: dict[str, int] = {}
    for role in sorted(_NAME_WORDS, key=lambda role: layout.headers.get(role) is None):
        name = layout.headers.get(role)
        free = [i for i in range(len(headers)) if i not in places.values()]
        if name is not None:
            found = [i for i in free if headers[i] == name]
            found = found or [i for i in free if _is_called(headers[i], name)]
            if not found:
                hint = suggestion(str(name), (str(headers[i]) for i in free))
                raise SymcoldError(
                    f"no column {quoted(name)} for the {role}{hint or f' among {listed}'}"
                )
        else:
            found = [i for i in free if _role(headers[i]) == role]
            if role == "quality" and not found:
                found = [i for i in free if _may_be_quality(frame.iloc[:, i], decimal)]
        if len(found) != 1:
            among = ", ".join(quoted(headers[i]) for i in found) or listed
            raise SymcoldError(
                f"cannot tell which column is the {role}, of {among}; "
                f"name it with --{role} ({role}= in Python)"
            )
        places[role] = found[0]
    return {role: places[role] for role in _NAME_WORDS}


def _may_be_quality(cells: pd.Series, decimal: str) -> bool:
    words = set(_words(cells.name))
    is_bookkeeping = bool(words) and words <= set(_BOOKKEEPING.split())
    return not is_bookkeeping and not np.isnan(read_column(cells, decimal).numbers).all()


def _is_missing(cell: Any) -> bool:
    return plain(cell).lower() in ("", *MISSING) if isinstance(cell, str) else pd.isna(cell) is True


def _in_own_unit(role: str, cells: pd.Series, layout: Layout, decimal: str) -> Floats:
    variable, header, stated = _VARIABLES[role], cells.name, layout.units.get(role)
    if cells.dtype.kind == "m":
        column = read_column(cells / pd.Timedelta(days=1))
        return _check_cells(cells, column, variable)
    column = read_column(cells, decimal)
    units = [unit for unit in (stated, _unit_in(header, role)) if unit]
    try:
        conversions = {conversion(unit, variable) for unit in units}
    except SymcoldError as reason:
        raise SymcoldError(f"column {quoted(header)}: the {role} {reason}") from None
    if len(conversions) > 1:
        raise SymcoldError(f"column {quoted(header)} is in {units[1]}, not in {stated}")
    if not units and np.count_nonzero(~np.isnan(column.numbers)) > len(column.units):
        example = _EXAMPLE_UNITS[role]
        raise SymcoldError(
            f"column {quoted(header)} has no unit; call it {quoted(f'{header} ({example})')}, "
            f"or say --{role}-unit {example} ({role}_unit= in Python)"
        )
    return _check_cells(cells, column.converted(variable, "".join(units[:1]), np.nan), variable)


def _check_cells(cells: pd.Series, column: Column, variable: Parameter) -> Floats:
    wrong = [*column.reasons, *np.flatnonzero(~variable.domain.contains(column.numbers))]
    if wrong:
        row = min(wrong)
        cell, rule = cells.iloc[row], f"must be {variable.domain.rule} {show_unit(variable.unit)}"
        reason = column.reasons.get(row, rule.strip())
        shown = show_number(cell) if isinstance(cell, float) else cell
        raise SymcoldError(f"row {cells.index[row]}: {unreadable(cells.name, shown, reason)}")
    return column.numbers
