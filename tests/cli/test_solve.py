import json
import os
import subprocess
import sys

import pytest

KEYS = {"policy", "Q", "n", "total", "costs", "feasible", "peak_vendor", "peak_buyer", "kwh"}
MODEL_FILE = """
import sympy as sp
import symcold as sc
from symcold.symbols import D, P, Q, T, k, n

fee = sc.Parameter("c_truck", unit="EUR", domain="nonnegative")
trucked = sc.Model("cs").with_terms(sc.Term("truck", fee * sp.ceiling(Q / 50) * n / T))
halfway = sc.Policy("halfway", Q / P + k * Q * (1 / P + 1 / D) / 2)
"""


@pytest.fixture
def as_json(cli):
    def run(*arguments):
        result = cli(*arguments, "--json")
        assert (result.status, result.err) == (0, "")
        return json.loads(result.out)

    return run


def test_solve_compares_all_three_policies(as_json):
    plans = as_json("solve", "frozen-peas", "--n-min", 2)
    found = [(plan["policy"], plan["Q"], plan["n"]) for plan in plans]
    assert found == [("l4l", 190, 1), ("traditional", 103, 2), ("cs", 115, 2)]
    assert all(set(plan) >= KEYS for plan in plans)


def test_model_options(as_json):
    options = ("--standard", "--continuous", "--no-capacity", "--set", "demand_rate=2 t/yr")
    (plan,) = as_json("solve", "frozen-peas", "--policy", "l4l", *options)
    assert plan["Q"] == pytest.approx((2 * 2000 * 60 / (0.125 / 5 + 0.63)) ** 0.5)
    assert "quality" not in plan["costs"]


def test_the_scenario_turns_on_transport_carbon_and_a_decay_law(as_json):
    settings = ("L=2", "grid_factor=0.3", "carbon_tax=0.1", "k_ref=1e-9", "Q_10=2")
    options = [word for setting in settings for word in ("--set", setting)]
    (plan,) = as_json("solve", "chilled-meat", "--policy", "cs", "--quality", "fifo", *options)
    assert plan["costs"]["holding_transit"] == pytest.approx(0.6 * 2000 * 2 / 365)
    assert plan["costs"]["carbon"] == pytest.approx(0.03 * sum(plan["kwh"].values()))
    assert plan["costs"]["quality"] < 0.01


def test_free(as_json):
    (plan,) = as_json("solve", "frozen-peas", "--policy", "cs", "--free", "T_W=-30:0")
    assert plan["free"] == {"T_W": pytest.approx(-8.37, abs=0.005)}


def test_one_infeasible_policy_is_reported_beside_the_others(as_json, cli):
    plans = as_json("solve", "chilled-meat", "--n-min", 600)
    assert [plan["feasible"] for plan in plans] == [True, False, False]
    assert set(plans[1]) >= KEYS
    assert "traditional, cs: no feasible plan" in cli("solve", "chilled-meat", "--n-min", 600).out


def test_costing_an_infeasible_plan_is_no_error(as_json):
    (plan,) = as_json("cost", "chilled-meat", "--policy", "traditional", "-Q", 91, "-n", 8)
    assert (plan["feasible"], plan["peak_vendor"]) == (False, 455)
    assert plan["total"] == pytest.approx(8450.41363362)


def test_penalty_gives_both_cases(as_json):
    results = as_json("penalty", "frozen-peas", "--n-min", 2)
    assert [round(x["ignoring_capacity"]["percent"]) for x in results] == [58, 162, 204]
    assert [round(x["within_capacity"]["percent"]) for x in results] == [9, 54, 6]


def test_a_users_model(as_json, tmp_path):
    (file := tmp_path / "own.py").write_text(MODEL_FILE)
    (scenario := tmp_path / "own.toml").write_text('base = "chilled-meat"\nc_truck = "15 EUR"')
    (plan,) = as_json("solve", scenario, "--model", f"{file}:trucked")
    assert (plan["Q"], plan["costs"]["truck"]) == (50, pytest.approx(600))
    plans = as_json("solve", scenario, "--model", f"{file}:trucked", "--policy", "l4l")
    assert [plan["policy"] for plan in plans] == ["l4l"]
    assert as_json("solve", "chilled-meat", "--model", f"{file}:halfway")[0]["policy"] == "halfway"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve chilled-meat --set P=1500", "P = 1500: must be above D = 2000"),
        ("solve chilled-meat --set T_W=30", "T_W = 30"),
        ("solve chilled-meat --set p=nan", "p = 'nan'"),
        ("solve chilled-meat --set A_1=-5", "A_1 = -5: must be"),
        ("solve chilled-meat --set A1=5", "did you mean A_1"),
        ("solve chilled-meat --set L=2", "--quality fifo"),
        ("solve chilled-meat --set I_max=0.5", "no feasible plan"),
        ("solve chilled-meat --policy vmi", "policy = 'vmi'"),
        ("solve chilled-meat --n-min two", "n_min = 'two'"),
        ("solve chilled-meat --free T_W=3", "NAME=LO:HI"),
        ("solve chilled-meet", "did you mean chilled-meat"),
        ("solve chilled-meat --model own.py", "FILE.py:NAME"),
        ("solve chilled-meat --model none.py:x", "no file 'none.py'"),
        ("solve chilled-meat --model own.py:truck", "did you mean trucked"),
        ("solve chilled-meat --model own.py:fee", "must be a Model"),
        ("solve chilled-meat --model own.py:trucked", "no value for c_truck"),
        ("solve chilled-meat --model broken.py:x", "broken.py, line 2: ZeroDivisionError"),
        ("cost chilled-meat --policy cs -Q 61 -n 2.5", "n = 2.5: must be"),
        ("cost chilled-meat --policy cs -Q 61", "n is missing"),
        ("cost chilled-meat -n 2", "Q is missing"),
        ("cost chilled-meat --policy l4l -Q 61 -n 2", "must be 1"),
        ("penalty chilled-meat --standard", "energy or quality"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(cli, tmp_path, monkeypatch, line, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "own.py").write_text(MODEL_FILE)
    (tmp_path / "broken.py").write_text("x = 1\nx = 1 / 0\n")
    result = cli(*line.split())
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)
    assert message in result.err


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"sympy", "matplotlib", "numpy", "pandas"}),
        (["solve", "chilled-meat"], {"matplotlib", "pandas", "pint", "scipy", "numba"}),
    ],
)
def test_heavy_libraries_load_only_where_they_are_used(arguments, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "symcold", *arguments]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "typer" in imported
    assert not imported & unwanted


def test_prints_utf_8_whatever_the_code_page():
    command = [sys.executable, "-m", "symcold", "solve", "chilled-meat", "--policy", "l4l"]
    environment = {**os.environ, "PYTHONIOENCODING": "ascii"}
    printed = subprocess.run(command, capture_output=True, check=True, env=environment).stdout
    assert "€/yr" in printed.decode("utf-8")


def test_a_free_range_needs_its_unit_at_both_ends(cli):
    result = cli("solve", "chilled-meat", "--free", "T_W=-4:41 °F")
    assert (result.status, "at both ends" in result.err) == (2, True)


def test_a_setting_without_effect_gets_a_note(cli):
    result = cli("solve", "chilled-meat", "--standard", "--set", "price=9", "--set", "A_1=9")
    assert result.err == "note: --set sets p, which this model does not use\n"
