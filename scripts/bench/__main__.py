"""Runs the scenarios, and prints the figures as Markdown. Exits 1 if a limit is passed."""

import argparse
import compileall
import os
import platform
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

from scripts.bench import browser, intraday, large_day, long_history, option_series
from scripts.bench.bench import Bench
from scripts.bench.large_day import AT_ONCE, FIRM, IN_TURN, PLAIN
from scripts.bench.timing import ROOT, Results

SCENARIOS = {
    "day": large_day.day,
    "plain": large_day.plain,
    "tenfold": large_day.tenfold,
    "postgres": large_day.postgres,
    "intraday": intraday.intraday,
    "history": long_history.history,
    "year": long_history.year,
    "restatements": long_history.restatements,
    "options": option_series.options,
}
# Each runs in a warm process of its own: its module, then its arguments.
LIVE = {
    "live": ("scripts.bench.live",),
    "live-postgres": ("scripts.bench.live", "--postgres"),
    "orders": ("scripts.bench.orders",),
    "orders-postgres": ("scripts.bench.orders", "--postgres"),
}

# A run, the run beside it, and the most that the ratio of their times may be.
_AT_MOST = [
    (AT_ONCE, "DuckDB", 3.5),
    (IN_TURN, "DuckDB", 4.3),
    ("verify", "DuckDB", 1.7),
    (FIRM + AT_ONCE, AT_ONCE, 1.6),
    (FIRM + IN_TURN, IN_TURN, 1.6),
    *((f"{whose}report pnl", f"{whose}clear", 5) for whose in ("", FIRM)),
    (intraday.INTRADAY, intraday.CLEAR, 1),
    ("verify after 200 restatements", "verify after 20 restatements", 12),
    ("clear day 250", "clear day 2", 1.2),
    *((f"{page} at day 250", f"{page} at day 2", 2) for page in browser.FLAT),
    ("verify day 250", "verify day 2", 1.5),
    (f"ten times: {IN_TURN}", IN_TURN, 11),
    ("ten times: verify", "verify", 11),
    ("clear 2,000 options of 20,000", "clear 2,000 options of 2,000", 1.5),
    *((f"{q}, the busiest account", f"{q}, the demo", 2) for q in ("report vm", "explain")),
]
# A run, the run beside it, what that one's time is multiplied by, and the least speed-up.
_AT_LEAST = [
    (IN_TURN, f"{PLAIN}record and replay", 10, 8),
    ("verify", f"{PLAIN}replay", 10, 15),
]
_MOST_MEMORY_GROWTH = 2.5


def verdicts(results: Results) -> Iterator[tuple[str, str, str, str, bool]]:
    for ours, other, most in _AT_MOST:
        if ours in results and other in results:
            ratio = results.seconds(ours) / results.seconds(other)
            yield ours, other, f"{ratio:.2f} times", f"at most {most}", ratio <= most
    for ours, other, factor, least in _AT_LEAST:
        if ours in results and other in results:
            ratio = factor * results.seconds(other) / results.seconds(ours)
            beside = other + f", × {factor}" * (factor > 1)
            yield ours, beside, f"{ratio:.1f} times as fast", f"at least {least}", ratio >= least
    if "ten times: verify" in results and "verify" in results:
        tenfold, single = (
            max(results.megabytes(label + run) for run in (IN_TURN, "verify"))
            for label in ("ten times: ", "")
        )
        ratio, most = tenfold / single, _MOST_MEMORY_GROWTH
        figures = f"{ratio:.2f} times", f"at most {most}", ratio <= most
        yield "ten times: peak memory", "peak memory", *figures


def main() -> None:
    names = [*SCENARIOS, *LIVE]
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=names, default=names)
    parser.add_argument("--trades", type=int, default=2_000_000, help="in the large day")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--day", type=Path, help="a folder with a large day of your own")
    parser.add_argument("--history", type=Path, help="a folder with a long history of your own")
    options = parser.parse_args()
    day, history = (path and path.resolve() for path in (options.day, options.history))
    # As `pip install` would: the rivals' code is compiled already.
    compileall.compile_dir(ROOT / "marginbook", quiet=1)
    with tempfile.TemporaryDirectory(prefix="marginbook-benchmark-") as folder:
        bench = Bench(Path(folder), options.trades, options.rounds, day, history)
        for name in options.only:
            if name in SCENARIOS:
                SCENARIOS[name](bench)
    libraries = (f"{name} {version(name)}" for name in ("polars", "duckdb", "eventsourcing"))
    print(f"{platform.machine()}, {os.cpu_count()} CPUs, Python {platform.python_version()}")
    print(", ".join(libraries), *bench.facts, "", bench.results.table(), "", sep="\n")
    print("| Run | Beside | Result | Limit | Met |\n|---|---|--:|---|---|")
    rows = list(verdicts(bench.results))
    for *cells, met in rows:
        print(f"| {' | '.join(cells)} | {'yes' if met else 'NO'} |", flush=True)
    missed = not all(row[-1] for row in rows)
    for name in (name for name in options.only if name in LIVE):
        print(f"\n{name}", flush=True)
        command = sys.executable, "-m", *LIVE[name]
        missed |= subprocess.run(command, cwd=ROOT).returncode != 0
    sys.exit(missed)


main()
