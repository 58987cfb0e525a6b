"""Each catalogued formula is damaged in three ways, and the checker must notice."""

import contextlib
import random
import time

import numpy as np
import pytest
import sympy as sp

import symcold as sc
from symcold import symbols
from symcold.algebra.named import Named, unfold
from symcold.algebra.numeric import lambdify
from symcold.algebra.special import Special
from symcold.theory.check import _verdicts

FAMILIES = [
    (symbols.A_1, symbols.A_2),
    (symbols.D, symbols.P, symbols.Q),
    (symbols.h_v_fin, symbols.h_b_fin, symbols.h_v_stock, symbols.h_b_stock),
    (symbols.I_max_v, symbols.I_max_b),
    (symbols.c_e_v, symbols.c_e_b),
    (symbols.T_W, symbols.T_r_v, symbols.T_r_b),
]


def places(node, path=()):
    """Every sub-expression with the way to it, inside folded names too."""
    if isinstance(node, sp.Expr):
        yield path, node
    for index, argument in enumerate(node.args):
        is_label = isinstance(node, Named) and index != 1
        is_order = isinstance(node, Special) and node.has_order and index == 0
        if not is_label and not is_order:
            yield from places(argument, (*path, index))


def replaced(node, path, new):
    if not path:
        return new
    arguments = list(node.args)
    arguments[path[0]] = replaced(arguments[path[0]], path[1:], new)
    options = {"evaluate": False} if isinstance(node, sp.Min | sp.Max) else {}
    return node.func(*arguments, **options)


def mutants(formula, seed):
    every = list(places(formula))
    signs = [(path, node - 2 * x) for path, node in every if node.is_Add for x in node.args]
    factors = [(path, node / x) for path, node in every if node.is_Mul for x in node.args]
    swaps = [
        (path, other)
        for path, node in every
        for family in FAMILIES
        if node in family
        for other in family
        if other != node
    ]
    chooser = random.Random(seed)
    for changes in (signs or [((), -formula)], factors or [((), sp.S.One)], swaps):
        yield replaced(formula, *chooser.choice(changes))


def is_refuted(mutant, formula, conditions):
    """The checker's own work, but in this process and ended at its first counterexample."""
    verdicts = _verdicts([mutant, formula], list(conditions), time.time() + 20)
    with contextlib.closing(verdicts):
        return any(verdict.status == "refuted" for verdict in verdicts)


def differs_in_value(mutant, formula, conditions, scenarios):
    """By floating point at seeded points, with none of the checker's arithmetic."""
    generator, count = np.random.default_rng(0), 400
    bases = [{**scenario, "Q": 60} for scenario in scenarios] * (count // 2)
    values = {
        name: np.array([base[name] for base in bases]) * 1.5 ** generator.uniform(-1, 1, count)
        for name in bases[0]
    }
    values["n"] = generator.integers(1, 7, count)
    values |= {rule.lhs.name: float(rule.rhs) for rule in conditions if isinstance(rule, sp.Eq)}
    used = sorted(sp.Tuple(mutant, formula, *conditions).free_symbols, key=str)
    function = lambdify(used, [mutant, formula, *conditions])
    wrong, right, *met = function(*(values[symbol.name] for symbol in used))
    valid = np.all([np.isfinite(right), np.isfinite(wrong), *met], axis=0)
    return not np.allclose(wrong[valid], right[valid], rtol=1e-9, atol=0)


def value_of(name):
    formula = sc.formula(name)
    return formula if isinstance(formula, sp.Expr) else formula.lhs - formula.rhs


@pytest.mark.parametrize("name", sc.formula_names())
def test_every_mutant_that_differs_in_value_is_refuted(name, meat, peas):
    formula, conditions = value_of(name), sc.derivation(name).conditions
    caught = 0
    for mutant in mutants(formula, seed=name):
        if is_refuted(mutant, formula, conditions):
            caught += 1
        else:
            assert not differs_in_value(mutant, formula, conditions, (meat, peas)), unfold(mutant)
    assert caught


@pytest.mark.parametrize("name", ["standard.cs.Q_opt", "cs.energy_buyer"])
def test_a_mutants_counterexample_is_one(name, meat, peas):
    formula = sc.formula(name)
    for mutant in mutants(formula, seed=1):
        assert differs_in_value(mutant, formula, (), (meat, peas))
        verdict = sc.check(mutant, name)
        assert verdict.status == "refuted"
        point = {s: verdict.counterexample[s.name] for s in formula.free_symbols}
        assert verdict.reference_value == pytest.approx(float(formula.subs(point)))
        assert verdict.claim_value != pytest.approx(verdict.reference_value)
