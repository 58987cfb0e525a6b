"""What the commands that read a table share."""

from pathlib import Path
from typing import Annotated

import typer

from symcold.errors import SymcoldError

Sheet = Annotated[
    str | None, typer.Option(metavar="NAME", help="The sheet of a workbook.", show_default=False)
]
Encoding = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="A text file's code page, as cp1251.", show_default=False),
]


def refuse_to_overwrite(table: Path, *outputs: Path | None) -> None:
    """Raise an error if an output is the table that is read."""
    for output in outputs:
        if output and output.exists() and table.exists() and output.samefile(table):
            raise SymcoldError(f"{output} is the table itself; write to another file")
