import pickle

import pytest
import sympy as sp

import symcold as sc

K, D, P, h = sp.symbols("K D P h", positive=True)
q, m = sc.Decision("q"), sc.Decision("m", domain="integer [1, inf)")
COST = K * D / (m * q) + h * m * q / 2


def test_a_problem_needs_only_the_parameters_that_it_uses():
    problem = sc.Problem(minimize=COST, decisions=[q, m], assuming=[P > D])
    assert problem.parameters == (D, K, h)
    assert sc.Problem(minimize=COST, decisions={q: None, m: (1, P / D)}).parameters == (D, K, P, h)


def test_terms_and_constraints_get_names_and_decimals_are_exact():
    terms = {"revenue": 0.7 * q, "stock": -h * q**2}
    problem = sc.Problem(maximize=terms, decisions=[q], constraints=[q <= 9.8])
    assert (problem.sense, problem.objective) == ("maximize", 7 * q / 10 - h * q**2)
    assert problem.constraints == {"constraint_1": q <= sp.Rational(49, 5)}


def test_a_problem_can_be_pickled_and_hashed():
    problem = sc.Problem(minimize=COST, decisions={q: (1, P), m: None}, constraints=sp.Eq(m * q, D))
    copy = pickle.loads(pickle.dumps(problem))
    assert (copy, hash(copy), type(copy.decisions[0])) == (problem, hash(problem), sc.Decision)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"maximize": COST}, "not both"),
        ({"minimize": "K*D/q"}, "must be a SymPy expression"),
        ({"decisions": [q]}, "m is a Decision, but is missing"),
        ({"decisions": [q, m, sc.Decision("z")]}, "z is in no term"),
        ({"decisions": {q: (3, 2), m: None}}, "lower end must come first"),
        ({"decisions": {q: (m, None), m: None}}, "state it as a constraint"),
        ({"constraints": [q < 5]}, "<= or >="),
        ({"constraints": [q == m]}, "sympy.Eq"),
        ({"constraints": [q <= sp.Symbol("K")]}, "two different symbols are called K"),
        ({"assuming": [q > D]}, "holds a decision"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(sc.SymcoldError, match=message):
        sc.Problem(**{"minimize": COST, "decisions": [q, m]} | changes)
