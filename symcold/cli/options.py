"""The argument and the options that every command with a model shares."""

import inspect
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import wraps
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from symcold.chain.model import Model
    from symcold.scenario.scenario import Scenario

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]


@dataclass(frozen=True)
class Job:
    """A scenario, one model per policy, and the keyword arguments for the search."""

    scenario: "Scenario"
    models: "list[Model]"
    search: dict[str, Any]
    notes: Sequence[str] = ()

    def varying(self, names: Iterable[str]) -> "Job":
        """This job with transport or carbon on, if parameters of theirs are to be varied.

        A name that is no parameter's is passed over."""
        from symcold.cli.models import switched_on

        found = [p.name for name in names for p in self.scenario.names.find(name)]
        return replace(self, models=[switched_on(model, found) for model in self.models])


def _option(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, show_default=False)


def _job(
    scenario: Annotated[
        str,
        typer.Argument(metavar="SCENARIO", help="chilled-meat, frozen-peas or a TOML file."),
    ],
    policies: Annotated[
        list[str] | None, _option("--policy", "NAME", "l4l, traditional or cs. Default: all.")
    ] = None,
    settings: Annotated[
        list[str] | None, _option("--set", "NAME=VALUE", "Change a parameter, as T_W='39 degF'.")
    ] = None,
    quality: Annotated[
        str | None, _option("--quality", "NAME", "cycle (the paper's, and the default) or fifo.")
    ] = None,
    decay: Annotated[
        str | None,
        _option("--decay", "NAME", "weibull, arrhenius, q10 or zero_order. Default: by scenario."),
    ] = None,
    issuing: Annotated[
        str | None,
        _option("--issuing", "NAME", "fifo (the default), or fefo: sell the old grade first."),
    ] = None,
    standard: Annotated[
        bool, typer.Option("--standard", help="Leave out energy and quality.")
    ] = False,
    model: Annotated[
        str | None, _option("--model", "FILE.py:NAME", "Run this Python file and use its model.")
    ] = None,
    n_min: Annotated[str, _option("--n-min", "N", "Fewest shipments. Default: 1.")] = "1",
    n_max: Annotated[str | None, _option("--n-max", "N", "Most shipments.")] = None,
    largest_lot: Annotated[str | None, _option("--q-max", "KG", "Largest lot.")] = None,
    continuous: Annotated[
        bool, typer.Option("--continuous", help="Allow lots that are not whole kg.")
    ] = False,
    no_capacity: Annotated[
        bool, typer.Option("--no-capacity", help="Ignore the stores' capacities.")
    ] = False,
) -> Job:
    from symcold.chain.effects import SWITCHES
    from symcold.cli.models import adapted, chosen_models, without_effect
    from symcold.scenario.io.scenario_file import load_scenario
    from symcold.scenario.settings import apply_settings, split_settings
    from symcold.solve.lot_search.plan_region import Region
    from symcold.solve.search_options import Search

    models = chosen_models(policies or (), model)
    own = dict.fromkeys(parameter for each in models if model for parameter in each.parameters)
    values = apply_settings(load_scenario(scenario, parameters=own), settings or ())
    search = {"n_min": number(n_min), "n_max": number(n_max), "Q_max": number(largest_lot)}
    search |= {"continuous": continuous, "capacity": not no_capacity}
    Region.checked(models[0], Search(**search))
    models = [adapted(each, values, quality, decay, issuing, standard) for each in models]
    named = [x.name for name, _ in split_settings(settings or ()) for x in values.resolve(name)]
    # Zero turns an effect off, and T_L can serve an L that is varied later.
    named = [name for name in named if name not in ("L", "T_L", *(x.name for x in SWITCHES))]
    return Job(values, models, search, without_effect("--set", named, models))


def number(text: str | None) -> Any:
    """The number, or else the text, which the library then refuses with the rule it breaks."""
    try:
        return None if text is None else float(text)
    except ValueError:
        return text


def with_model_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the shared argument and options, and pass them to it as `job`."""
    shared = inspect.signature(_job).parameters
    own = [p for p in inspect.signature(command).parameters.values() if p.name != "job"]
    first, *options = shared.values()
    every = [p.replace(kind=p.KEYWORD_ONLY) for p in (first, *own, *options)]

    @wraps(command)
    def run(**arguments: Any) -> None:
        job = _job(**{name: arguments.pop(name) for name in shared})
        command(job=job, **arguments)
        for note in job.notes:
            print(f"note: {note}", file=sys.stderr)

    run.__signature__ = inspect.Signature(every)  # type: ignore[attr-defined]
    run.__annotations__ = {p.name: p.annotation for p in every}
    return run
