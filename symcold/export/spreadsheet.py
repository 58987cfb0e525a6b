"""Tables as CSV, TSV or xlsx, written chunk by chunk and put in place only when complete."""

import math
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import pandas as pd

from symcold._files import replacing
from symcold.errors import SymcoldError

XLSX_ROWS = 1_048_575
_XLSX_TEXT = 32_767
_SEPARATORS = {".csv": ",", ".tsv": "\t"}
# What a spreadsheet would run as a formula. A signed number is harmless.
_FORMULA = re.compile(r"\s*(?:[=@]|[-+](?!$|[0-9.,]+(?:[eE][-+]?[0-9]+)?(?: [\w°/ ]+)?$))")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")

Writer = Callable[[pd.DataFrame], None]


def write_table(frame: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write a DataFrame, without its index, in the format that the path's extension names."""
    with table_writer(path, len(frame)) as write:
        write(frame)


def check_table_path(path: str | os.PathLike[str], rows: int = 0) -> None:
    """Raise an error unless a table of so many rows can be written in the path's format."""
    suffix = Path(path).suffix.lower()
    if suffix not in (*_SEPARATORS, ".xlsx"):
        raise SymcoldError(f"cannot write {path}: its name must end in .csv, .tsv or .xlsx")
    if suffix == ".xlsx" and rows > XLSX_ROWS:
        raise SymcoldError(
            f"cannot write {rows:,} rows to {path}: a sheet holds {XLSX_ROWS:,}; use .csv"
        )


@contextmanager
def table_writer(path: str | os.PathLike[str], rows: int = 0) -> Iterator[Writer]:
    """Yield a function that appends a DataFrame. `rows` is how many to expect in all."""
    check_table_path(path, rows)
    separator = _SEPARATORS.get(Path(path).suffix.lower())
    with replacing(path) as scratch:
        if separator:
            with scratch.open("w", encoding="utf-8", newline="") as file:
                yield text_writer(file, separator)
        else:
            with _workbook_writer(scratch, path) as write:
                yield write


def text_writer(file: TextIO, separator: str = ",") -> Writer:
    """A function that appends a DataFrame to open text, after the header on its first call."""
    has_header = False

    def write(frame: pd.DataFrame) -> None:
        nonlocal has_header
        if not has_header:
            file.write(separator.join(_field(str(name)) for name in frame.columns) + "\n")
            has_header = True
        # Several times as fast as DataFrame.to_csv, which would dominate a large batch.
        columns = [_fields(cells) for _, cells in frame.items()]
        file.writelines(f"{line}\n" for line in map(separator.join, zip(*columns, strict=True)))

    return write


def _fields(cells: pd.Series) -> list[str]:
    """The text of each cell, worked out once for each different value."""
    if cells.dtype == object:
        cells = cells.map(_text, na_action="ignore")
    codes, distinct = pd.factorize(cells)
    if cells.dtype.kind == "f":
        texts = [text.removesuffix(".0") for text in map(repr, distinct.tolist())]
    else:
        texts = [_field(str(value)) for value in distinct.tolist()]
    # A missing value has the code -1.
    return np.array([*texts, ""], dtype=object)[codes].tolist()


def _text(value: Any) -> str:
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _field(text: str) -> str:
    if _FORMULA.match(text):
        text = f"'{text}"
    return '"{}"'.format(text.replace('"', '""')) if re.search(r'[",;\t\r\n]', text) else text


@contextmanager
def _workbook_writer(scratch: Path, path: str | os.PathLike[str]) -> Iterator[Writer]:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book = Workbook(write_only=True)
    sheet = book.create_sheet("symcold")
    sheet.freeze_panes = "A2"
    written: int | None = None

    def cell(value: Any) -> Any:
        if value is None or (isinstance(value, int | float) and math.isfinite(value)):
            return value
        text = _NOT_XML.sub("\ufffd", str(value))
        if len(text) > _XLSX_TEXT:
            raise SymcoldError(f"cannot write {path}: a cell holds {_XLSX_TEXT:,} characters")
        made = WriteOnlyCell(sheet, text)
        made.data_type = "s"  # openpyxl takes text that starts with = for a formula.
        return made

    def write(frame: pd.DataFrame) -> None:
        nonlocal written
        if written is None:
            sheet.append([cell(str(name)) for name in frame.columns])
        written = (written or 0) + len(frame)
        check_table_path(path, written)
        for row in plain_rows(frame):
            sheet.append([cell(value) for value in row])

    try:
        yield write
    except BaseException:
        with suppress(Exception):
            sheet.close()
        raise
    book.save(scratch)


def plain_rows(frame: pd.DataFrame) -> list[list[Any]]:
    """The rows as lists of Python values, with None for a missing one."""
    return frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
