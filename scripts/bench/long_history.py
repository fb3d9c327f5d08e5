"""Many days: years of small ones, a year of large ones, and one day restated many times."""

import csv
import datetime as dt
from pathlib import Path
from typing import Any

import polars as pl

from marginbook import Ledger
from scripts.bench import browser, small_days, workload
from scripts.bench.bench import Bench
from scripts.bench.timing import marginbook, python

_YEAR_DAYS = 250
_DAYS_BACK = 100
_RESTATEMENTS = 20, 200
_MONTH_DAYS = 21


def history(bench: Bench) -> None:
    """The rival is the audit pack's script, which stops the run if any figure differs."""
    files = bench.history or small_days.write_history(bench.folder / "history")
    for _ in range(bench.rounds):
        marginbook(ledger := bench.new("history.db"), "import", files)
        for command in ("clear", "verify"):
            bench.results.add(f"{command} small days", marginbook(ledger, command))
    restated, pack = _restate(bench, ledger, "small days"), bench.folder / "pack"
    period = "--from", "2000-01-01", "--to", "2099-12-31"
    bench.results.add("audit-pack", marginbook(restated, "audit-pack", *period, "--output", pack))
    bench.results.add("reperform.py", python(pack / "reperform.py"))


def year(bench: Bench) -> None:
    """Each day has a twentieth of the large day's trades: the same ones, under new ids."""
    files = workload.write_day(bench.folder / "year", bench.trades // 20)
    trades = pl.read_csv(files / "trades.csv", schema_overrides={"price": pl.String})
    key, public = Ledger.keygen(bench.folder / "auditor")
    days = workload.trading_days(workload.FIRST_DAY, _YEAR_DAYS)
    ledger, waiting = bench.new("year.db"), {}
    for number, day in enumerate(days, 1):
        workload.write_market(files, day)
        ids = pl.col("trade_id") + (number - 1) * trades.height
        trades.with_columns(ids, date=day).write_csv(files / "trades.csv")
        with Ledger(ledger) as book:
            if number in (2, _YEAR_DAYS):
                book.checkpoint(key, bench.folder / f"before-{number}.json")
            book.import_files(files)
        if number in (2, _YEAR_DAYS):
            waiting[number] = bench.copy(ledger, f"day-{number}.db")
        with Ledger(ledger) as book:
            book.clear()
    cleared = {}
    for _ in range(bench.rounds):
        for number, original in waiting.items():
            copy = cleared[number] = bench.copy(original, f"cleared-{number}.db")
            bench.results.add(f"clear day {number}", marginbook(copy, "clear"))
            signed = bench.folder / f"before-{number}.json"
            options = "--checkpoint", signed, "--public-key", public, "--new-only"
            bench.results.add(f"verify day {number}", marginbook(copy, "verify", *options))
    browser.time_pages(bench, cleared)
    _months(bench, ledger, days)
    bench.results.add("verify the year", marginbook(ledger, "verify"))
    _restate(bench, ledger, "large days")


def restatements(bench: Bench) -> None:
    """One day of a hundredth of the large day's trades. Each restatement corrects another."""
    files = workload.write_day(bench.folder / "restated", bench.trades // 100)
    marginbook(ledger := bench.new("restated.db"), "import", files, "--clear")
    with Ledger(ledger) as book:
        trades, copies = list(book.report("trades", limit=max(_RESTATEMENTS))), {}
    for number, trade in enumerate(trades, 1):
        with Ledger(ledger) as book:
            book.import_files(_one_lot_more(bench, trade), amend=True, reason="one lot more")
            book.clear()
        if number in _RESTATEMENTS:
            copies[number] = bench.copy(ledger, f"restated-{number}.db")
    for _ in range(bench.rounds):
        for number, copy in copies.items():
            bench.results.add(f"verify after {number} restatements", marginbook(copy, "verify"))


def _months(bench: Bench, ledger: str, days: list[dt.date]) -> None:
    months = {"first": days[:_MONTH_DAYS], "last": days[-_MONTH_DAYS:]}
    for name in ("pnl", "trial-balance"):
        for which, (first, *_, last) in months.items():
            options = "--from", first, "--to", last, "--output", bench.folder / "month.csv"
            run = marginbook(ledger, "report", name, *options)
            bench.results.add(f"{name} of the {which} month", run)


def _restate(bench: Bench, ledger: str, name: str) -> str:
    """Gives a copy of the ledger, with one more lot in the last trade of a day long ago."""
    with Ledger(ledger) as book:
        day = list(book.report("days"))[-_DAYS_BACK]["date"]
        correction = _one_lot_more(bench, list(book.report("trades", start=day, end=day))[-1])
    amend = "import", correction, "--amend", "--reason", "one lot more", "--clear"
    bench.results.add(f"restate {name}", marginbook(copy := bench.copy(ledger), *amend))
    growth = Path(copy).stat().st_size / Path(ledger).stat().st_size - 1
    bench.facts.append(f"Restating {name} grew the ledger by {growth:.1%}.")
    return copy


def _one_lot_more(bench: Bench, trade: dict[str, Any]) -> Path:
    cells = trade | {party: trade[party] or "CCP" for party in ("buyer", "seller")}
    cells |= {"quantity": trade["quantity"] + 1}
    columns = ["trade_id", "date", "instrument", "buyer", "seller", "quantity", "price"]
    with (path := bench.folder / "correction.csv").open("w", newline="") as file:
        csv.writer(file).writerows([columns, [cells[column] for column in columns]])
    return path
