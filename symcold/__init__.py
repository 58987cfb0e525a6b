"""Symbolic-numeric lot sizing for cold supply chains.

The names in `__all__` are the public interface; the sub-packages are private. Each name is
imported on first use, so that `import symcold` costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from symcold import laws, plots, symbols
    from symcold.algebra.parameter import Parameter
    from symcold.algebra.verdict import Verdict
    from symcold.errors import NoOptimumError, SymcoldError
    from symcold.export.latex import latex, save_latex
    from symcold.model.decay import DecayLaw, Spell
    from symcold.model.energy import SECLaw
    from symcold.model.model import Model
    from symcold.model.policy import Policy
    from symcold.model.term import Constraint, Term
    from symcold.model.variables import average, average_sold
    from symcold.scenario.load import load_scenario
    from symcold.scenario.scenario import Scenario
    from symcold.solve.evaluate import evaluate
    from symcold.solve.many import optimize_many
    from symcold.solve.optimize import optimize
    from symcold.solve.plan import Plan
    from symcold.study.elasticities import elasticities
    from symcold.study.fit import fit_decay
    from symcold.study.pareto import pareto_front
    from symcold.study.payments import side_payments
    from symcold.study.penalty import penalty
    from symcold.study.sweep import sweep
    from symcold.theory.catalogue import derivation, formula, formula_names
    from symcold.theory.check import check

__all__ = [
    "Constraint",
    "DecayLaw",
    "Model",
    "NoOptimumError",
    "Parameter",
    "Plan",
    "Policy",
    "SECLaw",
    "Scenario",
    "Spell",
    "SymcoldError",
    "Term",
    "Verdict",
    "average",
    "average_sold",
    "check",
    "derivation",
    "elasticities",
    "evaluate",
    "fit_decay",
    "formula",
    "formula_names",
    "latex",
    "laws",
    "load_scenario",
    "optimize",
    "optimize_many",
    "pareto_front",
    "penalty",
    "plots",
    "save_latex",
    "side_payments",
    "sweep",
    "symbols",
]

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
    if name == "__version__":
        return import_module("importlib.metadata").version("symcold")
    if name not in _HOMES:
        raise AttributeError(f"module 'symcold' has no attribute {name!r}")
    globals()[name] = value = getattr(import_module(f"symcold.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
