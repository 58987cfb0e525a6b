"""Tables and JSON on standard output."""

import json
import math
from collections.abc import Iterable, Sequence
from typing import Any


def print_json(data: Any) -> None:
    """Print strict JSON, in which a number that is not finite is null."""

    def strict(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: strict(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [strict(item) for item in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value

    print(json.dumps(strict(data), indent=2))


def unproved_note(count: int, rows: int) -> str:
    return f"the plan is not proved optimal in {count:,} of {rows:,} rows; see the bound column"


def print_table(
    title: str, header: Sequence[str], rows: Iterable[Sequence[str]], left: Sequence[int] = (0,)
) -> None:
    """Print text as it is, never cut to fit. Columns not listed in `left` align to the right."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, name in enumerate(header):
        table.add_column(Text(name), justify="left" if index in left else "right")
    for row in rows:
        table.add_row(*map(Text, row))
    if title:
        print(f"{title}\n")
    Console(width=10_000).print(table)
    print()
