"""Many days, beside the last release: years of small ones, and a year of large ones."""

import csv
import datetime as dt
import filecmp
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
    _check_vm(bench, ledgers, "small days")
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
    day, correction = _correction(bench, ledgers[""])
    amend, restated = ("import", correction, "--amend", "--reason", "one lot more"), {}
    for _ in range(rounds):
        for label, source in bench.sources.items():
            copy = restated[label] = bench.copy(ledgers[label], f"restated-{len(label)}.db")
            amended = marginbook(copy, *amend, source=source)
            cleared = marginbook(copy, "clear", source=source)
            bench.results.add(f"{label}restate {name}", amended.then(cleared))
    for label, copy in restated.items():
        growth = Path(copy).stat().st_size / Path(ledgers[label]).stat().st_size - 1
        bench.facts.append(f"{label}restating {name} grew the ledger by {growth:.1%}.")
    _check_vm(bench, restated, f"restated {name}", "--from", day)


def _check_vm(bench: Bench, ledgers: dict[str, str], name: str, *filters: object) -> None:
    files = [bench.folder / f"vm-{len(label)}.csv" for label in ledgers]
    for (label, ledger), file in zip(ledgers.items(), files, strict=True):
        marginbook(ledger, "report", "vm", *filters, "-o", file, source=bench.sources[label])
    ours, theirs = files
    if not filecmp.cmp(ours, theirs, shallow=False):
        sys.exit(f"The VM of the {name} is not the release's.")
    rows = pl.scan_csv(ours).select(pl.len()).collect().item()
    bench.facts.append(f"The {rows:,} VM rows of the {name} are equal to the release's.")


def _correction(bench: Bench, ledger: str) -> tuple[dt.date, Path]:
    """One more lot in the last trade of a day."""
    with Ledger(ledger) as book:
        day = list(book.report("days"))[-_DAYS_BACK]["date"]
        trade = list(book.report("trades", start=day, end=day))[-1]
    trade["quantity"] += 1
    trade["buyer"], trade["seller"] = trade["buyer"] or "CCP", trade["seller"] or "CCP"
    columns = ["trade_id", "date", "instrument", "buyer", "seller", "quantity", "price"]
    with (path := bench.folder / "correction.csv").open("w", newline="") as file:
        csv.writer(file).writerows([columns, [trade[column] for column in columns]])
    return day, path
