"""Many days, beside the last release: years of small ones, and a year of large ones."""

import csv
import shutil
import sys
from pathlib import Path

import polars as pl

from marginbook import Ledger
from scripts.bench import small_days, workload
from scripts.bench.bench import Bench
from scripts.bench.timing import marginbook, module

_YEAR_DAYS = 250
_DAYS_BACK = 100


def history(bench: Bench) -> None:
    files = bench.history or small_days.write_history(bench.folder / "history")
    ledgers = {}
    for _ in range(min(bench.rounds, 3)):
        for label, source in bench.sources.items():
            ledger = ledgers[label] = bench.new(f"history-{len(label)}.db")
            marginbook(ledger, "import", files, source=source)
            for command in ("clear", "verify"):
                run = marginbook(ledger, command, source=source)
                bench.results.add(f"{label}{command} small days", run)
    _restate(bench, ledgers, "small days", bench.rounds)


def year(bench: Bench) -> None:
    """Each day has the same trades, a twentieth of the large day."""
    files = workload.write_day(bench.folder / "year", bench.trades // 20)
    trades = pl.read_csv(files / "trades.csv", infer_schema=False)
    key, public = Ledger.keygen(bench.folder / "auditor")
    ledger, waiting = bench.new("year.db"), {}
    (all_days := bench.folder / "all-days").mkdir()
    for number, day in enumerate(workload.trading_days(workload.FIRST_DAY, _YEAR_DAYS), 1):
        workload.write_market(files, day)
        trades.with_columns(date=day).write_csv(files / "trades.csv")
        for file in files.iterdir():
            shutil.copyfile(file, all_days / f"{day}-{file.name}")
        with Ledger(ledger) as book:
            if number in (2, _YEAR_DAYS):
                book.checkpoint(key, bench.folder / f"before-{number}.json")
            book.import_files(files)
        if number in (2, _YEAR_DAYS):
            waiting[number] = bench.copy(ledger, f"day-{number}.db")
        with Ledger(ledger) as book:
            book.clear()
    for _ in range(bench.rounds):
        for number, original in waiting.items():
            copy, signed = bench.copy(original), bench.folder / f"before-{number}.json"
            bench.results.add(f"clear day {number}", marginbook(copy, "clear"))
            options = "--checkpoint", signed, "--public-key", public, "--new-only"
            bench.results.add(f"verify day {number}", marginbook(copy, "verify", *options))
    bench.results.add("verify the year", marginbook(ledger, "verify"))
    bench.facts += ["", module("browser", ledger).output, ""]
    old, source = bench.new("year-release.db"), bench.sources["release: "]
    marginbook(old, "import", all_days, source=source)
    marginbook(old, "clear", source=source)
    _restate(bench, {"": ledger, "release: ": old}, "large days", 1)


def _restate(bench: Bench, ledgers: dict[str, str], name: str, rounds: int) -> None:
    correction, results = _correction(bench, ledgers[""]), {}
    for _ in range(rounds):
        for label, source in bench.sources.items():
            copy = bench.copy(ledgers[label])
            amend = "import", correction, "--amend", "--reason", "one lot more"
            run = marginbook(copy, *amend, source=source).then(
                marginbook(copy, "clear", source=source)
            )
            bench.results.add(f"{label}restate {name}", run)
            growth = Path(copy).stat().st_size / Path(ledgers[label]).stat().st_size - 1
            vm = marginbook(copy, "report", "vm", *_recent(ledgers[""]), source=source).output
            results[label] = f"{label}restating {name} grew the ledger by {growth:.1%}.", vm
    if len({vm for _, vm in results.values()}) > 1:
        sys.exit(f"The restated VM of the {name} is not the release's.")
    bench.facts += [fact for fact, _ in results.values()]


def _recent(ledger: str) -> tuple[object, ...]:
    with Ledger(ledger) as book:
        days = book.report("days").rows
    return "--format", "csv", "--from", days[-min(len(days), 3)][0]


def _correction(bench: Bench, ledger: str) -> Path:
    """One more lot in the last trade of a day."""
    with Ledger(ledger) as book:
        day = list(book.report("days"))[-_DAYS_BACK]["date"]
        trade = list(book.report("trades", start=day, end=day))[-1]
    trade["quantity"] += 1
    trade["buyer"], trade["seller"] = trade["buyer"] or "CCP", trade["seller"] or "CCP"
    columns = ["trade_id", "date", "instrument", "buyer", "seller", "quantity", "price"]
    with (path := bench.folder / "correction.csv").open("w", newline="") as file:
        csv.writer(file).writerows([columns, [trade[column] for column in columns]])
    return path
