import pickle
import re
from pathlib import Path

import pytest

import symcold as sc

STORED = Path(__file__).parents[1] / "released" / "files" / "problem-format-1.toml"
GOAL = "minimize = 'K D/q + h q/2'\n"
DECISIONS = '[decisions]\nq = "positive"\n'
VALUES = "[values]\nK = 50\nD = 1000\nh = 10\n"
EOQ = GOAL + DECISIONS + VALUES


@pytest.fixture
def load(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "eoq.toml").write_bytes(text.encode(encoding))
        return sc.load(tmp_path / "eoq.toml")

    return read


def test_the_stored_file_of_format_1():
    problem, values = sc.load(STORED)
    plan = sc.evaluate(problem, values, decisions={"q": 110, "m": 5})
    assert (problem.name, values["D"]) == ("equal lots", 1000)
    assert plan.terms == pytest.approx({"ordering": 525_000 / 550, "holding": 55 * 17.25})
    assert sc.evaluate(problem, values, decisions={"q": 501, "m": 13}).violated == (
        "space",
        "m_max",
    )


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (EOQ.replace("\n", "\r\n"), "utf-8-sig"),
        (EOQ, "utf-16"),
        (EOQ.replace("'", ""), "utf-8"),
        (EOQ.replace("minimize", "Minimise").replace("positive", "Positive"), "utf-8"),
        ('minimize = "TC(q) = \\frac{KD}{q} + \\frac{hq}{2}"\n' + DECISIONS + VALUES, "utf-8"),
        (EOQ.replace("K = 50", 'K = "100/2"').replace('"positive"', "[1, 200]"), "utf-8"),
    ],
)
def test_files_as_people_write_them(load, text, encoding):
    assert sc.evaluate(*load(text, encoding), decisions={"q": 40}).total == pytest.approx(1450)


def test_no_name_has_a_built_in_meaning(load):
    problem, values = load(
        "minimize = 'P/x + (D + Q + n + E + I + H + h) x'\n[decisions]\nx = 'positive'\n"
        "[values]\nP = 1\nD = 2\nQ = 3\nn = 0.5\nE = 4\nI = 5\nH = 6\nh = 7"
    )
    assert sc.evaluate(problem, values, decisions={"x": 2}).total == 55.5
    assert pickle.loads(pickle.dumps(values)).replace(P=0.1)["P"] == 0.1


def test_values_in_own_symbols_can_be_saved(load, tmp_path):
    problem, values = load(EOQ)
    values.replace(h=20).save(tmp_path / "values.toml")
    saved = sc.load_scenario(tmp_path / "values.toml")
    assert sc.evaluate(problem, saved, decisions={"q": 40}).total == pytest.approx(1650)


def test_a_value_that_is_not_used_is_pointed_out(load):
    with pytest.warns(UserWarning, match="does not use k of .values.; did you mean K"):
        load(EOQ.replace("K = ", "k = "))


def doubling(steps):
    lines = "".join(f"a{i} = 'a{i + 1}*(a{i + 1} + q)'\n" for i in range(steps))
    return f"minimize = 'q + a0'\n{DECISIONS}[definitions]\n{lines}"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (EOQ.replace("q/2", "q/(2"), "minimize: expected ')' after '/q + h q/(2'"),
        ("format_version = 2\n" + EOQ, "a later version needs a later release"),
        (EOQ.replace("minimize", "objective"), "unknown key 'objective'; the keys are"),
        ("maximize = 'q'\n" + EOQ, "either minimize or maximize"),
        ("constraints = ['q <= 5', 'q <=']\n" + EOQ, "constraints, entry 2: expected a number"),
        ("constraints = ['q < 5']\n" + EOQ, "constraints, entry 1: q < 5 must have <="),
        (EOQ + "constraints = ['q <= 5']", "constraints stands under [values]"),
        ("assuming = ['q > 1']\n" + EOQ, "assuming q > 1: holds a decision"),
        (EOQ.replace("positive", "> 0"), "[decisions] q: '> 0' is not a domain such as"),
        (EOQ.replace("positive", "(0, D)"), "[decisions] q: the end D is a formula"),
        (EOQ.replace("q/2", "Q/2").replace("/q", "/Q"), "decision q is in no term"),
        (EOQ.replace("K = 50", "K = 0"), 'unless [parameters] has the line K = "nonnegative"'),
        (EOQ.replace("K = 50", "K = '50 EUR'"), "a unit is declared in [parameters.K]"),
        (EOQ.replace("1000", "1,000"), "[values] D = '1,000': is ambiguous"),
        (EOQ + "q = 3", "[values] q: is a decision"),
        (EOQ + "K = 3", "line 8: 'K' is given twice"),
        (EOQ + "[claims]\nz = '1'", "[claims] z: must be one of q, total"),
        ("[minimize]\ntotal = 'q'\n" + DECISIONS, "[minimize] total: "),
        (EOQ + "[definitions]\nH = '2 H'", "H is defined by way of itself"),
        (EOQ.replace("K D/q", "__import__(1)"), "minimize: expected a number"),
        (doubling(14), "more than 5,000 parts"),
        (doubling(40), "may build on each other 30 deep"),
        (EOQ + "".join(f"x{i} = 1\n" for i in range(200)), "the limit is 200"),
        pytest.param(EOQ + "#" * 100_000, "may have 100,000 bytes", id="too long"),
    ],
    ids=lambda value: value[-25:],
)
def test_an_error_names_the_file_and_the_place(load, text, message):
    with pytest.raises(sc.SymcoldError, match=f"eoq.toml.*{re.escape(message)}"):
        load(text)


def test_each_kind_of_file_says_how_it_is_opened():
    with pytest.raises(sc.SymcoldError, match=r"open it with symcold\.load"):
        sc.load_scenario(STORED)
    with pytest.raises(sc.SymcoldError, match=r"symcold\.load_scenario"):
        sc.load("chilled-meat")
    with pytest.raises(sc.SymcoldError, match="there is no file"):
        sc.load("missing.toml")
