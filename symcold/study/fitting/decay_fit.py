"""The result of fitting a decay law."""

import html
import math
import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from symcold.chain.decay import DECAY_LAWS, DecayLaw
from symcold.errors import SymcoldError
from symcold.scenario.io.scenario_file import load_scenario
from symcold.scenario.parameters import T_L, T_W
from symcold.scenario.scenario import Scenario
from symcold.study.fitting.curve import shares
from symcold.study.fitting.least_squares import q_0
from symcold.study.fitting.measurements import Measurements
from symcold.symbolic.parameter import Parameter, show_unit


@dataclass(frozen=True, eq=False, repr=False)
class DecayFit:
    """A decay law fitted to measurements by least squares.

    `values` holds q_0 and the law's parameters; one that the data cannot identify is NaN.
    `standard_errors` holds those that were not fixed. `rss` is the residual sum of squares.
    Of two fits to the same data, the one with the lower `aicc` is the better supported.
    `notes` are the cautions that come with the fit.
    """

    law: DecayLaw
    standard_errors: Mapping[str, float]
    rss: float
    aicc: float
    notes: tuple[str, ...]
    # One set of values that gives the fitted curve, identified or not.
    _point: Mapping[str, float]
    _data: Measurements

    @property
    def values(self) -> dict[str, float]:
        """The fitted and the fixed values, by name."""
        hidden = self._unidentified
        return {x.name: math.nan if x.name in hidden else self._point[x.name] for x in self._all}

    @property
    def residuals(self) -> pd.DataFrame:
        """Each row's `days`, `celsius`, `quality`, `fitted`, and `residual` (quality - fitted)."""
        data = self._data
        fitted = self._curve(*data.conditions)
        columns = {"days": data.days, "celsius": data.celsius, "quality": data.quality}
        return pd.DataFrame(
            {**columns, "fitted": fitted, "residual": data.quality - fitted}, index=data.rows
        )

    def to_frame(self) -> pd.DataFrame:
        """One row per parameter, with its `value`, `standard_error`, `unit` and whether `fixed`."""
        values, errors = self.values, self.standard_errors
        rows = [
            (values[x.name], errors.get(x.name, math.nan), show_unit(x.unit), x.name not in errors)
            for x in self._all
        ]
        index = pd.Index(list(values), name="parameter")
        return pd.DataFrame(rows, index, ["value", "standard_error", "unit", "fixed"])

    def scenario(self, base: Scenario | str | os.PathLike[str]) -> Scenario:
        """`base` with this law's values in place of its decay parameters.

        It warns if the base's T_W or T_L lies outside the temperatures measured.
        """
        fitted = self._scenario(base if isinstance(base, Scenario) else load_scenario(base))
        for note in self._extrapolations(fitted):
            warnings.warn(note, stacklevel=2)
        return fitted

    @property
    def _all(self) -> tuple[Parameter, ...]:
        """q_0, the other fitted parameters, then the fixed ones."""
        return (q_0, *sorted(self.law.parameters, key=lambda x: x.name not in self.standard_errors))

    @property
    def _unidentified(self) -> list[str]:
        return [name for name, error in self.standard_errors.items() if math.isinf(error)]

    def _curve(self, days: Any, celsius: Any) -> Any:
        return self._point[q_0.name] * shares(self.law, self._point, days, celsius)

    def _scenario(self, base: Scenario) -> Scenario:
        if hidden := [name for name in self._unidentified if name != q_0.name]:
            raise SymcoldError(
                f"the data cannot identify {', '.join(hidden)}, so they give no scenario; "
                "add data, or fix a parameter (--fix NAME=VALUE, or fix= in Python)"
            )
        # The command line tells the law from the parameters that are set, so no others may stay.
        others = [parameter for law in DECAY_LAWS.values() for parameter in law.parameters]
        return base._without(*others).replace({x: self._point[x.name] for x in self.law.parameters})

    def _extrapolations(self, scenario: Scenario) -> list[str]:
        low, high = self._temperatures
        return [
            f"{x} = {scenario[x]:g} °C lies outside the {low:.4g} to {high:.4g} °C measured, "
            "so the decay there is an extrapolation"
            for x in (T_W, T_L)
            if x in scenario and not low - 1e-9 <= scenario[x] <= high + 1e-9
        ]

    @property
    def _temperatures(self) -> tuple[float, float]:
        celsius = self._data.stored_at
        return float(celsius[0]), float(celsius[-1])

    def _title(self) -> str:
        low, high = self._temperatures
        span = f"{low:.4g} °C" if low == high else f"{low:.4g} to {high:.4g} °C"
        return (
            f"{self.law.name} fitted to {len(self._data.days)} measurements, "
            f"at {span} and up to {self._data.days.max():.4g} days"
        )

    def _table(self) -> list[tuple[str, str, str, str]]:
        rows = [("parameter", "value", "standard error", "unit")]
        for name, value, error, unit, fixed in self.to_frame().itertuples():
            shown = "not identified" if math.isnan(value) else f"{value:.5g}"
            spread = "fixed" if fixed else f"{error:.3g}" if math.isfinite(error) else "-"
            rows.append((name, shown, spread, unit))
        return rows

    def _summary(self) -> str:
        score = "needs more rows" if math.isnan(self.aicc) else f"{self.aicc:.2f}"
        return f"residual sum of squares {self.rss:.5g}, AICc {score}"

    def __repr__(self) -> str:
        rows = self._table()
        widths = [max(len(row[i]) for row in rows) for i in range(3)]
        lines = [
            f"{name:<{widths[0]}}  {value:>{widths[1]}}  {error:>{widths[2]}}  {unit}".rstrip()
            for name, value, error, unit in rows
        ]
        notes = (f"note: {note}" for note in self.notes)
        return "\n".join([self._title(), *lines, self._summary(), *notes])

    def _repr_html_(self) -> str:
        header, *rows = self._table()
        table = pd.DataFrame(rows, columns=header).to_html(index=False, border=0)
        title, *below = (
            f"<p>{html.escape(text)}</p>"
            for text in (self._title(), self._summary(), *(f"Note: {x}" for x in self.notes))
        )
        return "".join([title, table, *below])
