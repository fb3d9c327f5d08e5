"""The ledger's answers to the reader of FIX logs."""

import datetime as dt
from collections.abc import Collection, Sequence
from contextlib import suppress

import polars as pl

from marginbook.application.names import Names
from marginbook.domain.basics.errors import RuleError
from marginbook.domain.instruments.futures.codes import month_of
from marginbook.domain.instruments.futures.contracts import contract_on, find_contract
from marginbook.domain.instruments.fx.deals import value_dates
from marginbook.domain.instruments.fx.terms import deal_terms
from marginbook.domain.instruments.kinds import instrument_of
from marginbook.domain.instruments.options.option import Option
from marginbook.domain.instruments.options.terms import long_code_of
from marginbook.domain.log.trading_day import PARTIES, is_member, unpacked
from marginbook.domain.market.market import LATEST
from marginbook.domain.trades.trade_ids import plain_ids
from marginbook.importers import Table
from marginbook.importers.senders.fix import Log, read_together
from marginbook.importers.senders.fix.records import Instrument, RecordedSide, Records
from marginbook.infrastructure.journal import Journal

_COLUMNS = [
    "event_number",
    "row",
    "trade_id",
    "time",
    "instrument",
    "source",
    "quantity",
    *PARTIES.values(),
]


def consult_ledger(journal: Journal, tables: Sequence[Table]) -> None:
    logs: list[Log] = []
    for table in tables:
        if table.consult:
            table.consult(logs)
    if logs:
        read_together(logs, LedgerRecords(journal, logs[0].trade_source))


class LedgerRecords(Records):
    def __init__(self, journal: Journal, source: str | None) -> None:
        self._journal = journal
        self._source = source
        self._names = Names(journal.market())

    def instrument(self, text: str, on: dt.date) -> Instrument | None:
        code = self._names.find_code(text, on)
        if code is None:
            return None
        self._journal.adopt(self._names.used)
        self._names.used.clear()
        market = self._journal.market()
        known = instrument_of(market, code)
        instrument = Instrument(code, known.fee_currency(on), is_option=isinstance(known, Option))
        if lot_currency := known.lot_currency():
            value_date = value_dates(market, deal_terms(market, code, None, on), on, None)[0]
            pair = lot_currency, known.price_currency()[0]
            return instrument._replace(currencies=pair, value_date=value_date)
        months = set()
        if month := month_of(code):
            months.add(month)
            with suppress(RuleError):  # the trade's own checks ask for a listing that is missing
                months.add(contract_on(market, code).dates().last_trading_day.replace(day=1))
        return instrument._replace(months=months)

    def option(self, text: str, on: dt.date) -> Instrument | None:
        code = self._names.find(text, on)
        self._journal.adopt(self._names.used)
        self._names.used.clear()
        contract = find_contract(self._journal.market(), code) if code else None
        if contract and not (contract.option or long_code_of(contract.code) or " : " in text):
            problem = f"it is a trade in an option, but names only {code}, which is a future"
            raise RuleError(problem, "Have the drop copy give PutOrCall (201) and the strike (202)")
        return (
            Instrument(contract.code, contract.terms.currency, is_option=True) if contract else None
        )

    def _is_fx(self, code: str) -> bool:
        return self._names.other_kind(code) is not None

    def sides(self, ids: Collection[str], days: Collection[dt.date]) -> list[RecordedSide]:
        named = pl.col("plain_id").is_in(pl.Series(list(ids), dtype=pl.String).implode())
        wanted = named & pl.col("source").cast(pl.String).eq_missing(self._source)
        found = []
        for day in sorted(self._journal.market().trade_days.intersection(days)):
            trades = self._journal.trading_day(day)
            voids = {void.voided for void in trades.voids(LATEST)}
            for frame in unpacked(trades.batches_at(LATEST), _COLUMNS):
                rows = frame.with_columns(plain_id=plain_ids(frame["trade_id"])).filter(wanted)
                found += [
                    RecordedSide(
                        trade_id=row["plain_id"],
                        day=day,
                        time=row["time"],
                        instrument=row["instrument"],
                        side=side,
                        account=row[party],
                        stands=(row["event_number"], row["row"], row["trade_id"], side)
                        not in voids,
                        contracts=None if self._is_fx(row["instrument"]) else row["quantity"],
                    )
                    for side, party in PARTIES.items()
                    for row in rows.filter(is_member(party)).iter_rows(named=True)
                ]
        return found
