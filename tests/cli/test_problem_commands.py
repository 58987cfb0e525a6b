import csv
import json
import math

import pytest
from own_problems import PRICING_VALUES, RUGGED, best_pricing

PRICING = """maximize = '(p - c)(a - b p) - K (a - b p)/q - h q/2'
[decisions]
p = "[c, a/b]"
q = "[1, 5000]"
[values]
""" + "".join(f"{name} = {value}\n" for name, value in PRICING_VALUES.items())


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    assert cli("init", "--problem").status == 0
    (tmp_path / "pricing.toml").write_text(PRICING)
    (tmp_path / "rugged.toml").write_text(RUGGED)


def equal_lots(m, S=400):
    """The example's least cost with m lots, by the EOQ formula."""
    return math.sqrt(2000 * (S / m + 25) * (4 * (m * 0.6875 - 0.375) + 5))


def test_the_example_is_solved(cli):
    (plan,) = json.loads(cli("solve", "problem.toml", "--json").out)
    assert (plan["decisions"]["m"], plan["proved"]) == (5, True)
    assert plan["total"] == pytest.approx(min(map(equal_lots, range(1, 50))))
    run = cli("solve", "problem.toml", "--set", "S=100", "--fix", "m=7", "--json")
    assert json.loads(run.out)[0]["total"] == pytest.approx(equal_lots(7, S=100))


def test_a_given_plan_names_what_it_breaks(cli):
    run = cli("cost", "problem.toml", "--fix", "q=600", "--fix", "m=1")
    assert run.status == 0
    assert "Infeasible: breaks truck (q <= W)." in run.out


def test_a_profit_is_printed_as_a_profit(cli):
    out = cli("solve", "pricing.toml").out
    assert "total profit" in out
    assert "upper bound" in out
    assert "€" not in out
    assert f"{best_pricing(**PRICING_VALUES)[1]:.7g}" in out


def test_a_plan_at_the_time_limit_is_not_called_optimal(cli):
    (plan,) = json.loads(cli("solve", "rugged.toml", "--time-limit", "0.01", "--json").out)
    assert not plan["proved"]
    run = cli("sweep", "rugged.toml", "--vary", "w=1:2:2", "--time-limit", "0.01")
    assert run.out.count("not proved optimal") == 2
    assert "not proved optimal in 2 of 2 rows" in run.err


def test_a_batch_and_a_sweep_agree(cli, tmp_path):
    (tmp_path / "shops.csv").write_text("shop;c\nnorth;5\nsouth;15\n")
    rows = list(csv.DictReader(cli("batch", "pricing.toml", "shops.csv").out.splitlines()))
    points = json.loads(cli("sweep", "pricing.toml", "--vary", "c=5:15:2", "--json").out)
    expected = [best_pricing(**PRICING_VALUES | {"c": c})[1] for c in (5, 15)]
    for results in (rows, points):
        assert [float(row["total"]) for row in results] == pytest.approx(expected)


def test_a_problem_in_python_takes_a_file_of_bare_values(cli, tmp_path):
    (tmp_path / "mine.py").write_text("from own_problems import EOQ")
    (tmp_path / "values.toml").write_text("K = 50\nD = 1000\nh = 10\nW = 50")
    (plan,) = json.loads(cli("solve", "values.toml", "--model", "mine.py:EOQ", "--json").out)
    assert (plan["total"], plan["binding"]) == (pytest.approx(1250), ["space"])


def test_latex(cli):
    assert r"\max_{p,q}\; \Pi" in cli("latex", "pricing.toml").out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve --policy cs", "--policy is for the two-site model"),
        ("solve --n-max 3", "n_max does not apply to a problem"),
        ("solve --set q=3", "give its value with --fix"),
        ("solve --set hv2=3", "unknown parameter 'hv2'"),
        ("solve --set P=900", "assumes P > D, which fails at D = 1000, P = 900"),
        ("solve --fix m=1.5", "m = 1.5: must be a whole number"),
        ("solve --time-limit soon", "time_limit"),
        ("cost --fix q=3", "give one with --fix m="),
        ("penalty", "a penalty is for the two-site model"),
    ],
)
def test_bad_options(cli, arguments, message):
    command, *options = arguments.split()
    run = cli(command, "problem.toml", *options)
    assert (run.status, message in run.err) == (2, True), run.err
