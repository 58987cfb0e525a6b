import io
import json
import signal
import socket
import sys
from concurrent.futures import Future
from pathlib import Path
from unittest.mock import MagicMock

import openpyxl
import pandas as pd
import pytest

import symcold as sc
from symcold.cli import batching, cluster

EXAMPLE = Path(__file__).parents[2] / "examples" / "stores.csv"
FIVE_ROWS = "p\n10\n20\n-1\n40\n50\n"


@pytest.fixture
def batch(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(text, *options, policy="cs"):
        Path("table.csv").write_text(text, "utf-8")
        return cli("batch", "chilled-meat", "table.csv", "--policy", policy, *options)

    return run


def test_every_row_and_policy_is_what_optimize_gives(cli, meat):
    result = cli("batch", "chilled-meat", EXAMPLE, "--n-min", 2, "--set", "A_2=12")
    found = pd.read_csv(io.StringIO(result.out))
    stores = {
        "north": {},
        "harbour": {"D": 3500, "T_W": 2, "c_e_b": 0.18, "I_max_b": 150},
        "airport": {"D": 1200, "c_e_b": 0.25, "I_max_b": 80},
    }
    pairs = [(store, policy) for store in stores for policy in ("l4l", "traditional", "cs")]
    assert (result.status, result.err) == (0, "")
    assert list(zip(found.store, found.policy, strict=True)) == pairs
    for row in found.itertuples():
        best = sc.optimize(sc.Model(row.policy), meat.replace(stores[row.store], A_2=12), n_min=2)
        assert (row.Q, row.n) == (best.Q, best.n)
        assert (row.total, row.quality) == pytest.approx((best.total, best.costs["quality"]))


def test_a_european_file_gives_the_bytes_of_the_clean_one(batch):
    clean = batch("site,D,T_W\n007,1500.5,-2\nb,2 t/yr,\n").out
    assert batch("\ufeffStores\n\nsite;D;T_W\n007 ; 1.500,5;−2\n;;\nb;2 t/yr;\n").out == clean
    assert [line.split(",cs,")[0] for line in clean.split("\n")[1:3]] == [
        "007,1500.5,-2",
        "b,2 t/yr,",
    ]


def test_bad_rows_get_their_reason_and_the_others_go_on(batch):
    result = batch('D,I_max\n9000,\n"1,000",\n,0.5\n1,2,3\n1e999,\n1500.5,\n', "--json")
    rows = json.loads(result.out)
    reasons = ["must be above D = 9000", "'1,000': is ambiguous", "no feasible plan", "no header"]
    for row, reason in zip(rows[:5], [*reasons, "D = inf"], strict=True):
        assert reason in row["error"]
        assert (row["policy"], row["Q"], row["n"], row["total"]) == ("cs", None, None, None)
    assert (result.status, rows[5]["error"], rows[5]["n"], rows[1]["D"]) == (0, "", 2, "1,000")
    assert "no plan in 5 of 6 rows" in result.err
    assert "row 3 of the table: D = '1,000'" in result.err


@pytest.mark.parametrize("rows", [1, 2])
def test_chunks_change_nothing(batch, monkeypatch, rows):
    whole = batch(FIVE_ROWS, "--policy", "l4l")
    monkeypatch.setattr(batching, "CHUNK_ROWS", rows)
    monkeypatch.setattr(batching, "_PIECE_ROWS", 1)
    assert batch(FIVE_ROWS, "--policy", "l4l") == whole
    assert whole.out.count("\n") == 11


def test_a_label_stays_text_in_a_workbook(batch):
    assert batch("name,T_W\n=1+1,4\n", "--out", "out.xlsx").out == "Wrote 1 row to out.xlsx.\n"
    label, temperature, _, lot = openpyxl.load_workbook("out.xlsx").active[2][:4]
    assert (label.value, label.data_type, temperature.value, lot.value) == ("=1+1", "s", 4, 61)


def test_columns_switch_on_what_they_need_and_idle_ones_are_reported(batch, meat):
    result = batch("grid_factor,carbon_tax (€/t),E_a\n0.4,500,80\n", "--json")
    best = sc.optimize(sc.Model("cs", carbon=True), meat.replace(grid_factor=0.4, carbon_tax=0.5))
    assert json.loads(result.out)[0]["total"] == pytest.approx(best.total)
    assert result.err == "note: the table sets E_a, which this model does not use\n"


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("site,T_WW\na,4\n", [], "did you mean T_W"),
        ("site,colour\na,4\n", [], "no column of table.csv names a parameter"),
        ("T_W\n", [], "no rows under its header"),
        ("T_W (kg)\n4\n", [], "must be in °C"),
        ("t_w,p\n4,5000\n", [], "may be p or P"),
        ("T_W,Policy\n4,cs\n", [], "choose policies with --policy"),
        ("T_W,total\n4,1\n", [], "taken by the results"),
        ('T_W,site\n4,a\n5,"b\n', [], "a quote is never closed"),
        ("T_W\n4\n", ["--out", "table.csv"], "is the table itself"),
        ("T_W\n4\n", ["--out", "out.doc"], "must end in .csv"),
        ("T_W\n4\n", ["--scheduler", " "], "needs an address"),
    ],
)
def test_bad_input_writes_nothing(batch, text, options, message):
    result = batch(text, "--out", "out.csv", *options)
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)
    assert message in result.err
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("table.csv", text)]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_leaves_the_old_output(batch, monkeypatch, number):
    solve = batching.optimize_chunks

    def until_the_last_row(model, scenario, table, **options):
        if 50 in table.p.tolist():
            signal.raise_signal(number)
        return solve(model, scenario, table, **options)

    monkeypatch.setattr(batching, "CHUNK_ROWS", 2)
    monkeypatch.setattr(batching, "optimize_chunks", until_the_last_row)
    Path("out.csv").write_text("old")
    # A shell's background job starts with SIGINT ignored.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert batch(FIVE_ROWS, "--out", "out.csv").status == 128 + number
    finally:
        signal.signal(signal.SIGINT, previous)
    assert Path("out.csv").read_text() == "old"
    assert {path.name for path in Path().iterdir()} == {"out.csv", "table.csv"}


