"""DataFrames as tables."""

from collections.abc import Mapping
from typing import Any

from symcold.errors import SymcoldError
from symcold.export.latex.document import Options
from symcold.export.latex.math.symbol_names import name_tex
from symcold.export.latex.tables import cells
from symcold.export.latex.tables.booktabs import Table
from symcold.export.latex.tables.results import POLICIES, TERMS
from symcold.export.latex.text import prose
from symcold.export.latex.text.escaping import Math, Spans
from symcold.scenario.parameters import BOTH_SITES, BUILT_IN, DECISIONS
from symcold.symbolic.parameter import Parameter

Columns = list[tuple[Any, list[Any]]]

_MOST_CELLS = 50_000
_PARAMETERS = {name: x for x in (*BUILT_IN, *DECISIONS) for name in (x.name, x.long_name)} | {
    name: sites[0] for name, sites in BOTH_SITES.items()
}
# The columns of symcold's own results.
_TITLES = {
    "policy": "Policy",
    "scenario": "Scenario",
    "feasible": "Feasible",
    "error": "Remark",
    "peak_vendor": "Peak stock, vendor (kg)",
    "peak_buyer": "Peak stock, buyer (kg)",
    "emissions": "Emissions (kg CO₂e/yr)",
}
# A fit's estimates and its residuals. In any other table these words are the user's own.
_FIT_TITLES = (
    {
        "parameter": "Parameter",
        "value": "Estimate",
        "standard_error": "Standard error",
        "unit": "Unit",
        "fixed": "Fixed",
    },
    {
        "days": "Time (days)",
        "celsius": "Temperature (°C)",
        "quality": "Quality",
        "fitted": "Fitted",
        "residual": "Residual",
    },
)


def of_frame(frame: Any, options: Options) -> Table:
    """A DataFrame. Its index is shown unless it merely counts the rows."""
    _refuse_if_large(frame.size)
    index = frame.index
    is_shown = any(name is not None for name in index.names) or index.dtype.kind not in "iu"
    levels = range(index.nlevels if is_shown else 0)
    columns = [(index.names[level], index.get_level_values(level).tolist()) for level in levels]
    columns += [(name, values.tolist()) for name, values in frame.items()]
    if [name for name, _ in columns] == ["parameter", "value", "sensitivity", "kind"]:
        return _of_elasticities([x for _, x in columns], frame.attrs.get("kinks", {}), options)
    if {"Q", "n", "total"} <= {name for name, _ in columns}:
        return _of_results(columns, len(levels), frame.attrs.get("parameters", {}), options)
    return _of_any(columns, len(levels), options)


def of_plan_array(plan: Any, options: Options) -> Table:
    """A plan that holds arrays, with a row for each of their elements."""
    import numpy as np

    given = {"Q": plan.Q, "n": plan.n, "total": plan.total, **plan.costs, "feasible": plan.feasible}
    _refuse_if_large(plan.total.size * len(given))
    flat = (np.broadcast_to(x, plan.total.shape).ravel().tolist() for x in given.values())
    return _of_results(list(zip(given, flat, strict=True)), 0, {}, options)


def _of_results(columns: Columns, levels: int, own: Mapping[str, Any], options: Options) -> Table:
    """A row for each plan. `own` declares the user's parameters among the columns."""
    names = [name for name, _ in columns]
    # Between the total and the error stand the model's terms, a user's own among them.
    terms = names[names.index("total") : names.index("error") if "error" in names else 0]
    costs = {"total", *TERMS, *terms} - _TITLES.keys()
    columns = [(name, values) for name, values in columns if name != "error" or _any(values)]
    is_grouped = len(costs.intersection(names)) > 1
    header: list[Spans] = []
    for name, _ in columns:
        if name in costs:
            title = "Total" if name == "total" else TERMS.get(name, str(name))
            header.append((title if is_grouped else f"{title} cost (€/yr)",))
        else:
            header.append(_result_heading(name, own))
    printed = [
        cells.amounts(values) if name in costs and _is_numeric(values) else _cells(name, values)
        for name, values in columns
    ]
    return Table(
        header,
        list(zip(*printed, strict=True)),
        [_is_numeric(values) for _, values in columns],
        ("Plans and their costs.",) if options.caption is None else options.caption,
        options.labelled(""),
        # A row is known by what stands before its lot size, or else by its plan.
        keys=max(names.index("Q") or 2, levels),
        groups=[("Cost (€/yr)",) * (name in costs) for name, _ in columns] if is_grouped else (),
    )


