"""The optimal plan of each policy over a grid of parameter values."""

import math
import sys
import time
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from typing import Any

import numpy as np
import pandas as pd

from symcold.errors import SymcoldError
from symcold.scenario.parameters import D, P
from symcold.scenario.scenario import Scenario
from symcold.solve.batch.optimize_many import optimize_chunks
from symcold.solve.model_values import values_of, with_own_parameters
from symcold.solve.search_options import lists_search_keywords
from symcold.study.labelled import Models, labelled_models
from symcold.study.varied import RATIO, read_vary, refuse_too_many
from symcold.symbolic.parameter import Parameter

_QUIET_SECONDS = 2.0


@lists_search_keywords
def sweep(
    models: Models,
    scenario: Scenario,
    vary: Mapping[Any, Any],
    *,
    executor: Executor | None = None,
    progress: bool = True,
    **search: Any,
) -> pd.DataFrame:
    """Optimise each model at every combination of the values in `vary`.

    `models` is one model or policy, several, or a dict of them by label. `vary` maps a name to its
    values, or to a range "LO:HI:COUNT" or "LO:HI:COUNT:log"; values may carry units. `I_max` and
    `c_e` move both sites, and "P/D" moves P. The result has a row per point and policy, at most
    1,000,000: the varied values in their own units, policy, Q, n, total, each term, and error.
    A point without an optimum keeps its row, with the reason in `error`. After two seconds,
    `progress` is reported on standard error. The other arguments are those of `optimize_many`.

    >>> import symcold as sc
    >>> table = sc.sweep(["l4l", "cs"], sc.load_scenario("chilled-meat"), {"P/D": [1, 2.5]})
    >>> table["error"][0]
    'P = 2000: must be above D = 2000'
    >>> table[["P/D", "policy", "Q", "n"]]
       P/D policy     Q     n
    0  1.0    l4l   NaN  <NA>
    1  1.0     cs   NaN  <NA>
    2  2.5    l4l  95.0     1
    3  2.5     cs  61.0     2
    """
    by_label = labelled_models(models)
    for model in by_label.values():
        scenario = with_own_parameters(model, scenario)
    varied = read_vary(scenario, vary)
    scenario = scenario.declare(*(parameter for one in varied for parameter in one.parameters))
    rows = math.prod(one.values.size for one in varied) * len(by_label)
    refuse_too_many(rows)
    terms = list(dict.fromkeys(name for model in by_label.values() for name in model.terms))
    for one in varied:
        if one.name in (*terms, "policy", "total", "error"):
            raise SymcoldError(f"cannot vary {one.name}: a column of the results has that name")

    points = pd.MultiIndex.from_product([one.values for one in varied]).to_frame(
        index=False, name=[one.name for one in varied]
    )
    changes = _as_changes(points, scenario)
    # Every model is checked before the first is solved.
    runs = {
        label: optimize_chunks(model, scenario, changes, executor=executor, **search)
        for label, model in by_label.items()
    }
    pieces, meter = [], _Meter(rows, progress)
    for label, chunks in runs.items():
        for chunk in chunks:
            found = chunk.drop(columns=changes.columns)
            pieces.append(points.loc[chunk.index].join(found).assign(policy=label))
            meter.advance(len(chunk))
    table = pd.concat(pieces).sort_index(kind="stable", ignore_index=True)
    table = table[[*points.columns, "policy", "Q", "n", "total", *terms, "error"]]
    table.attrs["parameters"] = declarations(scenario.names.own)
    return table


def varied_columns(table: Any) -> list[str]:
    """The names of what varies in a sweep's result, or in some of its rows."""
    columns = list(getattr(table, "columns", ()))
    if not {"policy", "total"} <= set(columns) or columns[0] == "policy":
        raise SymcoldError("expected the result of symcold.sweep, with its columns up to total")
    if table.empty:
        raise SymcoldError("the sweep's table has no rows")
    swept = columns[: columns.index("policy")]
    return [name for name in swept if table[name].nunique() > 1] or swept[:1]


def declarations(parameters: Iterable[Parameter]) -> dict[str, dict[str, str]]:
    """What a figure needs to label parameters, as plain text that any file format can hold."""
    keys = ("long_name", "latex", "unit")
    return {one.name: {key: getattr(one, key) for key in keys} for one in parameters}


def _as_changes(points: pd.DataFrame, scenario: Scenario) -> pd.DataFrame:
    if RATIO not in points:
        return points
    demand = points[D.name] if D.name in points else values_of(scenario, [D])[D.name]
    with np.errstate(over="ignore"):
        return points.assign(**{P.name: points[RATIO] * demand}).drop(columns=RATIO)


class _Meter:
    """Progress as one changing line on a terminal, and elsewhere as a line for each tenth."""

    def __init__(self, rows: int, is_shown: bool) -> None:
        self.rows, self.done, self.tenths = rows, 0, -1
        self.start = time.monotonic() if is_shown else math.inf

    def advance(self, rows: int) -> None:
        self.done += rows
        if time.monotonic() - self.start < _QUIET_SECONDS:
            return
        is_last = self.done == self.rows
        if is_last and self.tenths < 0:
            return
        line = f"Solved {self.done:,} of {self.rows:,} rows ({100 * self.done // self.rows}%)"
        tenths = 10 * self.done // self.rows
        if sys.stderr.isatty():
            print(f"\r{line}", end="\n" if is_last else "", file=sys.stderr, flush=True)
        elif tenths > self.tenths:
            print(line, file=sys.stderr, flush=True)
        self.tenths = tenths
