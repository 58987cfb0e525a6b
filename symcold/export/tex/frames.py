"""DataFrames as tables."""

from typing import Any

from symcold.errors import SymcoldError
from symcold.export.tex import cells, prose
from symcold.export.tex.document import Options
from symcold.export.tex.results import POLICIES, TERMS
from symcold.export.tex.tables import Table
from symcold.export.tex.text import Spans
from symcold.scenario.parameters import BOTH_SITES, BUILT_IN, DECISIONS

_MOST_CELLS = 50_000
_PARAMETERS = {parameter.name: parameter for parameter in (*BUILT_IN, *DECISIONS)} | {
    name: sites[0] for name, sites in BOTH_SITES.items()
}
# The columns of symcold's own results.
_TITLES = {name: f"{title} (€/yr)" for name, title in TERMS.items()} | {
    "total": "Total (€/yr)",
    "policy": "Policy",
    "scenario": "Scenario",
    "feasible": "Feasible",
    "error": "Error",
    "peak_vendor": "Peak stock, vendor (kg)",
    "peak_buyer": "Peak stock, buyer (kg)",
    "emissions": "Emissions (kg CO₂e/yr)",
}


def of_frame(frame: Any, options: Options) -> Table:
    """A DataFrame. Its index is shown unless it merely counts the rows."""
    if frame.size > _MOST_CELLS:
        raise SymcoldError(f"the table has {frame.size:,} cells; the most is {_MOST_CELLS:,}")
    index = frame.index
    is_shown = any(name is not None for name in index.names) or index.dtype.kind not in "iu"
    levels = range(index.nlevels if is_shown else 0)
    columns = [(index.names[level], index.get_level_values(level).tolist()) for level in levels]
    columns += [(name, values.tolist()) for name, values in frame.items()]
    is_result = {"Q", "n", "total"} <= {name for name, _ in columns}
    if is_result:
        columns = [(name, values) for name, values in columns if name != "error" or _any(values)]
    if not columns:
        raise SymcoldError("the table has no columns")
    numeric = [_is_numeric(values) for _, values in columns]
    printed = [
        cells.numbers(values) if is_numeric else [_entry(name, x, is_result) for x in values]
        for (name, values), is_numeric in zip(columns, numeric, strict=True)
    ]
    policy = [place for place, (name, _) in enumerate(columns[:4], start=1) if name == "policy"]
    return Table(
        [_heading(name, is_result) for name, _ in columns],
        list(zip(*printed, strict=True)),
        numeric,
        options.caption or (),
        options.labelled(""),
        keys=max(1, len(levels), *policy),
    )


def _any(values: list[Any]) -> bool:
    return any(not cells.is_missing(value) and value != "" for value in values)


def _is_numeric(values: list[Any]) -> bool:
    present = [value for value in values if not cells.is_missing(value)]
    return bool(present) and all(map(cells.is_number, present))


def _heading(name: Any, is_result: bool) -> Spans:
    """Units are added only where the columns are known to be symcold's."""
    if isinstance(name, tuple):
        parts = (_heading(part, is_result) for part in name if part != "")
        return tuple(span for part in parts for span in (" ", *part))[1:]
    if not isinstance(name, str):
        return () if name is None else cells.cell(name)
    if is_result and name in _PARAMETERS:
        symbol, unit = prose.with_unit(_PARAMETERS[name])
        return (*prose.heading(name), unit) if name in BOTH_SITES else (symbol, unit)
    return (_TITLES[name],) if is_result and name in _TITLES else prose.heading(name)


def _entry(column: Any, value: Any, is_result: bool) -> Spans:
    if column == "parameter" and isinstance(value, str):
        return prose.heading(value)
    if column == "policy" and is_result and isinstance(value, str):
        return (POLICIES.get(value, value),)
    return cells.cell(value)
