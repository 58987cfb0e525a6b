"""The raw rows of a text file or a workbook, in each way that the file could be read."""

import csv
import itertools
import re
import warnings
import zipfile
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from symcold.errors import SymcoldError, suggestion
from symcold.scenario.io.encoding import examine

MAX_UNPACKED_BYTES = 500_000_000
MAX_COLUMNS = 500
_SHEET_ROWS = 1_048_576

# A cell is text, or a number from a workbook. An empty cell is "".
Row = list[Any]
_END = "\ue000end of file"


@dataclass(frozen=True)
class Sheet:
    """One sheet of a workbook, or a text file split at one separator."""

    rows: Callable[[], Generator[Row, None, None]]
    length: int
    title: str = ""
    separator: str = ""
    encoding: str = ""


def sheets_in(path: Path, sheet: str | None, encoding: str | None) -> list[Sheet]:
    """The ways to read a file. Its content decides what it is, whatever its name."""
    with path.open("rb") as file:
        start = file.read(8)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise SymcoldError(f"{path} is an old or encrypted Excel file; save it as .xlsx or CSV")
    if start.startswith(b"PK\x03\x04"):
        return _workbook_sheets(path, sheet)
    if sheet is not None:
        raise SymcoldError(f"{path} is not a workbook, so it has no sheet {sheet!r}")
    advice = "save the file as CSV UTF-8, or name its encoding, as in --encoding cp1251"
    encoding, lines = examine(path, encoding, advice)
    with path.open(encoding=encoding) as text:
        declared = re.fullmatch(r'"?sep=([^\w"\n])"?\s*', text.readline(20), re.IGNORECASE)
    return [
        Sheet(partial(_text_rows, path, encoding, separator), lines, "", separator, encoding)
        for separator in (declared[1] if declared else "\t;,|")
    ]


def _text_rows(path: Path, encoding: str, separator: str) -> Generator[Row, None, None]:
    with path.open(encoding=encoding) as file:
        # A quote that is never closed swallows the rest of the file, and with it this last line.
        lines = itertools.chain(file, [_END])
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        number, row = 1, next(reader, [])
        try:
            for following in reader:
                yield row
                number, row = number + 1, following
        except csv.Error:
            number, row = number + 1, []
        if row != [_END]:
            raise SymcoldError(
                f"{path}, row {number}: a quote is never closed, or a cell has over "
                f"{csv.field_size_limit():,} characters"
            )


def _workbook_sheets(path: Path, wanted: str | None) -> list[Sheet]:
    with _workbook(path, saved_values=False) as book:
        sheets = [
            Sheet(partial(_workbook_rows, path, sheet.title), _length(sheet), sheet.title)
            for sheet in book.worksheets
            if sheet.title == wanted or (wanted is None and sheet.sheet_state == "visible")
        ]
        if not sheets:
            hint = suggestion(str(wanted), book.sheetnames) or f"; it has {book.sheetnames}"
            raise SymcoldError(f"{path} has no sheet {wanted!r}{hint}")
    return sheets


def _length(sheet: Any) -> int:
    """The number of rows, or 0 if unknown: a formatted column claims every row of its sheet."""
    return sheet.max_row if 0 < (sheet.max_row or 0) < _SHEET_ROWS else 0


@contextmanager
def _workbook(path: Path, *, saved_values: bool) -> Iterator[Any]:
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
        if size > MAX_UNPACKED_BYTES:
            raise SymcoldError(
                f"{path} unpacks to {size:,} bytes: the limit is {MAX_UNPACKED_BYTES:,}; use CSV"
            )
        # Given a path, openpyxl would go by its extension.
        with path.open("rb") as file:
            with warnings.catch_warnings(action="ignore"):
                book = openpyxl.load_workbook(file, read_only=True, data_only=saved_values)
            yield book
    except SymcoldError:
        raise
    except Exception:  # A damaged workbook fails anywhere in the zip, XML and openpyxl code.
        raise SymcoldError(f"{path} is damaged, or is not an .xlsx workbook") from None


def _workbook_rows(path: Path, title: str) -> Generator[Row, None, None]:
    with ExitStack() as stack:

        def open_rows(*, saved_values: bool) -> Iterator[Any]:
            sheet = stack.enter_context(_workbook(path, saved_values=saved_values))[title]
            # Some programs record a wrong size, and openpyxl would stop there.
            sheet.reset_dimensions()
            return enumerate(sheet.iter_rows())

        # Asked for saved values only, openpyxl shows a formula that has none as an empty cell.
        # So read the formulas, and the saved values beside them only if there are any.
        saved: Iterator[Any] | None = None
        for number, cells in open_rows(saved_values=False):
            row = [_cell(cell.value) for cell in cells]
            formulas = [i for i, cell in enumerate(cells) if cell.data_type == "f"]
            if formulas:
                saved = saved or open_rows(saved_values=True)
                results = next(found for place, found in saved if place == number)
                for i in formulas:
                    if results[i].value is not None or results[i].data_type == "str":
                        row[i] = _cell(results[i].value)
            yield row


def _cell(value: Any) -> Any:
    if value is None:
        return ""
    return value if type(value) in (int, float, str) else str(value).removesuffix(" 00:00:00")