def _of_any(columns: Columns, levels: int, options: Options) -> Table:
    if not columns:
        raise SymcoldError("the table has no columns")
    groups, names = zip(*(_split(name) for name, _ in columns), strict=True)
    titles = next((x for x in _FIT_TITLES if tuple(x) == names), {})
    return Table(
        [_heading(titles.get(name, name)) for name in names],
        list(zip(*(_cells(name, values) for name, values in columns), strict=True)),
        [_is_numeric(values) for _, values in columns],
        options.caption or (),
        options.labelled(""),
        keys=max(1, levels),
        groups=[_heading(group) for group in groups] if any(groups) else (),
    )


def _of_elasticities(columns: list[list[Any]], kinks: Mapping[str, Any], options: Options) -> Table:
    names, values, sensitivities, kinds = columns
    rows = [
        [
            (Math(name_tex(name, getattr(_PARAMETERS.get(name), "latex", "")), name),),
            cells.number(value),
            (prose.unit(_PARAMETERS[name]) or "–" if name in _PARAMETERS else "",),
            cells.number(sensitivity, 3),
            ("1%" if kind == "elasticity" else "1 K",),
        ]
        for name, value, sensitivity, kind in zip(names, values, sensitivities, kinds, strict=True)
    ]
    caption: Spans = ("Sensitivity of the optimal cost to each parameter.",)
    if uneven := ", ".join(name for name in names if name in kinks):
        remark = f" For {uneven}, a rise and a fall differ, and their mean is given."
        caption += prose.sentence(remark)
    return Table(
        [(name,) for name in ("Parameter", "Value", "Unit", "Change in cost (%)", "Per")],
        rows,
        [False, True, False, True, False],
        caption if options.caption is None else options.caption,
        options.labelled(""),
    )


def _refuse_if_large(size: int) -> None:
    if size > _MOST_CELLS:
        raise SymcoldError(f"the table has {size:,} cells; the most is {_MOST_CELLS:,}")


def _split(name: Any) -> tuple[Any, Any]:
    """A column with several levels as its group and its own name."""
    parts = tuple(part for part in name if part != "") if isinstance(name, tuple) else ()
    return (parts[:-1], parts[-1]) if parts else ((), name)


def _any(values: list[Any]) -> bool:
    return any(not cells.is_missing(value) and value != "" for value in values)


def _is_numeric(values: list[Any]) -> bool:
    present = [value for value in values if not cells.is_missing(value)]
    return bool(present) and all(map(cells.is_number, present))


def _heading(name: Any) -> Spans:
    if isinstance(name, tuple):
        return tuple(span for part in name if part != "" for span in (" ", *_heading(part)))[1:]
    if not isinstance(name, str):
        return () if name is None else cells.cell(name)
    return prose.heading(name)


def _result_heading(name: Any, own: Mapping[str, Any]) -> Spans:
    """Units are added only where the columns are known to be symcold's."""
    if name in own:
        return prose.with_unit(Parameter(name, **own[name]))
    if name in _PARAMETERS:
        symbol, unit = prose.with_unit(_PARAMETERS[name])
        return (*prose.heading(name), unit) if name in BOTH_SITES else (symbol, unit)
    if name == "P/D":
        return prose.sentence(name)
    return (_TITLES[name],) if name in _TITLES else _heading(name)


def _cells(name: Any, values: list[Any]) -> list[Spans]:
    return cells.numbers(values) if _is_numeric(values) else [_entry(name, x) for x in values]


def _entry(column: Any, value: Any) -> Spans:
    if not isinstance(value, str):
        return cells.cell(value)
    if column == "error":
        return prose.sentence(value)
    if column in ("parameter", "Parameter"):
        return prose.heading(value)
    return (POLICIES.get(value, value) if column in ("policy", "Policy") else value,)
