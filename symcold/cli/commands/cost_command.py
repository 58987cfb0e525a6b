"""symcold cost"""

from typing import Annotated

import typer

from symcold.cli.options import AsJson, Job, number, with_model_options


@with_model_options
def command(
    job: Job,
    lot: Annotated[str | None, typer.Option("-Q", metavar="KG", help="The lot size.")] = None,
    shipments: Annotated[
        str | None, typer.Option("-n", metavar="N", help="Shipments per batch; l4l needs none.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Cost a given plan, feasible or not."""
    from symcold.cli.plans import print_plans
    from symcold.errors import SymcoldError
    from symcold.scenario.parameters import Q
    from symcold.scenario.values import read_value
    from symcold.solve.evaluate import evaluate

    if lot is None:
        raise SymcoldError("Q is missing: give the lot size with -Q")
    kg, n = read_value(Q, lot, job.scenario.get("stowage")), number(shipments)
    # Of several policies, those that allow this n are compared.
    models = [m for m in job.models if n is None or m.policy.shipments in (None, n)] or job.models
    plans = [evaluate(m, job.scenario, kg, n, capacity=job.search["capacity"]) for m in models]
    print_plans(job, {plan.policy: plan for plan in plans}, as_json)
