"""A chain's derived cycle, its LaTeX, its figure and its files."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from chain_oracle import build, random_chain
from figure_checks import faults as figure_faults
from typesetting import WIDTHS, faults

import symcold as sc

EXAMPLES = Path(__file__).parents[2] / "examples" / "chains"
NAMES = ("two-buyers", "three-echelons", "shared-freezer")


def example(name):
    return sc.load(EXAMPLES / f"{name}.toml")


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("two-buyers", {"n_north": 3, "n_south": 2}),
        ("three-echelons", {"n_peas": 4, "n_peas_shop": 3}),
    ],
)
def test_the_best_cycle_of_a_standard_chain(name, counts):
    chain, scenario = example(name)
    standard = chain.without("energy", "quality")
    solution = sc.derive(standard)
    best = sc.optimize(standard, scenario, fix=counts, capacity=False)
    assert solution.verdict.status == "proved"
    assert solution.at(scenario, **counts) == pytest.approx(
        {"T": best.decisions["T"], "total": best.total}, rel=1e-4
    )
    assert solution.at(scenario, **counts)["total"] == pytest.approx(best.total, rel=1e-9)


def test_what_is_not_derived():
    with pytest.raises(sc.SymcoldError, match="energy has none"):
        sc.derive(example("two-buyers")[0])
    chain, _ = build(random_chain(0, "independent", 13))
    with pytest.raises(sc.SymcoldError, match="at most 12 flows"):
        sc.derive(chain)


@pytest.mark.parametrize("width", WIDTHS)
def test_the_latex_sums_over_flows_and_compiles(width, tmp_path):
    passages = [sc.latex(example(name)[0], width=width) for name in NAMES]
    assert all(r"\sum_{j" in passage for passage in passages)
    assert not faults(tmp_path, passages, width)


def test_the_latex_does_not_grow_with_the_chain():
    few, many = (build(random_chain(1, "independent", x, policies=("cs",)))[0] for x in (3, 60))
    assert len(sc.latex(many)) < 1.2 * len(sc.latex(few))


def test_the_stacked_loads_reach_the_peak():
    plan = sc.optimize(*example("two-buyers"))
    figure = sc.plots.loads(plan, site="plant")
    layers = [x.get_paths()[0].vertices[:, 1] for x in figure.axes[0].collections]
    assert len(layers) == 2
    assert np.concatenate(layers).max() == pytest.approx(plan.peaks["plant"])
    assert not figure_faults(sc.plots.loads(plan))


def test_a_capacity_far_above_the_load_is_stated_and_does_not_flatten_it():
    chain, scenario = example("two-buyers")
    plan = sc.optimize(chain, scenario.replace({"north.I_max": 12, "plant.I_max": 3000}))
    plant, north, _ = sc.plots.loads(plan).axes
    assert [plant.get_title(side) for side in ("left", "right")] == ["(a)", "Capacity 3,000 kg"]
    assert 0.7 < plan.peaks["plant"] / plant.get_ylim()[1] < 1
    assert [list(x.get_ydata()) for x in north.lines] == [[12, 12]]


def test_init_writes_a_chain_whose_flows_are_written_out(cli, tmp_path):
    path, out = tmp_path / "chain.toml", tmp_path / "flows.csv"
    assert cli("init", path, "--chain").status == 0
    assert cli("solve", path, "--out", out).status == 0
    chain, scenario = sc.load(path)
    best, rows = sc.optimize(chain, scenario), pd.read_csv(out)
    assert list(rows["flow"]) == [flow.name for flow in chain.flows]
    assert list(rows["Q"]) == pytest.approx([best.by_flow[x]["Q"] for x in rows["flow"]])
