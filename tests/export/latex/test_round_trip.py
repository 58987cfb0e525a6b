"""What is printed is read back by the formula parser, which shares no code with the printer."""

import random
import re
from functools import cache

import pytest
import sympy as sp
from typesetting import WIDTHS, faults

import symcold as sc
from symcold.algebra.named import Named
from symcold.symbols import A_1, A_2, D, P, Q, T_amb, h_v_fin, mu, n, phi
from symcold.theory.check import read

SHORT_NAMES = sp.symbols("z_1:30")
RELATION = re.compile(r"(?<!\\sum_\{.)(?:=|<|>|\\[lgn]e(?![a-z]))")


def equations(source):
    """The sides of each displayed equation."""
    for _, body in re.findall(r"\\begin\{(equation|align)\*?\}(.*?)\\end\{\1", source, re.S):
        body = re.sub(
            r"\\label\{.*?\}|\\(begin|end)\{split\}|\\notag( \\displaybreak\[0\])?", "", body
        )
        for equation in body.split(r"\displaybreak[0] \\"):
            yield [side.strip(" &\n,.") for side in RELATION.split(equation)]


def read_back(source, *context):
    """The sides of the first equation, as a function that reads one with its short names."""
    first, *others = equations(source)
    known = (*context, *SHORT_NAMES)
    short = {read(x[0], *known): read(x[1], *known) for x in others if re.match(r"z_\{\d", x[0])}

    def side(index):
        expression = read(first[index], *known)
        for _ in short:
            expression = expression.xreplace(short)
        return expression

    return side


@cache
def number(part):
    """Its value at a point where no two symbols, and no simple ratios of them, are equal."""
    if part.is_Symbol:
        generator = random.Random(part.name)
        whole = generator.randint(5, 9)
        size = sp.Integer(whole) if part.is_integer else sp.Float(generator.uniform(1, 2), 40)
        return {D: 700, P: 2300, T_amb: 20}.get(part, 1) * size
    if isinstance(part, Named):
        return number(part.body)
    # Names within names repeat a part thousands of times, so each is worked out once.
    result = part.func(*map(number, part.args)) if part.args else part
    return result.evalf(40) if isinstance(result, sp.Expr) and not result.is_Rational else result


def value(expression):
    return complex(number(expression))


def same(expression):
    return pytest.approx(value(expression), rel=1e-12, abs=0)


def has_accent(part):
    return isinstance(part, Named) and bool(re.search(r"overline|hat|tilde|bar|\^", part.latex))


@pytest.mark.parametrize("name", sc.formula_names())
def test_a_catalogued_formula_reads_back(name):
    formula = sc.formula(name).replace(has_accent, lambda part: part.body)
    is_relation = isinstance(formula, sp.Rel)
    sides = {0: formula.lhs, 1: formula.rhs} if is_relation else {1: formula}
    expected = {index: same(side) for index, side in sides.items()}
    for width in WIDTHS:
        side = read_back(sc.latex(formula, width=width, lhs=None if is_relation else "y"), formula)
        assert {index: value(side(index)) for index in sides} == expected


@pytest.mark.parametrize("width", WIDTHS)
def test_the_where_block_reads_back(width):
    total = sc.Model("traditional").total
    bodies = {sc.latex(name): name.body for name in total.atoms(Named) if not name.unit}
    printed = {
        x[0].replace("\\\\", "").strip(): x[1]
        for x in equations(sc.latex(total, width=width))
        if x[1:]
    }
    assert len(bodies) == 8
    for name, body in bodies.items():
        assert value(read(printed[name], total)) == same(body), name


def random_expression(generator, depth):
    """Positive throughout, but for differences at the top and in squares."""
    if not depth:
        numbers = (sp.Integer(2), sp.Rational(3, 7), sp.Rational(7, 20))
        return generator.choice([A_1, A_2, Q, n, h_v_fin, mu, phi, *numbers])
    a, b, c = (random_expression(generator, generator.randrange(depth // 2, depth)) for _ in "abc")
    forms = (
        lambda: a + b,
        lambda: a * b,
        lambda: a / b,
        lambda: c * (a / 2 + b / 2),
        lambda: a * (b / P + c / P),
        lambda: (a - b) ** 2 + c,
        lambda: a / (b + c),
        lambda: sp.sqrt(a + b),
        lambda: sp.sqrt(a * b / c),
        lambda: a ** (-mu),
        lambda: a ** (b / (b + c)),
        lambda: a * sp.exp(-b / (b + c)),
        lambda: sp.log(1 + a) * b,
        lambda: sp.log(phi) * a / (1 - D / P),
        lambda: -a * (D - P) / P,
        lambda: sp.Max(a, b, evaluate=False),
        lambda: sp.ceiling(a * phi) * b,
    )
    return generator.choice(forms)()


@pytest.fixture(scope="module")
def printed():
    expressions = []
    for seed in range(40):
        generator = random.Random(seed)
        expressions.append(random_expression(generator, 3) - random_expression(generator, 2))
    return [(x, sc.latex(x, lhs="y", width="twocolumn")) for x in expressions]


def test_random_expressions_read_back(printed):
    for expression, source in printed:
        assert value(read_back(source, expression)(1)) == same(expression), source


def test_random_expressions_fit_a_narrow_column(printed, tmp_path):
    assert faults(tmp_path, [f"It is\n{source}" for _, source in printed], "twocolumn") == []
