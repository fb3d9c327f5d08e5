"""The prices and rates of an intraday run. They are read and checked as an import's would be."""

import datetime as dt
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from marginbook.application.intake.checking.facts import normalise, refusal_of, resolved_rows
from marginbook.application.intake.reading import host_reader, read_paths
from marginbook.application.names import Names
from marginbook.domain.basics.errors import Fault, RuleError
from marginbook.domain.basics.faults import Faults
from marginbook.domain.facts import Fixing, Price
from marginbook.domain.instruments.futures.contracts import find_contract
from marginbook.domain.market.market import Market
from marginbook.importers import ReadOptions, Table
from marginbook.infrastructure.database import Database

_COLUMNS = "Give a prices table: instrument,settlement_price, with a date if it is not today's"


class Given(NamedTuple):
    facts: list[Price | Fixing]
    notices: list[str]


def read_given(
    prices: Path | Mapping[str, Any],
    database: Database,
    market: Market,
    first: dt.date,
    today: dt.date,
) -> Given:
    """`first` is the first day that is not cleared. A row with no date is of `today`."""
    faults = Faults()
    if isinstance(prices, Path):
        options = ReadOptions(set={"date": today.isoformat()})
        tables = read_paths([prices], options, database, market, faults)
    else:
        rows = [Price(instrument=c, date=today, settlement_price=p) for c, p in prices.items()]
        tables = host_reader(rows, "prices")(market, faults)
    facts = _facts(tables, market, first, faults)
    faults.raise_any()
    notices = [*(f"Warning: {text}" for text in faults.warnings.texts()), *_left_out(tables)]
    # A file that has its own dates is told that the one set here is not used.
    return Given(facts, [notice for notice in notices if "--set date" not in notice])


def _facts(
    tables: list[Table], market: Market, first: dt.date, faults: Faults
) -> list[Price | Fixing]:
    names, facts = Names(market), dict[object, Price | Fixing]()
    for table in tables:
        if table.kind not in (Price, Fixing):
            if not table.published:  # an exchange's file may bring listings beside its prices
                problem = f"it is a table of {table.kind.TABLE}"
                faults.add(Fault(file=table.file, problem=problem, remedy=_COLUMNS))
            continue
        for row in resolved_rows(table, names, faults):
            try:
                if row.cancels:
                    raise RuleError("this run cancels nothing", "Remove the row", "action")
                code = row.cells.get("instrument")
                if code and not find_contract(market, code):
                    continue  # a built-in contract that nobody has traded
                normalise(market, table, row, faults)
                fact = Price(**row.cells) if code else Fixing(**row.cells)
                _check(market, fact, first, facts.setdefault(fact.key, fact))
            except RuleError as error:
                faults.add(error.at(table.file, row.row, row.texts.get(error.column or "")))
    return list(facts.values())


def _check(market: Market, fact: Price | Fixing, first: dt.date, earlier: Price | Fixing) -> None:
    if isinstance(fact, Price) and fact.date < first:
        remedy = f"Date it {first} or later, or leave the date column out"
        raise RuleError("that day is cleared, so its price is final", remedy, "date")
    if fact != earlier:
        column = "instrument" if isinstance(fact, Price) else "pair"
        raise RuleError("an earlier row gives it other figures", "Keep one of the two", column)
    if error := refusal_of(market, fact):
        raise error


def _left_out(tables: list[Table]) -> Iterator[str]:
    for table in tables:
        if table.ignored_columns:
            yield f"{table.file}: ignored columns: {', '.join(table.ignored_columns)}."
        if table.skipped:
            yield f"{table.file}: skipped rows: {table.skipped:,}."
        yield from (f"{table.file}: {notice}" for notice in table.notices)
