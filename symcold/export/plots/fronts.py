"""The trade-off between cost and emissions."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from symcold.errors import NoOptimumError
from symcold.export.plots.axes import drawable, set_axis, spans_decades
from symcold.export.plots.labels import TOTAL, Label, policy_text
from symcold.export.plots.legend import Entry, add_legend
from symcold.export.plots.looks import layer, policy_looks
from symcold.export.plots.style import drawing, figure_of
from symcold.scenario.scenario import Scenario
from symcold.study.labelled import Models, labelled_models
from symcold.study.pareto import pareto_front
from symcold.symbolic.parameter import Parameter

_PREMIUM = Parameter("premium", domain="positive")
_EMISSIONS = Label("Emissions", unit="kg CO$_2$e/yr")


def pareto(
    models: Models,
    scenario: Scenario,
    *,
    premium: float | None = 100,
    ax: Axes | None = None,
    **search: Any,
) -> Figure:
    """Each model's Pareto front of cost against emissions, with a marker at its cheapest plan.

    Parameters
    ----------
    models : Model or policy
        One, several, or a dict of them by label.
    scenario : Scenario
        The parameters' values. It needs a `grid_factor`.
    premium : float or None
        The axes stop this many percent above the dearest marker. None shows the whole front, which
        ends at tiny lots and huge costs.
    ax : Axes, optional
        Where to draw. The default is a new figure.
    **search
        The keywords of `pareto_front`.

    Returns
    -------
    Figure

    Examples
    --------
    >>> import symcold as sc
    >>> meat = sc.load_scenario("chilled-meat").replace(grid_factor=0.3)
    >>> figure = sc.plots.pareto(sc.Model("l4l", carbon=True), meat, points=10)
    """
    markup = np.inf if premium is None else _PREMIUM.check(premium) / 100
    by_label, fronts, refusals = labelled_models(models), {}, []
    for label, model in by_label.items():
        try:
            front = pareto_front(model, scenario, **search)
        except NoOptimumError as error:
            refusals.append(error)
        else:
            fronts[label] = drawable(front["emissions"]), drawable(front["total"])
    if not fronts:
        raise refusals[0]
    with drawing(ax) as ax:
        entries = []
        for label, line in policy_looks(by_label).items():
            text = policy_text(label) + ("" if label in fronts else " (no optimum)")
            if label in fronts:
                # From the cheapest plan leftwards, the cost steps up as soon as the cap is passed.
                steps: dict[str, Any] = {"drawstyle": "steps-pre", "markevery": [0]}
                ax.plot(*fronts[label], **line, **steps, label=text, zorder=layer(line))
            entries.append(Entry(text, line))
        emissions, totals = (np.concatenate(part) for part in zip(*fronts.values(), strict=True))
        dearest = max(total[0] for _, total in fronts.values())
        top = dearest + markup * (abs(dearest) or 1)
        if (totals > top).any():
            emissions, totals = emissions[totals <= top], np.append(totals[totals <= top], top)
            ax.ignore_existing_data_limits = True
            ax.update_datalim([(emissions.min(), totals.min()), (emissions.max(), top)])
        set_axis(ax.xaxis, _EMISSIONS, log=spans_decades(emissions))
        set_axis(ax.yaxis, TOTAL, log=spans_decades(totals))
        ax.grid(True)
        add_legend(ax, entries)
        return figure_of(ax)
