"""A whole report in another order, and its totals."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal
from itertools import islice

from marginbook.domain.basics.errors import UsageError
from marginbook.domain.basics.money import from_hundredths
from marginbook.projections.output.formats import Kind
from marginbook.projections.output.report import Report
from marginbook.projections.reports import definition
from marginbook.projections.view import Row, View

# A day's rows of these do not depend on the days before it.
_DAY_BY_DAY = {
    "vm",
    "prices",
    "breaches",
    "postings",
    "fx-rates",
    "trades",
    "journal",
    "margin-excess",
}

# Prices and running balances mean nothing when added, and neither do postings in both directions.
_ADDED = {
    "accounts": "trading margin balance vm",
    "vm": "vm",
    "daily-vm": "vm",
    "positions": "initial_margin",
    "balances": "balance",
    "statement": "amount",
    "margin-calls": "amount",
    "obligations": "amount",
    "ladder": "amount",
    "amendments": "moved",
    "restatements": "earlier_vm vm",
    "pnl": "realised fees",
    "lots": "unrealised fees",
    "trial-balance": "opening debits credits closing",
    "journal": "debit credit",
}


def arranged(view: View, name: str, sort: str | None, most: int | None = None) -> Iterable[Row]:
    """`sort` is a column, with "-" before it to descend. Empty cells come last either way, and
    equal rows keep their order. Only the first `most` rows are held in memory.
    """
    report = definition(name)
    if sort is None:
        return report.wanted(view)
    column = str(sort).removeprefix("-")
    if column not in report.columns:
        message = (
            f"The {name} report has no column {column!r}. Use one of: {', '.join(report.columns)}."
        )
        raise UsageError(message, argument="sort")
    descending = sort != column
    # A trade's versions are linked across days.
    if column == "date" and name in _DAY_BY_DAY and view.trade is None:
        return _day_by_day(view, name, descending)
    index, is_decimal = list(report.columns).index(column), report.columns[column] == "decimal"

    def key(row: Row) -> tuple[bool, object]:
        cell = row[index]
        if cell is None:
            return not descending, 0
        return descending, Decimal(cell) if is_decimal else cell

    if most is None:
        return sorted(report.wanted(view), key=key, reverse=descending)
    return (heapq.nlargest if descending else heapq.nsmallest)(most, report.wanted(view), key)


def _day_by_day(view: View, name: str, descending: bool) -> Iterator[Row]:
    """The report's rows a day at a time, so that the newest cost no more than the oldest."""
    booked = {seal.event.booked_on for seal in view.clearing.seals}
    days = {*view.clearing.days, *booked, *(view.market.trade_days if name == "trades" else ())}
    for day in sorted(filter(view.covers, days), reverse=descending):
        yield from definition(name).wanted(view.on(day))


def totals(view: View, name: str, limit: int | None) -> Report:
    """A row for each currency: how many `rows` it has, and for each column X that can be added
    up, its sum `X`, and the two parts of that, `X_positive` and `X_negative`. A report of over
    `limit` rows gives no totals at all, and `more` says so.
    """
    report = definition(name)
    names, added = list(report.columns), _ADDED.get(name, "").split()
    places = [(column, names.index(column)) for column in added]
    currency = names.index("currency") if added else None
    sums: dict[str | None, Counter[str]] = defaultdict(Counter)
    for row in islice(report.wanted(view), None if limit is None else limit + 1):
        of_currency = sums[None if currency is None else row[currency]]
        of_currency["rows"] += 1
        for column, index in places:
            if amount := row[index]:
                of_currency[column] += amount
                of_currency[column + ("_positive" if amount > 0 else "_negative")] += amount
    money = [column + part for column in added for part in ("", "_positive", "_negative")]
    columns: dict[str, Kind] = {"currency": "text", "rows": "integer"}
    columns |= dict.fromkeys(money, "money")
    if limit is not None and sum(of_currency["rows"] for of_currency in sums.values()) > limit:
        return Report("totals", columns, [], view.at, view.notices, more=True)
    rows: list[Row] = [
        (code, sums[code]["rows"], *(from_hundredths(sums[code][column]) for column in money))
        for code in sorted(sums, key=lambda code: code or "")
    ]
    return Report("totals", columns, rows, view.at, view.notices)
