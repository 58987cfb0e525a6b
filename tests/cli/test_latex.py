import json

import pytest

import symcold as sc


def test_without_a_name_it_lists_the_catalogue(cli):
    names = [*sc.formula_names(), "notation"]
    assert [line.split()[0] for line in cli("latex").out.splitlines()] == names
    listed = json.loads(cli("latex", "--json").out)
    assert listed[0] == {"name": names[0], "title": sc.derivation(names[0]).title}


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ([], {}),
        (["--width", "twocolumn", "--steps"], {"width": "twocolumn", "steps": True}),
        (["--width", "180pt"], {"width": 180}),
        (["--no-where", "--label", "eq:x"], {"where": False, "label": "eq:x"}),
    ],
)
def test_it_prints_whole_environments(cli, flags, options):
    expected = sc.latex(sc.derivation("standard.cs.total"), **options)
    run = cli("latex", "standard.cs.total", *flags)
    assert (run.status, run.out) == (0, expected + "\n")
    assert json.loads(cli("latex", "standard.cs.total", *flags, "--json").out)["latex"] == expected


def test_the_notation(cli):
    assert r"$D$ & Demand rate & kg/yr \\" in cli("latex", "notation").out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["cs.totl"], "did you mean"),
        (["zzz"], "`symcold latex` lists them"),
        (["cs.total", "--width", "wide"], "width = 'wide'"),
        (["cs.total", "--width", "nan"], "width = nan"),
    ],
)
def test_bad_input_gets_one_line(cli, arguments, message):
    run = cli("latex", *arguments)
    assert (run.status, run.out, run.err.count("\n")) == (2, "", 1)
    assert message in run.err
