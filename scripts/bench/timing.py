"""Timing whole processes, and setting the results side by side."""

import os
import statistics
import subprocess
import sys
import time
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

_HERE = Path(__file__).parent
ROOT = _HERE.parents[1]
# A child's peak memory starts from its parent's, so a small process stands between.
_METER = """
import os, sys, time
begun = time.perf_counter()
child = os.spawnv(os.P_NOWAIT, sys.executable, [sys.executable, *sys.argv[1:]])
_, status, usage = os.wait4(child, 0)
print(time.perf_counter() - begun, usage.ru_maxrss)
sys.exit(os.waitstatus_to_exitcode(status))
"""


class Run(NamedTuple):
    seconds: float
    megabytes: float = 0
    output: str = ""

    def then(self, other: "Run") -> "Run":
        return Run(self.seconds + other.seconds, max(self.megabytes, other.megabytes))


def marginbook(ledger: object, *arguments: object) -> Run:
    return python("-m", "marginbook", "--ledger", ledger, *arguments)


def script(name: str, *arguments: object) -> Run:
    return python(_HERE / f"{name}.py", *arguments)


def python(*arguments: object) -> Run:
    os.sync()  # so that no run pays for the writes of the one before
    command = [sys.executable, "-S", "-c", _METER, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT)
    if done.returncode:
        sys.exit(f"{arguments} failed:\n{done.stdout}{done.stderr}")
    output, _, last_line = done.stdout.rstrip().rpartition("\n")
    seconds, peak = map(float, last_line.split())
    return Run(seconds, peak / (2**20 if sys.platform == "darwin" else 2**10), output)


class Results:
    def __init__(self) -> None:
        self._runs: dict[str, list[Run]] = defaultdict(list)

    def add(self, name: str, run: Run) -> Run:
        self._runs[name].append(run)
        print(f"{time.strftime('%X')} {name}: {_shown(run.seconds)}", file=sys.stderr)
        return run

    def seconds(self, name: str) -> float:
        return statistics.median(run.seconds for run in self._runs[name])

    def megabytes(self, name: str) -> float:
        return max(run.megabytes for run in self._runs[name])

    def __contains__(self, name: str) -> bool:
        return name in self._runs

    def table(self) -> str:
        lines = ["| Run | Median | Range | Peak memory |", "|---|--:|--:|--:|"]
        for name, runs in self._runs.items():
            spread = f"{_shown(min(runs).seconds)} to {_shown(max(runs).seconds)}"
            memory = f"{self.megabytes(name):,.0f} MB" if self.megabytes(name) else ""
            lines.append(f"| {name} | {_shown(self.seconds(name))} | {spread} | {memory} |")
        return "\n".join(lines)


def _shown(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds >= 0.1 else f"{seconds * 1000:.2f} ms"
