import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import symcold as sc
from symcold.scenario.numerals import read_quantity


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("D", "2 t/yr", 2000),
        ("P", "40 kg/day", 40 * 365),
        ("P", "1 tonne per month", 12000),
        ("D", "1.500,5 KG/YEAR", 1500.5),
        ("D", "1000 lb/yr", 453.59237),
        ("T_W", "39.2 °F", 4),
        ("T_W", "−4ºF", -20),
        ("T_W", "277.15 K", 4),
        ("T_W", "5 C", 5),
        ("m", "0.05 1/°F", 0.09),
        ("m", "0.05 /degC", 0.05),
        ("m", "0.05 K⁻¹", 0.05),
        ("c_e_v", "150 EUR/MWh", 0.15),
        ("c_e_v", "15 ct/kWh", 0.15),
        ("p", "€35/kg", 35),
        ("p", "1000 €/m³", 3),
        ("h_v_fin", "0.7 €/kg·yr", 0.7),
        ("I_max_v", "0.9 m^3", 300),
        ("I_max_v", "900 L", 300),
        ("I_max_v", "3 kt", 3e6),
        ("L", "12 h", 0.5),
        ("phi", "250 %", 2.5),
        ("E_a", "20 kcal/mol", 83.68),
        ("carbon_tax", "80 €/tCO2e", 0.08),
        ("grid_factor", "0.3 kg CO2e/kWh", 0.3),
        ("grid_factor", "300 g CO₂-eq/kWh", 0.3),
    ],
)
def test_conversions_are_exact(meat, name, text, expected):
    assert meat.replace({name: text})[name] == expected


def test_a_volume_uses_the_stowage_factor_given_with_it(meat):
    assert meat.replace(I_max="0.384 m3", stowage=1.28)["I_max_b"] == 300
    with pytest.raises(sc.SymcoldError, match="needs a value for stowage"):
        sc.Scenario({"I_max": "1 m^3"})


def test_own_parameters_take_units(meat):
    trip = sc.Parameter("trip", unit="km")
    swing = sc.Parameter("swing", unit="K")
    fee = sc.Parameter("fee", unit="EUR/truck")
    assert list(sc.Scenario({trip: "1 mile", fee: "3 €/truck"}).values()) == [1.609344, 3]
    with pytest.raises(sc.SymcoldError, match="a temperature or a difference"):
        meat.replace({swing: "9 °F"})


def test_a_pint_quantity_is_a_value(meat):
    import pint

    assert meat.replace(D=pint.Quantity(2, "kg/day"))["D"] == 730


@pytest.mark.parametrize(
    ("name", "text", "reason"),
    [
        ("D", "2 kg", "must be in kg/yr"),
        ("T_W", "4 m", "must be in °C"),
        ("phi", "2 kg", "must be a pure number"),
        ("carbon_cap", "2 m^3/yr", "must be in kg/yr"),
        ("D", "2 bananas", "unknown unit 'bananas'"),
        ("D", "2 ton/yr", "ambiguous unit 'ton'"),
        ("p", "4 $/kg", "another currency"),
        ("D", "1,000", "is ambiguous; write 1000 or 1"),
        ("D", "1,00,0", "not grouped in threes"),
        ("I_max_v", "9**9**9 kg", "must be a number"),
        ("I_max_v", "9 kg**9**9**9", "unreadable unit"),
        ("I_max_v", "9 (((t^9)^9)^9)^9", "unreadable unit"),
        ("I_max_v", "9 kg*9", "unreadable unit"),
        ("I_max_v", "9 kg/((", "unreadable unit"),
    ],
)
def test_errors_name_the_value_and_the_rule(meat, name, text, reason):
    with pytest.raises(sc.SymcoldError) as error:
        meat.replace({name: text})
    assert str(error.value).startswith(f"{name} = {text!r}: ")
    assert reason in str(error.value)


@pytest.mark.parametrize(
    ("text", "decimal", "expected"),
    [
        ("1.000", ".", 1),
        ("1,250", ",", 1.25),
        ("0,125", ".", 0.125),
        ("1,000,000", "", 1e6),
        ("1\u00a0234,5", "", 1234.5),
        ("1'234.5", "", 1234.5),
        ("２０", "", 20),
        ("-,5E+1", "", -5),
    ],
)
def test_numerals(text, decimal, expected):
    assert read_quantity(text, decimal) == (expected, "")


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_any_float_reads_back(number):
    assert read_quantity(repr(number)) == (number, "")


@settings(max_examples=200)
@given(st.lists(st.sampled_from([*"019.,-e /*^()%°€", "kg", "yr", "F", "dB", "m³"]), max_size=8))
def test_odd_text_gives_a_number_or_a_clear_error(meat, pieces):
    try:
        outcome = meat.replace(T_c="1" + "".join(pieces))["T_c"]
    except sc.SymcoldError as error:
        outcome = str(error)
    assert isinstance(outcome, float) or outcome.startswith("T_c = ")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("c_e", "150 €/mWh", "milliwatt_hour .write MWh"),
        ("A_1", "5 T€", "teraEUR .write kEUR"),
        ("A_1", "5 m€", "write MEUR"),
        ("E_a", "80 mJ/mol", "write MJ"),
        ("D", "2000 kg/pa", "picoyear"),
        ("I_max", "3 Pg", "petagram"),
        ("L", "2 kyr", "kiloyear"),
    ],
)
def test_a_prefix_that_nobody_means_is_refused(meat, name, text, message):
    with pytest.raises(sc.SymcoldError, match=f"unlikely unit .*{message}"):
        meat.replace({name: text})


def test_usual_prefixes_and_those_of_a_parameters_own_unit_are_read(meat):
    pulse = sc.Parameter("pulse", unit="mJ/kg")
    read = meat.replace({pulse: "2 mJ/g", "D": "20 dt/yr", "A_1": "2 K€", "c_e": "1 M€/GWh"})
    assert [read[name] for name in ("pulse", "D", "A_1", "c_e_v")] == [2000, 2000, 2000, 1]
