"""Measure the baseline, the limit and symcold side by side, and print Markdown tables.

    python benchmarks/run.py [--quick]

It needs the `fast` extra, Linux or macOS, and an otherwise idle machine.
"""

import argparse
import json
import os
import platform
import subprocess
import sys
import tracemalloc
from collections.abc import Callable, Sequence
from statistics import mean, median
from typing import Any

import baseline
import cases
from cases import CASES, MEAT, POLICIES, draws, seconds

import symcold as sc

SCALED = ("D", "P", "A_1", "A_2", "I_max_v", "I_max_b")
TURNS = 5


def python(*arguments: Any) -> str:
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def in_new_process(measurement: str, case: str, rows: int) -> dict[str, float]:
    return json.loads(python(cases.__file__, measurement, case, rows))


def typical(work: Callable[[], Any], repeats: int) -> float:
    """The median time, after one call to warm up."""
    work()
    return median(seconds(work) for _ in range(repeats))


def duration(value: float) -> str:
    unit, factor = ("s", 1) if value >= 1 else ("ms", 1e3) if value >= 1e-3 else ("µs", 1e6)
    return f"{value * factor:.3g} {unit}"


def judged(text: str, met: bool) -> str:
    return text if met else f"**{text}, missed**"


def speedup(slow: Sequence[float], fast: Sequence[float], target: int) -> str:
    ratio = median(theirs / ours for theirs, ours in zip(slow, fast, strict=True))
    return judged(f"{ratio:,.0f}× ({duration(median(fast))})", ratio >= target)


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(row)} |")
    print(flush=True)


def scenarios(case: str, count: int) -> list[sc.Scenario]:
    return [CASES[case][1].replace(row) for row in draws(count).to_dict("records")]


def warm_optimize(case: str, count: int) -> float:
    model, drawn = CASES[case][0], scenarios(case, count)
    return mean(typical(lambda s=s: sc.optimize(model, s), 3) for s in drawn)


def run_baseline(policy: str, seeds: range) -> tuple[float, int]:
    """Its mean time, and how often its plan costs more than symcold's, by its own quadrature."""
    times, misses = [], 0
    for seed, scenario in zip(seeds, scenarios(policy, seeds.stop)[seeds.start :], strict=True):
        values, found = dict(scenario), []
        times.append(seconds(lambda: found.append(baseline.solve(policy, values, seed))))  # noqa: B023
        best = sc.optimize(CASES[policy][0], scenario)
        theirs, ours = (baseline.cost(policy, values, *x) for x in (found[0], (best.Q, best.n)))
        if theirs < ours * (1 - 1e-9):
            sys.exit(f"the baseline found a cheaper plan than symcold for {scenario}")
        misses += theirs > ours * (1 + 1e-9)
    return mean(times), misses


def peak_kib(work: Callable[[], Any]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1024


def policy_column(policy: str, count: int, rows: int) -> list[str]:
    # A machine's speed drifts, so the baseline and symcold take turns.
    turns, share = [], count // TURNS
    for start in range(0, count, share):
        slow, misses = run_baseline(policy, range(start, start + share))
        batch = in_new_process("batch", policy, rows)
        plain = in_new_process("without_numba", policy, rows // 5)["seconds"]
        turns.append(
            (slow, misses, warm_optimize(policy, share), batch["seconds"], plain, batch["MiB"])
        )
    slow, misses, warm, compiled, plain, memory = zip(*turns, strict=True)
    model, large = CASES[policy][0], MEAT.replace({name: 1e4 * MEAT[name] for name in SCALED})
    runs = (lambda: sc.optimize(model, MEAT), lambda: sc.optimize(model, large))
    small_time, large_time = (typical(run, 9) for run in runs)
    return [
        duration(median(slow)),
        f"{sum(misses)} of {count}",
        speedup(slow, warm, 50),
        speedup(slow, compiled, 5000),
        judged(f"{max(memory):.0f} MiB", max(memory) < 1024),
        speedup(slow, plain, 1000),
        judged(f"{large_time / small_time:.0f}×", large_time / small_time <= 200),
        "{:.0f} and {:.0f} KiB".format(*map(peak_kib, runs)),
    ]


def compare_policies(count: int, rows: int) -> None:
    labels = [
        ("baseline, per solve", ""),
        ("optima that the baseline missed", ""),
        ("one warm `optimize`", "50×"),
        (f"`optimize_many`, {rows:,} rows, compilation included", "5,000×"),
        ("its peak memory", "1 GiB"),
        (f"`optimize_many` without Numba, {rows // 5:,} rows", "1,000×"),
        ("time of the problem scaled by 10,000", "at most 200×"),
        ("memory of a solve at both sizes", "flat"),
    ]
    columns = [policy_column(policy, count, rows) for policy in POLICIES]
    body = [[*label, *cells] for label, *cells in zip(labels, *columns, strict=True)]
    print_table(["case", "target", *(f"`{policy}`" for policy in POLICIES)], body)


def compare_with_limits(repeats: int) -> None:
    found = in_new_process("against_limit", "cs", 200_000)
    ratio = found["seconds"] / found["limit"]
    runs = (("-c", "import sympy, numpy"), ("-m", "symcold", "solve", "chilled-meat"))
    turns = [[seconds(lambda run=run: python(*run)) for run in runs] for _ in range(repeats)]
    imports, solve = map(median, zip(*turns, strict=True))
    limit = f"the limit: {duration(found['limit'])}, {found['evaluations']:.0f} evaluations"
    print_table(
        ["case", "compared with", "target", "measured"],
        [
            [
                *("`optimize_many` under `cs`, one core, compiled", limit, "at most 2×"),
                judged(f"{ratio:.2f}× ({duration(found['seconds'])})", ratio <= 2),
            ],
            [
                "`symcold solve chilled-meat`, whole process",
                *(f"`import sympy, numpy`: {duration(imports)}", "at most 3×"),
                judged(f"{solve / imports:.2f}× ({duration(solve)})", solve <= 3 * imports),
            ],
        ],
    )


def compare_models(count: int, rows: int) -> None:
    body = []
    for case in [case for case in CASES if case.startswith("cs")]:
        size = rows // (2000 if "quadrature" in case else 5)
        batch = in_new_process("batch", case, size)["seconds"]
        body.append([case, duration(warm_optimize(case, count)), duration(batch), f"{size:,}"])
    print_table(["model", "warm `optimize`", "`optimize_many`, per row", "rows"], body)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a tenth of the work")
    count, rows, repeats = (10, 100_000, 3) if parser.parse_args().quick else (100, 1_000_000, 9)
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")
    compare_policies(count, rows)
    compare_with_limits(repeats)
    compare_models(count // 5, rows)


if __name__ == "__main__":
    main()