def test_a_terminal_gets_a_progress_bar(batch, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    assert "5/5" in batch(FIVE_ROWS, "--out", "out.csv").err


def test_a_dask_cluster_does_the_work(batch):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, processes=False, **local) as dask:
        result = batch(FIVE_ROWS, "--scheduler", dask.scheduler_address)
        assert dask.workers[0].state.executed_count > 0
    assert (result.status, result.out) == (0, batch(FIVE_ROWS).out)


def test_a_scheduler_that_does_not_answer(batch, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        result = batch(FIVE_ROWS, "--scheduler", f"127.0.0.1:{closed.getsockname()[1]}")
    assert (result.status, result.out) == (2, "")
    assert "cannot reach a Dask scheduler" in result.err


def test_a_malformed_address(batch):
    pytest.importorskip("distributed")
    assert "unknown address scheme" in batch(FIVE_ROWS, "--scheduler", "nonsense://").err


def test_a_lost_scheduler_ends_the_run(batch, monkeypatch):
    distributed = pytest.importorskip("distributed")
    client = MagicMock(status="closed")
    client.get_executor().submit.side_effect = lambda *_: Future()
    monkeypatch.setattr(distributed, "Client", lambda *_, **__: client)
    result = batch(FIVE_ROWS, "--scheduler", "inproc://mock", "--out", "out.csv")
    assert (result.status, Path("out.csv").exists()) == (2, False)
    assert "the cluster failed (the scheduler is gone)" in result.err


def test_a_scheduler_needs_the_extra(batch, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "pip install 'symcold[cluster]'" in batch(FIVE_ROWS, "--scheduler", "unused").err


def test_a_header_that_was_probably_meant_as_a_parameter_is_reported(batch):
    assert "did you mean warehouse_temperature" in batch("p,warehouse_temp (°C)\n40,12\n").err
    result = batch("p,annual demand (kg)\n40,12\n")
    assert (result.status, "'annual demand (kg)'; kept as a label" in result.err) == (0, True)
