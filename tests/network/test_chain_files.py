"""Chain files, and the tables that they name."""

from pathlib import Path

import pandas as pd
import pytest

import symcold as sc

EXAMPLES = Path(__file__).parents[2] / "examples" / "chains"
RELEASED = Path(__file__).parents[1] / "released" / "files"
FREEZER = (EXAMPLES / "shared-freezer.toml").read_text(encoding="utf-8")
PLAN = {"Q_peas": 90, "n_peas": 2, "Q_berries": 50, "n_berries": 3}
TABLE = """\
product,P (t/yr),A_1,price,m,T_c,mu,h_v_fin,stowage,route,policy,D,A_2,h_b_fin
peas,10,50,5,0.146,20.25,1,0.075,1.28,plant > store,cs,2000,10,0.6
berries,4,80,9,0.12,28,1,0.14,2,plant > store,traditional,900,10,1.1
"""


def loaded(folder, text):
    (folder / "chain.toml").write_text(text, encoding="utf-8")
    return sc.load(folder / "chain.toml")


def with_table(name):
    return f'products = "{name}"\nflows = "{name}"\n' + FREEZER.partition("[products]")[0]


def test_the_first_format_still_opens():
    chain, values = sc.load(RELEASED / "chain-format-1.toml")
    decisions = {"T": 0.1, "n_peas": 2, "n_peas_shop": 3, "shop.T_W": -12}
    assert sc.evaluate(chain, values, decisions=decisions).total == pytest.approx(2154.451696)


@pytest.mark.parametrize("name", ["goods.csv", "goods.xlsx", "german.csv"])
def test_a_table_gives_the_same_chain(tmp_path, name):
    (tmp_path / "goods.csv").write_text(TABLE)
    (tmp_path / "german.csv").write_text(TABLE.replace(",", ";").replace(".", ","))
    pd.read_csv(tmp_path / "goods.csv").to_excel(tmp_path / "goods.xlsx", index=False)
    plan = sc.evaluate(*loaded(tmp_path, with_table(name)), decisions=PLAN)
    assert plan.total == pytest.approx(2693.688705, abs=1e-6)


def test_a_table_of_flows_has_a_value_per_link(tmp_path):
    rows = "name,route,policy,D,A_2,h_b_fin,remark\npeas,plant>depot>shop,cs,2000,10; 2,0.6; 0.7,x"
    (tmp_path / "flows.csv").write_text(rows)
    text = (EXAMPLES / "three-echelons.toml").read_text().partition("[[flows]]")[0]
    with pytest.warns(UserWarning, match="does not use the columns 'remark'"):
        chain, values = loaded(tmp_path, 'flows = "flows.csv"\n' + text)
    assert values == sc.load(EXAMPLES / "three-echelons.toml")[1]
    assert chain.flows[0].route == ("plant", "depot", "shop")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("900,10", "900,ten", r"goods\.csv, row 3: A_2 = 'ten'"),
        ("900,10", "-900,10", "row 3: D = -900: must be"),
        ("900,10", "9000,10", "row 3: P = 4000: must be above D = 9000"),
        ("store,cs", "stor,cs", "row 2: there is no site 'stor'; did you mean store"),
        ("traditional", "tradtional", "row 3: policy = .*did you mean traditional"),
        ("berries", "peas", r"row 3: the product 'peas' is also at goods\.csv, row 2"),
        ("h_b_fin", "h_b_fn", "did you mean h_b_fin"),
        ("P (t/yr)", "P (kWh)", r"column 'P \(kWh\)'"),
        ("stowage", "t_door", "two-site model only"),
    ],
)
def test_an_error_in_a_table_names_its_row(tmp_path, old, new, message):
    (tmp_path / "goods.csv").write_text(TABLE.replace(old, new))
    with pytest.raises(sc.SymcoldError, match=message):
        loaded(tmp_path, with_table("goods.csv"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('quality = "cycle"', "", "quality is missing"),
        ("T_amb = 30", "format_version = 2", "later release"),
        ("T_amb = 30", "T_abm = 30", "did you mean T_amb"),
        ("T_amb = 30", "L = 2", "two-site model only"),
        ('product = "berries"', 'product = "berry"', r"number 2: .*did you mean berries"),
        ("D = 900", "p = 9", r"\[\[flows\]\] number 2: p belongs to a product"),
        ("D = 900", "A_2_ = 9", "did you mean A_2"),
        ("c_e = 0.12", 'c_e = "3 kg"', r"\[sites\] store: c_e = '3 kg'"),
        ("c_e = 0.12", 'sec = "constant"', "did you mean constant_sec"),
        ("h_b_fin = 1.1", "h_b_fin = [1, 2]", "one per link"),
        ('["plant", "store"]', '["plant"]', "2 to 10 sites"),
        ('name = "peas"', 'name = "a.b"', "letters, digits"),
        ("h_b_fin = 1.1", "[decisions]\npeas.p = [1, 2]", "only a site's temperature"),
    ],
)
def test_an_error_in_the_file_names_its_place(tmp_path, old, new, message):
    with pytest.raises(sc.SymcoldError, match=message):
        loaded(tmp_path, FREEZER.replace(old, new))


def test_too_many_rows_are_refused(tmp_path):
    (tmp_path / "goods.csv").write_text(TABLE + TABLE.splitlines(True)[1] * 30_000)
    with pytest.raises(sc.SymcoldError, match="limit is 20,000"):
        loaded(tmp_path, with_table("goods.csv"))


def test_an_accent_may_be_a_character_of_its_own(tmp_path):
    chain, _ = loaded(tmp_path, FREEZER.replace('name = "peas"', 'name = "pure\u0301e"'))
    assert "n_purée" in chain.decisions
