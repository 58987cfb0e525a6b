"""Bar charts: what plans cost term by term, and what the optimal cost is most sensitive to."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from symcold.errors import SymcoldError
from symcold.export.plots.arguments import single_plan
from symcold.export.plots.axes import (
    LINE_HEIGHT,
    POINTS_PER_INCH,
    drawable,
    set_axis,
    set_names,
    tick_font,
)
from symcold.export.plots.labels import (
    Label,
    name_text,
    parameter_label,
    policy_text,
    term_text,
    total_label,
    width_of,
)
from symcold.export.plots.legend import Entry, add_legend
from symcold.export.plots.looks import Look, fill, term_fills
from symcold.export.plots.number_labels import numeral
from symcold.export.plots.style import drawing, figure_of
from symcold.scenario.parameters import T_r_b, T_r_v, T_ref
from symcold.solve.meanings import Meanings
from symcold.solve.plan import Plan
from symcold.study.elasticities import elasticities
from symcold.study.labelled import as_model, meanings_of_plans
from symcold.symbolic.parameter import Parameter

_REFERENCES = {T_r_v.name, T_r_b.name, T_ref.name}
_MOST_BARS, _MOST_DECISIONS = 40, 4
_TOP = Parameter("top", domain=f"integer [1, {_MOST_BARS}]")
# The height in points of all but the bars: the horizontal axis, a title and a line of legend.
_SURROUNDINGS = 75
_TOTAL: Look = {"color": "black", "markerfacecolor": "white", "marker": "D", "linestyle": "none"}
_KINK: Look = {"color": "black", "linewidth": 0.8, "marker": "|", "linestyle": "-"}
_KINDS = {
    "elasticity": Entry("Per 1% increase", fill("#6699CC", "")),
    "percent per kelvin": Entry("Per 1 K increase", fill("#F5E0A0", "//////")),
}


def breakdown(
    plans: Plan | Iterable[Plan] | Mapping[str, Plan], *, ax: Axes | None = None
) -> Figure:
    """A bar for each plan, divided into its terms. Negative terms run to the left.

    Parameters
    ----------
    plans : Plan, list or dict
        Up to 40 plans. A dict's keys are the labels.
    ax : Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    Figure

    Examples
    --------
    >>> import symcold as sc
    >>> meat = sc.load_scenario("chilled-meat")
    >>> figure = sc.plots.breakdown([sc.optimize(sc.Model(x), meat) for x in ("l4l", "cs")])
    """
    named = _named(plans)
    terms = list(dict.fromkeys(name for _, plan in named for name in plan.terms))
    costs = drawable([[plan.terms.get(name, 0) for name in terms] for _, plan in named])
    # A bar with one part missing would look like a cheap plan.
    costs[np.isnan(costs).any(axis=1)] = np.nan
    totals, rows = [plan.total for _, plan in named], np.arange(len(named))
    names = [f"{name}{_caveat(plan)}".strip() for name, plan in named]
    is_own = ax is None
    with drawing(ax) as ax:
        entries, right, left = [], np.zeros(rows.size), np.zeros(rows.size)
        for (name, look), widths in zip(term_fills(terms).items(), costs.T, strict=True):
            start, shown = np.where(widths < 0, left, right), ~np.isnan(widths)
            ax.barh(rows[shown], widths[shown], 0.62, start[shown], **look, label=term_text(name))
            right, left = right + np.maximum(widths, 0), left + np.minimum(widths, 0)
            entries.append(Entry(term_text(name), look))
        if (costs < 0).any():
            ax.plot(drawable(totals), rows, **_TOTAL)
            entries.append(Entry("Total", _TOTAL))
        _finish(
            ax,
            names,
            [numeral(total, 4) for total in totals],
            24 if is_own else None,
            heading="Total",
        )
        if not np.isnan(costs).all() and np.nanmax(right - left) > 0:
            ax.set_xlim(1.03 * np.nanmin(left), 1.03 * np.nanmax(right))
        set_axis(ax.xaxis, total_label(meanings_of_plans(plan for _, plan in named), ""))
        add_legend(ax, entries)
        return figure_of(ax)


def tornado(
    model: Any,
    scenario: Any = None,
    *,
    top: int = 10,
    ax: Axes | None = None,
    **search: Any,
) -> Figure:
    """The parameters to which the optimal total is most sensitive, from `elasticities`.

    A whisker spans the two slopes where raising and lowering a parameter differ. Reference
    temperatures are conventions, and are left out.

    Parameters
    ----------
    model : Model, policy, Problem or Chain
        What gives the cost or the profit.
    scenario : Scenario or mapping
        The parameters' values.
    top : int
        How many parameters to show.
    ax : Axes, optional
        Where to draw. The default is a new figure.
    **search
        The keywords of `optimize`.

    Returns
    -------
    Figure

    Examples
    --------
    >>> import symcold as sc
    >>> figure = sc.plots.tornado("l4l", sc.load_scenario("chilled-meat"), top=5)
    """
    model, most = as_model(model), int(_TOP.check(top))
    table = elasticities(model, scenario, **search)
    kinks, meanings = table.attrs["kinks"], Meanings.of_table(table)
    table = table[~table["parameter"].isin(list(_REFERENCES - meanings.parameters.keys()))]
    table = table[(table["sensitivity"] != 0) | table["parameter"].isin(list(kinks))].head(most)
    if table.empty:
        raise SymcoldError(f"the optimal {meanings.noun} is sensitive to no parameter")
    labels = [parameter_label(name, meanings.parameters) for name in table["parameter"]]
    values, rows = table["sensitivity"].to_numpy(), np.arange(len(table))
    is_own = ax is None
    with drawing(ax) as ax:
        entries = []
        for kind, entry in _KINDS.items():
            if (chosen := (table["kind"] == kind).to_numpy()).any():
                ax.barh(rows[chosen], values[chosen], 0.66, **entry.look, label=entry.text)
                entries.append(entry)
        for row, name in enumerate(table["parameter"]):
            if name in kinks:
                ax.plot(kinks[name], [row, row], **_KINK)
                entries.append(Entry("One-sided slopes", _KINK))
        numbers = [f"{x:.3f}".replace("-", "−") if abs(x) < 1e3 else numeral(x, 3) for x in values]
        _finish(ax, list(map(_short, labels)), numbers, 13 if is_own else None, share=0.46)
        set_axis(ax.xaxis, Label(f"Change in optimal {meanings.noun}", unit="%"))
        add_legend(ax, entries)
        return figure_of(ax)


def _caveat(plan: Plan) -> str:
    if not plan.feasible:
        return " (infeasible)"
    return " (not proved optimal)" if plan.optimality and not plan.proved else ""


def _named(plans: Any) -> list[tuple[str, Plan]]:
    """Unlabelled plans go by their policy, and by as much more as tells them apart."""
    if isinstance(plans, Mapping):
        every = [single_plan(plan) for plan in plans.values()]
        names = [policy_text(label) for label in plans]
    else:
        every = [single_plan(plan) for plan in (plans if isinstance(plans, Iterable) else [plans])]
        names = [policy_text(plan.policy) for plan in every]
        pairs = list(zip(names, every, strict=True))
        if len({x.scenario.name for x in every}) > 1 and any(
            x.name != x.scenario.name for x in every
        ):
            names = [
                f"{name}, {name_text(plan.scenario.name)}".rstrip(", ") for name, plan in pairs
            ]
        if len(set(names)) < len(names):
            known = meanings_of_plans(every).decisions
            details = [
                ", ".join(
                    parameter_label(name, known).equals(value).replace(" ", "\u00a0")
                    for name, value in list(plan.decisions.items())[:_MOST_DECISIONS]
                )
                for plan in every
            ]
            names = [
                f"{name}, {detail}".lstrip(", ")
                for name, detail in zip(names, details, strict=True)
            ]
    if not 0 < len(every) <= _MOST_BARS:
        raise SymcoldError(f"a breakdown shows 1 to {_MOST_BARS} plans, not {len(every)}")
    return list(zip(names, every, strict=True))


def _short(label: Label) -> str:
    """A name that leaves room for the bars. One long name would make every row tall."""
    words = label.words
    return label.symbol if len(words) > 45 and label.symbol else f"{words} {label.symbol}".strip()


def _finish(
    ax: Axes,
    names: Sequence[str],
    numbers: Sequence[str],
    row: float | None,
    share: float = 0.36,
    heading: str = "",
) -> None:
    """Name the bars on the left, and put their numbers in a column on the right.

    With `row`, the least height of a row in points, the figure is made as high as its rows need.
    """
    lines = max(text.count("\n") + 1 for text in set_names(ax, names, share))
    if row is not None:
        height = len(names) * max(row, lines * LINE_HEIGHT + 2) + _SURROUNDINGS
        figure_of(ax).set_figheight(height / POINTS_PER_INCH)
    place: dict[str, Any] = {"xycoords": ax.get_yaxis_transform(), "textcoords": "offset points"}
    font = tick_font(ax.yaxis)
    column: dict[float, str] = dict(enumerate(numbers))
    if heading:
        column[-0.65] = heading
        ax.set_ylim(top=-0.9)
    widest = max(width_of(number, font) for number in column.values())
    for index, number in column.items():
        ax.annotate(
            number,
            (1, index),
            (3 + widest, 0),
            **place,
            ha="right",
            va="center_baseline",
            font=font,
        )
    ax.axvline(0, color="black", linewidth=0.6, clip_on=False)
    ax.spines["left"].set_visible(False)
    ax.grid(True, axis="x")
    ax.set_axisbelow(True)
