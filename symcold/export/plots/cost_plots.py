"""The total cost as a function of the plan: a map over Q and n, and curves over Q."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from symcold.chain.model import Model
from symcold.errors import NoOptimumError, SymcoldError
from symcold.export.plots.arguments import read_span
from symcold.export.plots.axes import drawable, set_axis
from symcold.export.plots.grid_shapes import Grid
from symcold.export.plots.labels import COST_UNIT, TOTAL, parameter_label, policy_text
from symcold.export.plots.legend import Entry, add_legend
from symcold.export.plots.looks import NO_VALUE, STAR, Look, layer, policy_looks
from symcold.export.plots.number_labels import numeral
from symcold.export.plots.style import GREY, drawing, figure_of
from symcold.scenario import parameters as par
from symcold.scenario.io.columns import Floats
from symcold.scenario.scenario import Scenario
from symcold.solve.evaluate import evaluate
from symcold.solve.optimize import optimize
from symcold.solve.plan import Plan
from symcold.study.labelled import ModelOrPolicy, Models, as_model, labelled_models

_LOTS, _MOST_COUNTS = 300, 60
# By default Q runs to this multiple of the optimum, or to just past the last feasible lot.
_REACH, _PAST_FEASIBLE = 6, 1.15
_LOT, _COUNT = parameter_label("Q"), parameter_label("n")
_OVERFLOW: Look = {"facecolor": "#DDDDDD", "edgecolor": "#555555", "hatch": "...."}
_FAINT: Look = {"linestyle": "-", "linewidth": 0.5, "alpha": 0.6}


def cost_map(
    model: ModelOrPolicy,
    scenario: Scenario,
    *,
    Q: tuple[Any, Any] | None = None,
    n: tuple[int, int] | None = None,
    ax: Axes | None = None,
    **search: Any,
) -> Figure:
    """A heat map of the total cost over Q and n, with the optimum and the infeasible region.

    `Q` and `n` are the ranges (low, high) to show. Other keywords go to `optimize`.
    """
    model = as_model(model)
    best = _optimum(model, scenario, search)
    scenario = best.scenario if best else scenario
    counts = _counts(model, best, n, search)
    lots = _lots([(model, counts[0], best)], scenario, Q, search)
    totals, feasible = _totals(model, scenario, lots, counts, search)

    with drawing(ax) as ax:
        grid = Grid.on(ax, lots, _LOT, counts, _COUNT)
        grid.shade(np.where(feasible, totals, np.nan), TOTAL)
        entries = []
        if best:
            cost = f"{numeral(best.total, 4)} {COST_UNIT}"
            text = f"Optimum: {cost} at {_LOT.equals(best.Q)}, {_COUNT.equals(best.n)}"
            if grid.holds(best.Q, best.n):
                ax.plot(best.Q, best.n, **STAR, label=text, clip_on=False, zorder=5)
                entries.append(Entry(text, STAR))
        entries += grid.fill(~feasible, "Infeasible", NO_VALUE)
        entries += grid.fill(feasible & np.isnan(totals), "Cost overflows", _OVERFLOW)
        add_legend(ax, entries)
        return figure_of(ax)


def cost_curves(
    models: Models,
    scenario: Scenario,
    *,
    Q: tuple[Any, Any] | None = None,
    n: int | None = None,
    ax: Axes | None = None,
    **search: Any,
) -> Figure:
    """Each model's total cost against Q, with a marker at its best feasible lot.

    `Q` is the range (low, high) to show. `n` holds for every policy that leaves it free; by
    default each has its optimal n. Infeasible lots are drawn faintly. Other keywords go to
    `optimize`.
    """
    if n is not None:
        count = int(par.n.check(n))
        search = {**search, "n_min": count, "n_max": count}
    cases = {}
    for label, model in labelled_models(models).items():
        best = _optimum(model, scenario, search)
        cases[label] = model, best.n if best else _fewest(model, search), best
    lots = _lots(cases.values(), scenario, Q, search)
    # Costs change fastest at small lots.
    lots = np.union1d(lots, np.geomspace(lots[0], lots[-1], _LOTS // 3))
    curves = {}
    for label, (model, count, best) in cases.items():
        is_shown = best is not None and lots[0] <= best.Q <= lots[-1]
        x = np.union1d(lots, [best.Q] if best and is_shown else [])
        (y,), (feasible,) = _totals(model, best.scenario if best else scenario, x, [count], search)
        marks = np.flatnonzero(x == best.Q).tolist() if best else []
        curves[label] = x, y, feasible, marks
    bottom, top = _cost_limits([y for _, y, _, _ in curves.values()])

    with drawing(ax) as ax:
        entries, has_faint_part = [], False
        for label, line in policy_looks(cases).items():
            x, y, feasible, marks = curves[label]
            text = f"{policy_text(label)}, {_COUNT.equals(cases[label][1])}"
            shown = np.where(feasible, y, np.nan)
            ax.plot(x, shown, **line, markevery=marks, label=text, zorder=layer(line))
            entries.append(Entry(text, line))
            if (y[~feasible] < top).any():
                # It takes in the neighbouring feasible points, so that the curve has no gap.
                faint = np.convolve(~feasible, [1, 1, 1], "same") > 0
                ax.plot(x, np.where(faint, y, np.nan), color=line["color"], **_FAINT)
                has_faint_part = True
        entries += [Entry("Infeasible", {"color": GREY, **_FAINT})] * has_faint_part
        ax.set(xlim=(0 if lots[0] < lots[-1] / 50 else lots[0], lots[-1]), ylim=(bottom, top))
        ax.grid(True)
        set_axis(ax.xaxis, _LOT)
        set_axis(ax.yaxis, TOTAL)
        add_legend(ax, entries)
        return figure_of(ax)


def _optimum(model: Model, scenario: Scenario, search: dict[str, Any]) -> Plan | None:
    try:
        return optimize(model, scenario, **search)
    except NoOptimumError:
        return None


def _fewest(model: Model, search: dict[str, Any]) -> int:
    return int(model.policy.shipments or search.get("n_min", 1))


def _counts(model: Model, best: Plan | None, span: Any, search: dict[str, Any]) -> Floats:
    low: float = _fewest(model, search)
    if model.policy.shipments:
        high = low
    elif span is None:
        high = min(max(low + 8, 2 * best.n if best else 0), search.get("n_max") or np.inf)
    else:
        low, high = read_span("n", par.n, span)
    return np.unique(np.linspace(low, high, _MOST_COUNTS).round())


def _lots(
    cases: Iterable[tuple[Model, Any, Plan | None]],
    scenario: Scenario,
    span: Any,
    search: dict[str, Any],
) -> Floats:
    if span is not None:
        return np.linspace(*read_span("Q", par.Q, span), _LOTS)
    ends = []
    for model, count, best in cases:
        capacities = [scenario.get(limit.name, np.inf) for limit in model.capacities.values()]
        reach = _REACH * best.Q if best else _PAST_FEASIBLE * min([scenario[par.D], *capacities])
        trial = np.linspace(0, min(reach, search.get("Q_max") or np.inf), 61)[1:]
        _, (feasible,) = _totals(model, best.scenario if best else scenario, trial, [count], search)
        last = max([*trial[feasible], best.Q]) if best else trial[-1]
        ends.append(min(trial[-1], _PAST_FEASIBLE * last))
    smallest = max(ends) / _LOTS / 2
    if search.get("continuous"):
        return np.linspace(smallest, max(ends), _LOTS)
    return np.linspace(max(smallest, 1), max(*ends, 2), _LOTS)


def _totals(
    model: Model, scenario: Scenario, lots: Floats, counts: Any, search: dict[str, Any]
) -> tuple[Floats, Any]:
    """Totals and feasibility, with a row for each n. A plan that has no cost is infeasible."""
    totals = np.full((len(counts), lots.size), np.nan)
    feasible = np.zeros(totals.shape, dtype=bool)
    capacity, errors = search.get("capacity", True), []

    def cost(row: int, columns: slice) -> None:
        plan = evaluate(model, scenario, lots[columns], counts[row], capacity=capacity)
        totals[row, columns], feasible[row, columns] = plan.total, plan.feasible

    for row in range(len(counts)):
        try:
            cost(row, slice(None))
        except SymcoldError as error:
            # A user's schedule may be impossible, or a term undefined, for some plans only.
            errors.append(error)
            for column in range(lots.size):
                with suppress(SymcoldError):
                    cost(row, slice(column, column + 1))
    if errors and np.isnan(totals).all():
        raise errors[0]
    return drawable(totals), feasible


def _cost_limits(curves: list[Floats]) -> tuple[float, float]:
    """Limits that show every curve's valley, and not the walls that rise without bound."""
    known = [y[~np.isnan(y)] for y in curves if not np.isnan(y).all()]
    if not known:
        return 0.0, 1.0
    least, highest_valley = min(y.min() for y in known), max(y.min() for y in known)
    top = max(least + 1.5 * abs(least), least + 1.5 * (highest_valley - least))
    top = min(top, max(y.max() for y in known)) if top > least else max(y.max() for y in known)
    margin = 0.06 * (top - least) if top - least > 1e-9 * abs(top) else 0.05 * abs(top) or 1.0
    return least - margin, top + margin
