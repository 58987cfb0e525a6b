"""The optimal plan for each row of a table."""

import os
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Any

import numpy as np
import pandas as pd

from symcold.chain.model import Model
from symcold.errors import SymcoldError
from symcold.scenario.io.changes import read_changes
from symcold.scenario.parameters import L
from symcold.scenario.scenario import Scenario
from symcold.solve.batch.checked_rows import Batch, checked_batch
from symcold.solve.batch.chunk import Answers, solve_chunk
from symcold.solve.costing.events import take
from symcold.solve.lot_search import compiled
from symcold.solve.lot_search.bounds import bounds_of
from symcold.solve.lot_search.plan_region import Region
from symcold.solve.model_values import refuse_ignored_transport, with_own_parameters
from symcold.solve.search_options import Search, lists_search_keywords

# From this many rows on, compiling saves more time than it takes.
_WORTH_COMPILING = 100_000
# An executor gets this many chunks at least, if there are rows enough, and this many at a time.
_FEWEST_CHUNKS, _MOST_IN_FLIGHT = 16, 512


@lists_search_keywords
def optimize_many(
    model: Model,
    scenario: Scenario,
    table: pd.DataFrame,
    *,
    executor: Executor | None = None,
    **search: Any,
) -> pd.DataFrame:
    """`optimize` for each row of `table`, whose columns change parameters of `scenario`.

    The result has the table's index and columns, then Q, n, total, one column per term, and error.
    A bad or infeasible row has its reason in `error`, which is empty otherwise. An empty cell means
    the scenario's value, and a column that names no parameter is passed through. `executor` is any
    `concurrent.futures.Executor`.

    >>> import pandas as pd, symcold as sc
    >>> table = pd.DataFrame({"P": [5000, 1000]})
    >>> result = sc.optimize_many(sc.Model("cs"), sc.load_scenario("chilled-meat"), table)
    >>> result[["P", "Q", "n", "error"]]
          P     Q     n                             error
    0  5000  61.0     2
    1  1000   NaN  <NA>  P = 1000: must be above D = 2000
    """
    return pd.concat(optimize_chunks(model, scenario, table, executor=executor, **search))


def optimize_chunks(
    model: Model,
    scenario: Scenario,
    table: pd.DataFrame,
    *,
    executor: Executor | None = None,
    decimal: str = ".",
    **search: Any,
) -> Iterator[pd.DataFrame]:
    """The result of `optimize_many` in consecutive pieces. `decimal` is the mark in text cells."""
    scenario = with_own_parameters(model, scenario)
    options = Search(**search)
    options.allow(*Region.KEYWORDS, what="a batch")
    region = Region.checked(model, options)
    if executor is not None and not hasattr(executor, "submit"):
        raise SymcoldError(f"executor = {executor!r:.60}: must be a concurrent.futures.Executor")
    columns = ["Q", "n", "total", *model.terms]
    for name in (*columns, "error"):
        if name in getattr(table, "columns", ()):
            raise SymcoldError(f"column {name!r} is taken by the results; rename or remove it")
    changes = read_changes(scenario, table, decimal)
    if L.name not in changes.values:
        refuse_ignored_transport(model, scenario)
    batch = checked_batch(model, scenario, region, changes.values, changes.errors, len(table))
    return _pieces(batch, region, table, columns, executor)


def _pieces(
    batch: Batch, region: Region, table: pd.DataFrame, columns: list[str], executor: Executor | None
) -> Iterator[pd.DataFrame]:
    size, bounds = len(table), bounds_of(batch.model)
    compiling = size >= _WORTH_COMPILING and not region.continuous and compiled.can_compile(bounds)
    # A chunk is a fraction of a second's work, so that a progress bar moves.
    step = 20_000 if compiling else 256 if region.continuous else 4096
    step = step if bounds.corner.is_closed else 16
    if executor is not None:
        step = min(step, size // _FEWEST_CHUNKS + 1)
    starts = range(0, max(size, 1), step)
    errors = np.full(size, "", dtype=object)
    errors[list(batch.errors)] = list(batch.errors.values())
    sound = [start + np.flatnonzero(errors[start : start + step] == "") for start in starts]
    jobs = ((batch.model, region, take(batch.values, rows), rows.size, compiling) for rows in sound)

    for start, rows, answers in zip(
        starts, sound, _answers(jobs, executor, compiling), strict=True
    ):
        given = table.iloc[start : start + step]
        numbers = np.full((len(columns), len(given)), np.nan)
        numbers[:, rows - start] = answers.numbers
        errors[rows[list(answers.errors)]] = list(answers.errors.values())
        found = dict(zip(columns, numbers, strict=True))
        found |= {"n": pd.array(numbers[1], dtype="Int64"), "error": errors[start : start + step]}
        piece = pd.concat([given.reset_index(drop=True), pd.DataFrame(found)], axis=1)
        yield piece.set_axis(given.index)


def _answers(
    jobs: Iterable[tuple[Any, ...]], executor: Executor | None, compiling: bool
) -> Iterator[Answers]:
    if executor is not None:
        yield from _in_order(jobs, executor, _MOST_IN_FLIGHT)
    elif compiling:
        # The compiled search releases the interpreter's lock, so threads use every core.
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        with ThreadPoolExecutor(cores) as threads:
            yield from _in_order(jobs, threads, 2 * (cores or 1))
    else:
        yield from (solve_chunk(*job) for job in jobs)


def _in_order(jobs: Iterable[tuple[Any, ...]], executor: Executor, most: int) -> Iterator[Answers]:
    running: deque[Future[Answers]] = deque()
    try:
        for job in jobs:
            running.append(executor.submit(solve_chunk, *job))
            if len(running) >= most:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        for future in running:
            future.cancel()
