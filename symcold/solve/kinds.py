"""The kinds of model that can be solved, and the solver for each."""

from typing import Any

from symcold.chain.model import Model
from symcold.chain.network.chain import Chain
from symcold.errors import SymcoldError
from symcold.problem.problem import Problem
from symcold.solve.chain_solver import ChainSolver
from symcold.solve.model_solver import ModelSolver
from symcold.solve.problem_solver import ProblemSolver
from symcold.solve.solver import Solver

SOLVERS: dict[type, type[Solver]] = {Model: ModelSolver, Problem: ProblemSolver, Chain: ChainSolver}


def solver_of(model: Any) -> Solver:
    """The solver for a user's model, whatever its kind."""
    for kind, solver in SOLVERS.items():
        if isinstance(model, kind):
            return solver(model)
    raise SymcoldError(
        f"expected a model such as symcold.Model('cs'), a problem or a chain, not {model!r:.60}"
    )
