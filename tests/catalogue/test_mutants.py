"""Each catalogued formula is damaged in three ways, and the checker must notice."""

import contextlib
import itertools
import math
import random
import time

import numpy as np
import pytest
import sympy as sp

import symcold as sc
from symcold import symbols
from symcold.catalogue.check import _verdicts
from symcold.numeric.kernel import lambdify
from symcold.symbolic.named import Named
from symcold.symbolic.special import Special

FAMILIES = [
    (symbols.A_1, symbols.A_2),
    (symbols.D, symbols.P, symbols.Q),
    (symbols.h_v_fin, symbols.h_b_fin, symbols.h_v_stock, symbols.h_b_stock),
    (symbols.I_max_v, symbols.I_max_b),
    (symbols.c_e_v, symbols.c_e_b),
    (symbols.T_W, symbols.T_r_v, symbols.T_r_b),
]


def parts_of(node):
    """The positions of the arguments that are mathematics, and not labels or orders."""
    if isinstance(node, Named):
        return [1]
    return range(isinstance(node, Special) and node.has_order, len(node.args))


def places(node, path, seen):
    """Every sub-expression with the way to it. A folded name's definition counts once."""
    if isinstance(node, sp.Expr):
        yield path, node
    if isinstance(node, Named):
        if node in seen:
            return
        seen.add(node)
    for index in parts_of(node):
        yield from places(node.args[index], (*path, index), seen)


def rebuilt(node, arguments):
    is_choice = isinstance(node, sp.Min | sp.Max | sp.Piecewise | sp.Rel)
    return node.func(*arguments, **({"evaluate": False} if is_choice else {}))


def replaced(formula, path, new):
    """A slip in a name's definition reaches every use of the name, as it would in a paper."""
    trail = list(itertools.accumulate(path, lambda node, index: node.args[index], initial=formula))
    for node, index in zip(trail[-2::-1], path[::-1], strict=True):
        new = rebuilt(node, [*node.args[:index], new, *node.args[index + 1 :]])
        if isinstance(node, Named):
            return substituted(formula, {node: new})
    return new


def substituted(node, known):
    if node not in known:
        arguments = tuple(substituted(argument, known) for argument in node.args)
        known[node] = node if arguments == node.args else rebuilt(node, arguments)
    return known[node]


def mutants(formula, seed):
    """A changed sign, a dropped factor and a swapped symbol, none of which divides by zero."""
    every, chooser = list(places(formula, (), set())), random.Random(seed)
    terms = [(path, node, x) for path, node in every if node.is_Add for x in node.args]
    factors = [(path, node, x) for path, node in every if node.is_Mul for x in node.args]
    swaps = [
        (path, node, other)
        for path, node in every
        for family in FAMILIES
        if node in family
        for other in family
        if other != node
    ]
    whole = [((), formula, formula)]
    for choices, change in (
        (terms or whole, lambda node, term: node - 2 * term),
        (factors or whole, lambda node, factor: node / factor),
        (swaps, lambda _, other: other),
    ):
        shuffled = chooser.sample(choices, len(choices))
        made = (replaced(formula, path, change(node, x)) for path, node, x in shuffled)
        yield next(mutant for mutant in made if not mutant.has(sp.zoo, sp.nan))


def is_refuted(mutant, formula, conditions, points=math.inf):
    """The checker's own work, in this process, up to its first counterexample or some points."""
    verdicts = _verdicts([mutant, formula], list(conditions), time.time() + 600)
    with contextlib.closing(verdicts):
        tried = itertools.takewhile(lambda verdict: verdict.points < points, verdicts)
        return any(verdict.status == "refuted" for verdict in tried)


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
        # The whole search is long if it finds nothing, so it is kept for those that must fail it.
        if is_refuted(mutant, formula, conditions, points=10):
            caught += 1
        elif differs_in_value(mutant, formula, conditions, (meat, peas)):
            assert is_refuted(mutant, formula, conditions), mutant
            caught += 1
    assert caught


def test_a_mutants_counterexample_is_one(meat, peas):
    name = "cs.energy_buyer"
    formula = sc.formula(name)
    for mutant in mutants(formula, seed=1):
        assert differs_in_value(mutant, formula, (), (meat, peas))
        verdict = sc.check(mutant, name, time_limit=600)
        assert verdict.status == "refuted"
        point = {s: verdict.counterexample[s.name] for s in formula.free_symbols}
        assert verdict.reference_value == pytest.approx(float(formula.subs(point)))
        assert verdict.claim_value != pytest.approx(verdict.reference_value)
