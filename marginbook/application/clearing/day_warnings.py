"""What `clear` warns of before money moves. No seal holds any of it."""

import datetime as dt
from collections.abc import Iterator
from itertools import pairwise

import polars as pl

from marginbook.application.warnings.booked_twice import BookedTwice
from marginbook.application.warnings.firm import warn_of_shortfall
from marginbook.application.warnings.moves import warn_of_moves
from marginbook.application.warnings.options import listed_as_future, warn_of_exercises
from marginbook.application.warnings.withdrawals import overdrafts, trading_registers
from marginbook.domain.basics.calendars import ONE_DAY, days_from
from marginbook.domain.basics.errors import Fault
from marginbook.domain.basics.faults import Warnings
from marginbook.domain.basics.results import Book
from marginbook.domain.clearing.day import DayResult
from marginbook.domain.facts import DAY_OPENERS, Cash, Listing, MarginRequirement, Price
from marginbook.domain.instruments.futures.contracts import contract_on
from marginbook.domain.instruments.margins import margin_set
from marginbook.domain.log.fact_sheet import monthly_stream
from marginbook.domain.market.market import Market

_LONGEST_GAP = dt.timedelta(30)


def last_plausible_day(
    market: Market, after: dt.date, tomorrow: dt.date, warnings: Warnings
) -> dt.date | None:
    """How far a plain `clear` goes: not into a day whose year looks mistyped."""
    days = []
    for day in market.market_days():
        days.append(day)
        if day <= max(after, tomorrow):
            break
    for previous, day in pairwise(reversed(days)):
        if day - previous > _LONGEST_GAP:
            problem = (
                f"it is dated {day}, later than tomorrow and {(day - previous).days:,} days after "
                f"the last trade or price, so clearing stops before it"
            )
            remedy = (
                "If the date is wrong, `undo` that import. If it is meant, "
                f"`clear --through {day}` seals every day up to it"
            )
            rows = list(_rows_dated(market, day))
            found = (Fault(file=f, row=row, problem=problem, remedy=remedy) for f, row in rows)
            warnings.extend("far day", found, len(rows))
            return previous
    return days[0] if days else None


def _rows_dated(market: Market, day: dt.date) -> Iterator[tuple[str, int | None]]:
    if day in market.trade_days:
        trading_day = market.history.trading_day(day)
        for frame in trading_day.trades(market.at, ["event_number", "row"]):
            yield from ((trading_day.origin(event).file, row) for event, row in frame.iter_rows())
    for table in (Price, *DAY_OPENERS):
        for sourced in market.history.sheet(monthly_stream(table, day)).all(market.at):
            if sourced.fact.date == day:
                yield sourced.origin.file, sourced.row


class DayWarnings:
    """Looks at each day of one run."""

    def __init__(self, warnings: Warnings, tomorrow: dt.date) -> None:
        self._warnings = warnings
        self._tomorrow = tomorrow
        self._unmargined: set[str] = set()
        self._seen: set[str] = set()
        self.twice = BookedTwice(warnings)

    def check(self, market: Market, before: Book, result: DayResult) -> None:
        day = result.day
        if day > self._tomorrow:
            remedy = "No earlier day takes a trade once it is sealed; `reopen` takes a seal back"
            warning = Fault(
                file=f"The day {day}", problem="it is later than tomorrow", remedy=remedy
            )
            self._warnings.add("future day", warning)
        codes = {*result.marks["instrument"].to_list(), *market.traded(day)}
        warn_of_moves(market, day, codes, self._warnings)
        self._check_margins(market, result)
        self._check_dividends(market, result)
        self._check_listings(market, codes - self._seen)
        warn_of_exercises(market, result, self._warnings)
        warn_of_shortfall(market, result, self._warnings)
        self.twice.check(market.entries(Cash, day), result)
        if market.entries(Cash, day):
            for _, warning in overdrafts(market, trading_registers(before), day):
                self._warnings.add("withdrawal", warning)

    def _check_listings(self, market: Market, codes: set[str]) -> None:
        self._seen |= codes
        for row in filter(None, (market.get(Listing, code) for code in sorted(codes))):
            if odd := listed_as_future(row.fact):
                self._warnings.add(odd.kind, odd.at(row.origin.file, row.row, row.fact.instrument))

    def _check_dividends(self, market: Market, result: DayResult) -> None:
        """An import refuses to close the day of a dividend, but a stored ledger may have one so."""
        for code in result.marks["instrument"].to_list():
            contract = contract_on(market, code, result.day)
            if not contract.terms.perpetual:
                continue
            for day in days_from(contract.calendar.before(result.day) + ONE_DAY, result.day):
                row = market.price(code, day)
                if row and row.fact.dividend and not contract.clears_on(day):
                    problem = f"{code} does not clear on {day}, so nobody gets its dividend"
                    remedy = "With --amend, date it on the trading day whose VM pays it"
                    lost = Fault(file=row.origin.file, row=row.row, problem=problem, remedy=remedy)
                    self._warnings.add("lost dividend", lost)

    def _check_margins(self, market: Market, result: DayResult) -> None:
        day, marks = result.day, result.marks
        free = marks["instrument"].filter(marks["initial_margin_hundredths"] == 0).to_list()
        if market.entries(MarginRequirement, day) or not (codes := set(free) - self._unmargined):
            return
        held = result.book.positions.filter(pl.col("instrument").is_in(list(codes)))
        sides = held.select("instrument", pl.col("position") < 0).unique()
        for code, is_short in sorted(sides.rows()):
            if code not in self._unmargined and margin_set(market, code, day, is_short) is None:
                self._unmargined.add(code)
                problem = f"it is held on {day} with no initial margin, so it takes no collateral"
                remedy = "Give its initial_margin with its next price; 0 says that it has none"
                if contract_on(market, code, day).pays_premium:
                    problem = f"it is written on {day} with no margin, so only its value is held"
                    remedy = remedy.replace("initial_margin", "short_margin")
                self._warnings.add("no margin", Fault(file=code, problem=problem, remedy=remedy))
