"""Short codes and aliases that come to mean another instrument than they did for recorded rows.

The log keeps a row's instrument, and not how the row wrote it, so these are only warnings.
"""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

import polars as pl

from marginbook.application.intake.state import FactChange
from marginbook.application.names import Names
from marginbook.domain.basics.errors import Fault, RuleError
from marginbook.domain.facts import Alias, Fact, FirstSeen, Listing
from marginbook.domain.instruments.futures.codes import folded, month_of
from marginbook.domain.log.events import TradesRecorded
from marginbook.domain.log.trading_day import Batch, TradingDay, unpacked
from marginbook.domain.market.market import LATEST, Market


class _Meaning(NamedTuple):
    name: str  # as it was recorded, since the exchange has short codes that differ only in case
    instrument: str
    market: Market  # as it was when the name last meant that instrument


def changed_codes(changes: Iterable[FactChange], old: Market, new: Market) -> Iterator[Fault]:
    """A warning for each such code. `old` is the market before the import's `changes`."""
    changed = {
        folded(name): change
        for change in changes
        for name in (_name_in(change.old), _name_in(change.new))
        if name
    }
    if not changed:
        return
    old_names, new_names, recorded = Names(old), Names(new), _recorded_meanings(old)
    for name, change in changed.items():
        meanings = recorded[name]
        with suppress(RuleError):  # it was ambiguous, so no row was read by it
            if code := old_names.find(name, None):  # by a product, or a built-in alias
                meanings.setdefault(code, _Meaning(name, code, old))
        for written, was, then in meanings.values():
            seen = new.get(FirstSeen, was)
            day = (seen.fact.traded or seen.fact.date) if seen else None
            before, now = (_lookup(names, written, day) for names in (old_names, new_names))
            if now is None or now in (was, before) or _is_a_later_decade(now, was):
                continue
            if all(market.has_rows(was) for market in (then, old, new)):
                problem = f"{written} now means {now}, but recorded rows stay those of {was}"
                remedy = "If any was written so, undo its import, and import it again"
                yield change.fault(RuleError(problem, remedy))


def _lookup(names: Names, written: str, day: dt.date | None) -> str | None:
    try:
        return names.find(written, day)
    except RuleError:
        return "more than one contract"


def _is_a_later_decade(code: str, earlier: str) -> bool:
    """A short code has one digit of the year, so it comes round again in the ordinary way."""
    month, earlier_month = month_of(code), month_of(earlier)
    return bool(month and earlier_month and month.year >= earlier_month.year + 10)


def _name_in(fact: Fact | None) -> str | None:
    if isinstance(fact, Alias):
        return fact.alias
    return fact.short_code if isinstance(fact, Listing) else None


def _recorded_meanings(market: Market) -> dict[str, dict[str, _Meaning]]:
    """All that aliases and listings have ever said, by the folded name and then by instrument."""
    meanings: dict[str, dict[str, _Meaning]] = defaultdict(dict)
    for table in (Alias, Listing):
        sheet = market.history.sheet(table.TABLE)
        for key in sheet.values(table.KEY[0]):
            rows = [row for row in sheet.versions((key,)) if row.event_number <= market.at]
            ends = [*(row.event_number - 1 for row in rows[1:]), market.at]
            for row, end in zip(rows, ends, strict=False):
                if not row.cancelled and (name := _name_in(row.fact)):
                    code = row.fact.instrument
                    meanings[folded(name)][code] = _Meaning(name, code, Market(market.history, end))
    return meanings


def rows_booked_twice(trading_day: TradingDay, event: TradesRecorded) -> Iterator[Fault]:
    """The rows of a resent file that stand already in another instrument, as their code changed."""
    origin, columns = event.origin, ["row", "trade_id", "instrument"]
    same_file = [
        batch.event_number
        for batch in (trading_day.batches if origin.sha256 else ())
        if batch.event.origin.sha256 == origin.sha256
        and batch.event_number < (origin.import_number or 0)
    ]
    if not same_file:
        return
    arriving = next(unpacked([Batch(0, event)], columns))
    remedy = "Its code has changed its meaning. Cancel one of the two, with --amend"
    for frame in trading_day.trades(LATEST, [*columns, "event_number"]):
        earlier = frame.filter(pl.col("event_number").is_in(same_file))
        for row, trade_id, was, _, now in earlier.join(arriving, ["row", "trade_id"]).iter_rows():
            problem = f"this row is booked in {now}, and stands as trade {trade_id} in {was} too"
            if was != now:
                yield Fault(file=origin.file, row=row, problem=problem, remedy=remedy)
