import pickle
import subprocess
import sys

import numpy as np
import pytest

import symcold as sc
from symcold.scenario.parameters import BUILT_IN, T_W
from symcold.scenario.settings import apply_settings

FEE = sc.Parameter("c_truck", unit="EUR", domain="nonnegative", long_name="truck_fee")


def test_replace_leaves_the_original_alone(meat):
    warm = meat.replace(T_W=7)
    assert (warm["T_W"], meat["T_W"], warm.name) == (7, 4, "chilled-meat")
    with pytest.raises(TypeError):
        meat["T_W"] = 7
    with pytest.raises(AttributeError):
        meat.name = "other"


def test_equal_values_hash_alike_and_pickle(meat):
    own = meat.replace({FEE: 30})
    copy = pickle.loads(pickle.dumps(own))
    assert len({own, copy, meat, meat.replace(T_W=4.0)}) == 2
    assert (copy.name, copy.replace(truck_fee="1 kEUR")[FEE]) == ("chilled-meat", 1000)


@pytest.mark.parametrize(
    "key", ["T_W", "t_w", "Warehouse_Temperature", "warehouse temperature", T_W]
)
def test_any_spelling_sets_and_gets(meat, key):
    assert meat.replace({key: 7})["T_W"] == 7
    assert meat[key] == 4
    assert key in meat


def test_every_long_name_finds_its_own_parameter(meat):
    for parameter in BUILT_IN:
        assert meat.resolve(parameter.long_name.upper()) == (parameter,)


def test_p_and_capital_p_differ(meat):
    changed = meat.replace(p=3, P=9000)
    assert (changed["price"], changed["production_rate"]) == (3, 9000)


def test_missing_names_behave_as_in_a_mapping(meat):
    assert "L" not in meat
    assert meat.get("nonsense", 5) == 5
    with pytest.raises(KeyError, match=r"^unknown parameter 'T_WW'; did you mean T_W"):
        meat["T_WW"]


def test_both_sites(meat):
    changed = meat.replace(I_max=500, c_e=0.2)
    assert [changed[x] for x in ("I_max_v", "I_max_b", "c_e_v", "c_e_b")] == [500, 500, 0.2, 0.2]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"P": 2000}, "P = 2000: must be above D = 2000"),
        ({"T_W": 30}, "T_amb = 30: must be above T_W = 30"),
        ({"p": float("nan")}, "p = nan: must be a finite number >= 0"),
        ({"A_1": -1}, "A_1 = -1: must be a finite number >= 0"),
        ({"A_1": True}, "A_1 = True: must be a finite number"),
        ({"A_1": np.arange(3)}, "A_1 = array([0, 1, 2]): must be a finite number"),
        ({"demand_rat": 1}, "did you mean demand_rate"),
        ({"D": 1, "demand_rate": 2}, "D is given twice, as 'D' and 'demand_rate'"),
        ({"I_max": 1, "I_max_b": 2}, "I_max_b is given twice"),
        ({"Q": 61}, "Q (lot size) is a decision, not a parameter"),
        ({"shipments": 2}, "n (shipments per production batch) is a decision"),
        ({sc.Parameter("D"): 1}, "the name D is taken"),
        ({sc.Parameter("Q"): 1}, "the name Q is taken"),
        ({sc.Parameter("fee", long_name="price"): 1}, "the name price is taken"),
        ({sc.Parameter("base"): 1}, "the name base is taken"),
    ],
)
def test_bad_changes_get_one_line(meat, changes, message):
    with pytest.raises(sc.SymcoldError) as error:
        meat.replace(changes)
    assert message in str(error.value)
    assert "\n" not in str(error.value)


def test_names_that_differ_only_in_case_are_never_guessed(meat):
    own = meat.declare(sc.Parameter("Fee"), sc.Parameter("fee")).replace(Fee=1, fee=2)
    assert (own["Fee"], own["fee"]) == (1, 2)
    with pytest.raises(sc.SymcoldError, match="did you mean Fee or fee"):
        own.replace(FEE=3)


def test_a_second_declaration_cannot_change_what_a_value_means(meat):
    own = meat.replace({FEE: 30})
    with pytest.raises(sc.SymcoldError, match="declared twice, in EUR and in kEUR"):
        own.declare(sc.Parameter("c_truck", unit="kEUR"))
    with pytest.raises(sc.SymcoldError, match="c_truck = 30: must be"):
        own.declare(sc.Parameter("c_truck", unit="EUR", domain="(0, 1)"))


def test_settings_apply_together(meat):
    changed = apply_settings(meat, ["D = 6 t/yr", "P=9000"])
    assert (changed["D"], changed["P"]) == (6000, 9000)
    with pytest.raises(sc.SymcoldError, match=r"^D is given twice$"):
        apply_settings(meat, ["D=1", "D=2"])
    with pytest.raises(sc.SymcoldError, match="NAME=VALUE"):
        apply_settings(meat, ["D"])


def test_plain_numbers_need_no_heavy_library():
    code = (
        "import sys, symcold as sc; sc.load_scenario('chilled-meat').replace(T_W=7, p='35');"
        "print([x for x in ('pint', 'numpy', 'pandas') if x in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
