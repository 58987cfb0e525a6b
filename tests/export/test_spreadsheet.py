import csv

import numpy as np
import openpyxl
import pandas as pd
import pytest

import symcold as sc
from symcold.export.spreadsheet import table_writer, write_table

FRAME = pd.DataFrame(
    {
        "label": ['a, "b"\nc', "Café;\t", None],
        "n": pd.array([2, None, 3], dtype="Int64"),
        "total": [0.125, np.nan, -1e22],
    }
)
RISKY = ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1"]


@pytest.mark.parametrize("name", ["out.csv", "out.TSV", "out.xlsx"])
def test_chunks_read_back_as_one_table(tmp_path, name):
    path = tmp_path / name
    with table_writer(path) as write:
        write(FRAME[:1])
        write(FRAME[1:])
    if name.endswith("xlsx"):
        back = pd.read_excel(path)
    else:
        back = pd.read_csv(path, sep="," if name.endswith("csv") else "\t")
    pd.testing.assert_frame_equal(back.convert_dtypes(), FRAME.convert_dtypes())


def test_text_keeps_every_digit(tmp_path):
    numbers = np.random.default_rng(0).normal(size=100).tolist()
    write_table(pd.DataFrame({"x": numbers}), tmp_path / "x.csv")
    assert list(map(float, (tmp_path / "x.csv").read_text().split()[1:])) == numbers


def test_text_never_becomes_a_formula(tmp_path):
    frame = pd.DataFrame({"=head": [*RISKY, "-18", "007"]})
    write_table(frame, tmp_path / "out.xlsx")
    cells = [row[0] for row in openpyxl.load_workbook(tmp_path / "out.xlsx").active]
    assert [cell.value for cell in cells] == ["=head", *frame["=head"]]
    assert {cell.data_type for cell in cells} == {"s"}
    write_table(frame, tmp_path / "out.csv")
    with (tmp_path / "out.csv").open() as file:
        fields = [row[0] for row in csv.reader(file)]
    assert fields == [*(f"'{text}" for text in ["=head", *RISKY]), "-18", "007"]


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
def test_an_interruption_keeps_the_old_file(tmp_path, name):
    def interrupted():
        with table_writer(tmp_path / name) as write:
            write(FRAME)
            raise KeyboardInterrupt

    (tmp_path / name).write_text("old")
    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "old")]


def test_refusals(tmp_path):
    with pytest.raises(sc.SymcoldError, match="must end in"):
        write_table(FRAME, tmp_path / "out.doc")
    with pytest.raises(sc.SymcoldError, match="a sheet holds 1,048,575"):
        write_table(pd.DataFrame({"x": np.zeros(1_048_576)}), tmp_path / "out.xlsx")
