"""Tables and JSON on standard output."""

import json
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from symcold._text import text_table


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
    """Print a `text_table` under its title, and an empty line."""
    if title:
        print(f"{title}\n")
    print(f"{text_table(rows, header, left)}\n")


@contextmanager
def progress_bar(
    label: str, total: int, *, hidden: bool = False
) -> Iterator[Callable[[int], None]]:
    """Yield a function that moves a bar on standard error, if that is a terminal."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    console = Console(stderr=True)
    if hidden or not console.is_terminal:
        yield lambda _: None
        return
    with Progress(
        *Progress.get_default_columns(),
        MofNCompleteColumn(),
        console=console,
        transient=True,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task(label, total=total or None)
        yield lambda done: bar.advance(task, done)
