"""A user's parameter keeps its meaning when a later release has a built-in one of that name.

The totals are those that release 0384fd7 gives for the same calls.
"""

import json
import pickle
from pathlib import Path

import pandas as pd
import pytest

import symcold as sc
from symcold.scenario.names import RESERVED
from symcold.scenario.parameters import BUILT_IN
from symcold.symbols import Q

LATER = [parameter for parameter in BUILT_IN if parameter not in RESERVED]
STORED = Path(__file__).parent / "files" / "own-parameters-0384fd7.toml"
AT_50, AT_60, PLAIN_CS, PLAIN_L4L = 2432.768354, 2518.142749, 1897.126491, 2178.348005


def fee(name, **more):
    return sc.Parameter(name, unit="EUR", domain="nonnegative", **more)


def with_fee(amount):
    return sc.Model("cs").with_terms(sc.Term("fee", 1000 * amount / Q))


@pytest.mark.parametrize("name", [*(x.name for x in LATER), "door_time", "Q_min"])
def test_in_python(name, meat, tmp_path):
    own = fee(name)
    model, scenario = with_fee(own), meat.replace({own: 50})
    scenario.save(tmp_path / "saved.toml")
    for same in (
        scenario,
        meat.declare(own).replace({name: "0.05 kEUR"}),
        sc.Scenario({**meat, name: 50}, parameters=[own]),
        pickle.loads(pickle.dumps(scenario)),
        sc.load_scenario(tmp_path / "saved.toml"),
    ):
        assert sc.optimize(model, same).total == pytest.approx(AT_50)
    assert sc.optimize(sc.Model("cs"), scenario).total == pytest.approx(PLAIN_CS)
    table = sc.optimize_many(model, meat, pd.DataFrame({name: [50, 60]}))
    assert table["total"].tolist() == pytest.approx([AT_50, AT_60])
    both = sc.sweep({"plain": "l4l", "mine": model}, meat, {name: [50, 60]})
    assert both["total"].tolist() == pytest.approx([PLAIN_L4L, AT_50, PLAIN_L4L, AT_60])


def test_a_long_name_may_be_a_later_one(meat):
    own = fee("share", long_name="old_share")
    scenario = meat.declare(own).replace(old_share=50)
    assert sc.optimize(with_fee(own), scenario).total == pytest.approx(AT_50)


def test_a_stored_file(cli):
    model = with_fee(fee("q_min") + fee("T_W_v"))
    assert sc.optimize(model, sc.load_scenario(STORED)).total == pytest.approx(AT_50)
    (plan,) = json.loads(cli("solve", STORED, "--policy", "cs", "--json").out)
    assert plan["total"] == pytest.approx(PLAIN_CS)


def test_a_model_file_declares_what_the_command_line_sets(cli, tmp_path):
    script = tmp_path / "mine.py"
    script.write_text(
        "import symcold as sc\nx = sc.Parameter('E_door', unit='EUR', domain='nonnegative')\n"
        "model = sc.Model('cs').with_terms(sc.Term('fee', 1000 * x / sc.symbols.Q))"
    )
    run = cli("solve", "chilled-meat", "--model", f"{script}:model", "--set", "E_door=50", "--json")
    assert json.loads(run.out)[0]["total"] == pytest.approx(AT_50)


@pytest.mark.parametrize("label", ["Q_min", "n_min", "n_door"])
def test_a_label_near_a_later_name_stays_a_label(label, meat):
    with pytest.warns(UserWarning, match="kept as a label"):
        table = sc.optimize_many(sc.Model("cs"), meat, pd.DataFrame({label: [20], "T_W": [4]}))
    assert table["total"].tolist() == pytest.approx([PLAIN_CS])


def test_one_name_cannot_have_both_meanings(meat):
    model = with_fee(fee("E_door"))
    with pytest.raises(sc.SymcoldError, match="both a built-in parameter and one that you"):
        sc.optimize(model, meat.replace(E_door=2))
