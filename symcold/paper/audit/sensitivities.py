"""Findings on the paper's §5. Its figures are not in the text copy, so the ranges are our own."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

from symcold._text import fixed
from symcold.paper.audit.baseline import MEAT, PEAS, Baseline, cheapest, optima
from symcold.paper.audit.finding import QUALIFIED, Finding, confirmed_if, figures, listed, span
from symcold.paper.digits import percent_over
from symcold.paper.printed import POLICIES, PRODUCTS
from symcold.scenario.scenario import Scenario
from symcold.solve.evaluate import evaluate
from symcold.solve.plan import Plan

_FACTORS = (1, 2, 4, 8)


def findings(base: Baseline) -> Iterator[Finding]:
    yield from _capacity(base)
    yield from _temperature(base)
    yield from _prices(base)


def _rises(values: Iterable[float]) -> bool:
    return all(earlier < later for earlier, later in pairwise(values))


def _dearer_and_smaller(steps: list[dict[str, Plan]]) -> int:
    """Under how many policies the cost rises at each step, and the lot ends smaller."""
    paths = [[plans[policy] for plans in steps] for policy in POLICIES]
    return sum(
        _rises(plan.total for plan in path)
        and path[-1].Q < path[0].Q
        and all(later.Q <= earlier.Q for earlier, later in pairwise(path))
        for path in paths
    )


def _threshold(scenario: Scenario) -> int:
    """The least capacity, in steps of 10 kg, at which each cost is within 1% of Table 4's."""
    limits = {policy: 1.01 * plan.total for policy, plan in optima(scenario).items()}
    return next(
        size
        for size in range(10, int(scenario["I_max_b"]) + 10, 10)
        if all(p.total <= limits[p.policy] for p in optima(scenario.replace(I_max=size)).values())
    )


def _capacity(base: Baseline) -> Iterator[Finding]:
    meat, peas = _threshold(base.meat), _threshold(base.peas)
    yield Finding(
        "capacity_meat",
        "§5.1.1, §6",
        "For meat, more capacity helps up to about 100 kg",
        confirmed_if(abs(meat - 100) <= 20, QUALIFIED),
        f"In steps of 10 kg, all three costs first come within 1% of Table 4's at {meat} kg.",
    )
    yield Finding(
        "capacity_peas",
        "§5.1.2",
        "For peas, capacity matters over a wider range",
        confirmed_if(peas > meat, QUALIFIED),
        f"All three costs first come within 1% of Table 4's at {peas} kg, against {meat} for meat.",
    )
    size = 100
    small = optima(base.peas.replace(I_max=size))
    yield Finding(
        "small_stores",
        "§6",
        "CS is to be preferred for chilled and frozen goods alike",
        confirmed_if(cheapest(small) == "CS", QUALIFIED),
        "That depends on the room at the buyer. "
        f"With {size} kg stores for peas, L4L, traditional and CS cost "
        f"{figures((plan.total for plan in small.values()), 1)} €/yr.",
    )


def _temperature(base: Baseline) -> Iterator[Finding]:
    chilled = range(-2, 21, 2)
    steady = _dearer_and_smaller([optima(base.meat.replace(T_W=T)) for T in chilled])
    yield Finding(
        "temperature_meat",
        "§5.1.1",
        "For meat, a warmer store raises the cost and shrinks the lot",
        confirmed_if(steady == len(POLICIES), QUALIFIED),
        f"So it does under {steady} of {len(POLICIES)} policies, from {span(chilled)} °C.",
    )
    swept = {T: optima(base.peas.replace(T_W=T)) for T in range(-30, 30)}
    frozen = [T for T in swept if T <= 0]
    best = [min(frozen, key=lambda T: swept[T][policy].total) for policy in POLICIES]
    yield Finding(
        "temperature_peas",
        "§5.1.2",
        "For peas, the cost is least at an intermediate temperature",
        confirmed_if(all(frozen[0] < T < frozen[-1] for T in best), QUALIFIED),
        f"From {span(frozen)} °C, it is least at {listed(best)} °C for L4L, traditional and CS.",
    )
    costs = {T: plans["cs"].total for T, plans in swept.items()}
    top, warmest = max((T for T in costs if T > best[-1]), key=costs.__getitem__), max(costs)
    yield Finding(
        "ideal_temperature",
        "§6",
        "Peas have an ideal storage temperature",
        confirmed_if(costs[best[-1]] == min(costs.values()), QUALIFIED),
        f"It is a local minimum. The CS cost is {fixed(costs[best[-1]], 1)} €/yr at {best[-1]} °C, "
        f"{fixed(costs[top], 1)} at {top} °C, and {fixed(costs[warmest], 1)} at {warmest} °C, "
        "because Eq. 3 stops growing once the stock is spoiled. A search over T_W needs the legal "
        "limit as a bound.",
    )


def _scaled(scenario: Scenario, factor: float, *names: str) -> dict[str, Plan]:
    return optima(scenario.replace({name: factor * scenario[name] for name in names}))


def _prices(base: Baseline) -> Iterator[Finding]:
    prices = {"energy": ("c_e_v", "c_e_b"), "product": ("p",)}
    steps = {
        (price, product): [_scaled(base.scenarios[product], x, *names) for x in _FACTORS]
        for price, names in prices.items()
        for product in PRODUCTS
    }
    for price in prices:
        steady = sum(_dearer_and_smaller(steps[price, product]) for product in PRODUCTS)
        meat, peas = (
            [-percent_over(doubled[policy].Q, first[policy].Q) for policy in POLICIES]
            for first, doubled, *_ in (steps[price, MEAT], steps[price, PEAS])
        )
        yield Finding(
            f"{price}_price",
            "§5.2",
            f"A higher {price} price raises the cost and shrinks the lot",
            confirmed_if(steady == len(base.plans), QUALIFIED),
            f"So it does in {steady} of {len(base.plans)} cases, at {listed(_FACTORS)} times the "
            f"price. Doubling it shrinks the lot by {span(meat)}% for meat and {span(peas)}% for "
            "peas.",
        )
    yield _stale_plans(steps["energy", MEAT], steps["product", MEAT])
    ranked = (sorted(plan.total for plan in plans.values()) for plans in steps["product", PEAS])
    gaps = [percent_over(second, first) for first, second, _ in ranked]
    yield Finding(
        "convergence",
        "§5.2.2",
        "For peas, the policies' costs come close at some prices",
        confirmed_if(min(gaps) < 2, QUALIFIED),
        f"At {listed(_FACTORS)} times the product price, the second policy costs "
        f"{figures(gaps, 1)}% more than the cheapest.",
    )


def _stale_plans(*sweeps: list[dict[str, Plan]]) -> Finding:
    def regret(old: Plan, new: Plan) -> float:
        return percent_over(evaluate(new.model, new.scenario, old.Q, old.n).total, new.total)

    energy, product = (
        [regret(first[policy], doubled[policy]) for policy in POLICIES]
        for first, doubled, *_ in sweeps
    )
    return Finding(
        "stale_plans",
        "Abstract, §5.2.1",
        "The lot for meat is very sensitive to both prices, and must be revised often",
        confirmed_if(min(*energy, *product) > 1, QUALIFIED),
        f"Keeping Table 4's plans costs {span(energy, 2)}% more than revising them when the "
        f"energy price doubles, and {span(product, 1)}% more when the product price does.",
    )
