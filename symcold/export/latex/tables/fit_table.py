"""A fitted decay law as a table."""

import math
from typing import Any

from symcold.export.latex.document import Options
from symcold.export.latex.tables import cells
from symcold.export.latex.tables.booktabs import Table
from symcold.export.latex.text import prose
from symcold.export.latex.text.escaping import Spans

_LAWS = {
    "weibull": ("Weibull",),
    "arrhenius": ("Arrhenius",),
    "q10": prose.heading("Q_10"),
    "zero_order": ("zero-order",),
}


def of_fit(fit: Any, options: Options) -> Table:
    """The estimates. The caption gives the data, the goodness of fit and the fit's cautions."""
    values, errors = fit.values, fit.standard_errors
    rows = [
        [
            (prose.symbol(x),),
            *_estimate(values[x.name], errors.get(x.name)),
            (prose.unit(x) or "–",),
        ]
        for x in fit.parameters
    ]
    return Table(
        [(name,) for name in ("Parameter", "Estimate", "Standard error", "Unit")],
        rows,
        [False, True, True, False],
        _caption(fit) if options.caption is None else options.caption,
        options.labelled(""),
    )


def _estimate(value: float, error: float | None) -> tuple[Spans, Spans]:
    """The error to two digits, and the value to the same place."""
    if error is None:
        return cells.number(value), ("fixed",)
    if math.isnan(value):
        return ("not identified",), cells.MISSING
    if not 1e-6 < error < 1e6:
        spread = cells.digits(f"{error:.2g}") if math.isfinite(error) else cells.MISSING
        return cells.digits(f"{value:.6g}"), spread
    decimals = max(0, 1 - math.floor(math.log10(error)))
    return cells.number(value, decimals), cells.number(error, decimals)


def _caption(fit: Any) -> Spans:
    law = _LAWS.get(fit.law.name, (fit.law.name,))
    score = () if not math.isfinite(fit.aicc) else (", AICc ", *cells.number(fit.aicc, 1))
    notes = (x for note in fit.notes for x in (" ", *prose.sentence(prose.full_sentence(note))))
    return (
        *("The ", *law, f" law fitted to {len(fit.residuals)} measurements: "),
        *("residual sum of squares ", *cells.digits(f"{fit.rss:.4g}"), *score, ".", *notes),
    )
