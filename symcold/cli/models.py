"""The scenario and the models that a command line asks for."""

import runpy
import traceback
from collections.abc import Sequence
from pathlib import Path

from symcold.chain.model import COLD_TERMS, Model
from symcold.chain.policy import POLICIES, Policy
from symcold.chain.term import Cost
from symcold.errors import SymcoldError, suggestion
from symcold.scenario import parameters as par
from symcold.scenario.scenario import Scenario
from symcold.solve.model_values import implied_laws, with_effects
from symcold.symbolic.parameter import Parameter


def chosen_models(policies: Sequence[str], source: str | None) -> list[Model]:
    """The built-in model under each policy, or the models in a user's file."""
    if source is None:
        return [Model(policy) for policy in dict.fromkeys(policies or POLICIES)]
    models = _from_file(source)
    if policies:
        models = [
            model if name == model.policy.name else model.with_policy(name)
            for model in models
            for name in policies
        ]
    models = list(dict.fromkeys(models))
    names = [model.policy.name for model in models]
    if len(set(names)) < len(names):
        raise SymcoldError(f"--model {source}: the models must differ in their policy's name")
    return models


def part_of(source: str, name: str | None) -> Model | Cost:
    """The one model in a user's file, or its term `name`. "total" stands for the model too."""
    model, *others = _from_file(source)
    if others:
        raise SymcoldError(f"--model {source}: must be one model here, not a list")
    if name in (None, "total"):
        return model
    if name not in model.terms:
        raise SymcoldError(f"the model has no term {name!r:.80}; it has {', '.join(model.terms)}")
    return model.terms[name]


def adapted(
    model: Model,
    scenario: Scenario,
    quality: str | None,
    decay: str | None,
    issuing: str | None,
    standard: bool,
) -> Model:
    """The model with the options given, and with what the scenario's parameters call for."""
    if decay is None:
        decay = next(iter(implied_laws(model, scenario).values()), None)
    wanted = Model(
        model.policy,
        quality=quality or model.quality,
        decay=decay or model.decay,
        spells=model.choices.spells,
        issuing=issuing or model.choices.issuing,
    )
    effects = model.choices.effects | wanted.choices.effects
    model = model.changed(
        quality=wanted.quality, decay=wanted.decay, issuing=wanted.choices.issuing, effects=effects
    )
    if standard:
        model = model.without(*(name for name in COLD_TERMS if name in model.terms))
    model = with_effects(model, scenario)
    return switched_on(model, [name for name, value in scenario.items() if value or name != "L"])


def switched_on(model: Model, names: Sequence[str]) -> Model:
    """The model with transport and carbon, if parameters of theirs are among those named."""
    unused = set(names) - {parameter.name for parameter in model.parameters}
    return model.changed(
        transport=model.choices.transport or par.L.name in names,
        carbon=model.choices.carbon or any(parameter.name in unused for parameter in par.CARBON),
    )


def without_effect(source: str, changed: Sequence[str], models: Sequence[Model]) -> list[str]:
    """A note on the parameters that `source` sets and no model has, if there are any."""
    used = [par.stowage, par.I_max_v, par.I_max_b, *par.CARBON]
    used += [parameter for model in models for parameter in model.parameters]
    used += [x.default for x in used if isinstance(x.default, Parameter)]
    names = {x.name for x in used}
    idle = ", ".join(name for name in changed if name not in names)
    return [f"{source} sets {idle}, which this model does not use"] if idle else []


def _from_file(source: str) -> list[Model]:
    file, _, name = source.rpartition(":")
    if not file or not name.isidentifier():
        raise SymcoldError(f"--model {source!r} must have the form FILE.py:NAME")
    if not Path(file).is_file():
        raise SymcoldError(f"--model: there is no file {file!r}")
    try:
        defined = runpy.run_path(file)
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f", line {frame.lineno}" for frame in frames if frame.filename == file]
        kind = "" if isinstance(error, SymcoldError) else f"{type(error).__name__}: "
        reason = " ".join(str(error).split())
        raise SymcoldError(f"{file}{''.join(lines[-1:])}: {kind}{reason}") from None
    if name not in defined:
        raise SymcoldError(f"{file} does not define {name!r}{suggestion(name, defined)}")
    found = defined[name] if isinstance(defined[name], list | tuple) else [defined[name]]
    if not found or not all(isinstance(item, Model | Policy) for item in found):
        raise SymcoldError(f"{name} in {file} must be a Model, a Policy or a list of them")
    return [item if isinstance(item, Model) else Model(item) for item in found]
