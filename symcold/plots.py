"""Figures in one journal style. Each function takes an optional `ax` and returns the figure."""

from symcold.export.fit_plot import decay_fit
from symcold.export.plots.bars import breakdown, tornado
from symcold.export.plots.costs import cost_curves, cost_map
from symcold.export.plots.fronts import pareto
from symcold.export.plots.laws import quality, sec
from symcold.export.plots.stock import stock
from symcold.export.plots.sweeps import policy_map, sensitivity
from symcold.export.style import save, styled, subplots

__all__ = [
    "breakdown",
    "cost_curves",
    "cost_map",
    "decay_fit",
    "pareto",
    "policy_map",
    "quality",
    "save",
    "sec",
    "sensitivity",
    "stock",
    "styled",
    "subplots",
    "tornado",
]
