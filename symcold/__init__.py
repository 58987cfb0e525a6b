"""Symbolic-numeric lot sizing for cold supply chains.

The names in `__all__` are the public interface; the sub-packages are private. Each name is
imported on first use, so that `import symcold` costs nothing.
"""

from importlib import import_module
from typing import Any

_HOMES = {
    "SymcoldError": "errors",
    "NoOptimumError": "errors",
    "Parameter": "algebra.parameter",
    "Scenario": "scenario.scenario",
    "load_scenario": "scenario.load",
    "DecayLaw": "model.decay",
    "Spell": "model.decay",
    "SECLaw": "model.energy",
    "Policy": "model.policy",
    "Term": "model.term",
    "Constraint": "model.term",
    "Model": "model.model",
    "average": "model.variables",
    "average_sold": "model.variables",
    "check": "theory.check",
    "Verdict": "algebra.verdict",
    "formula": "theory.catalogue",
    "derivation": "theory.catalogue",
    "formula_names": "theory.catalogue",
    "Plan": "solve.plan",
    "evaluate": "solve.evaluate",
    "optimize": "solve.optimize",
    "optimize_many": "solve.many",
    "penalty": "study.penalty",
    "sweep": "study.sweep",
    "elasticities": "study.elasticities",
    "pareto_front": "study.pareto",
    "side_payments": "study.payments",
    "fit_decay": "study.fit",
    "latex": "export.latex",
    "save_latex": "export.latex",
}
_MODULES = ("symbols", "laws", "plots")


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"symcold.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'symcold' has no attribute {name!r}")
    globals()[name] = value = getattr(import_module(f"symcold.{_HOMES[name]}"), name)
    return value
