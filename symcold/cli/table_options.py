"""What the commands that read a table share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from symcold.errors import SymcoldError


def text_option(metavar: str, about: str) -> Any:
    """An option that takes a value and has no default to show."""
    return typer.Option(metavar=metavar, help=about, show_default=False)


Sheet = Annotated[str | None, text_option("NAME", "The sheet of a workbook.")]
Encoding = Annotated[str | None, text_option("NAME", "A text file's code page, as cp1251.")]


def refuse_to_overwrite(table: Path, *outputs: Path | None) -> None:
    """Raise an error if an output is the table that is read."""
    for output in outputs:
        if output and output.exists() and table.exists() and output.samefile(table):
            raise SymcoldError(f"{output} is the table itself; write to another file")
