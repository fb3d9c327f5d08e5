"""Orders before they are booked: reading them as trades are read, and asking for their verdict."""

import datetime as dt
from collections import defaultdict
from collections.abc import Mapping, Sequence
from decimal import Decimal
from functools import cache, partial

from marginbook.application.intake.checking.one_trade import OneTrade, TermsLackingError
from marginbook.domain.basics.errors import RuleError, UsageError, shown
from marginbook.domain.facts import Trade
from marginbook.domain.instruments.kinds import instrument_of
from marginbook.domain.log.events import TradeRow
from marginbook.domain.log.trading_day import FEES, PARTIES
from marginbook.domain.market.market import Market
from marginbook.infrastructure.borrowed_terms import with_borrowed
from marginbook.infrastructure.journal import Journal
from marginbook.projections.live.dealings import LooseSums, sides_of
from marginbook.projections.live.quotes import Quotes
from marginbook.projections.live.tally import tally_of
from marginbook.projections.live.uncleared import Uncleared
from marginbook.projections.live.verdict import Order, Verdict, judge, no

Prices = Mapping[str, Decimal]


def what_if(journal: Journal, account: str, trades: Sequence[object], prices: Prices) -> Verdict:
    market, orders, faults = journal.market(), list[Order](), list[str]()
    for number, trade in enumerate(trades, 1):
        if not isinstance(trade, Trade):
            raise UsageError(f"An order must be a Trade, not {shown(trade)}.", argument="orders")
        try:
            market, (day, row) = _read(journal, market, trade)
        except RuleError as error:
            faults.append(str(error.at(f"Order {number}", None)))
            continue
        if account not in (row.buyer, row.seller):
            raise UsageError(f"Order {number} is not one of {account}.", argument="orders")
        orders.append((day, row))
    if faults:
        return no(*faults)
    done = _Done(journal, market, prices)
    for order in orders:
        done.count(order, 1)
    return done.judge(account, orders)


class FundsCheck:
    """Judges a writer's trades in turn. Those that pass count, until they are `written`."""

    def __init__(self, journal: Journal, prices: Prices) -> None:
        self._journal, self._prices = journal, prices
        self._done: _Done | None = None

    def refusal(self, order: Order, versions: Sequence[TradeRow]) -> str | None:
        """Why not, for a trade that is read already. `versions` stand under its key."""
        self._done = self._done or _Done(self._journal, self._journal.market(), self._prices)
        return self._refusal(self._done, order, versions)

    def refusal_of_import(self, trade: Trade) -> str | None:
        """For one that is recorded at once, if at all. Nothing may wait to be written."""
        journal = self._journal
        try:
            market, (day, row) = _read(journal, journal.market(), trade)
        except RuleError as error:
            return str(error)
        versions = [standing for _, standing in tally_of(journal, day).versions(row)]
        return self._refusal(_Done(journal, market, self._prices), (day, row), versions)

    def refusal_of_fee(self, trade: Trade) -> str | None:
        """For a trade that was sent again, and has just had its fee recorded."""
        journal = self._journal
        market, (_, row) = _read(journal, journal.market(), trade)
        payers = (getattr(row, PARTIES[side]) for side, fee in FEES.items() if getattr(row, fee))
        verdicts = (_Done(journal, market, self._prices).judge(payer, []) for payer in payers)
        return " ".join(reason for verdict in verdicts for reason in verdict.reasons) or None

    def written(self) -> None:
        self._done = None

    def _refusal(self, done: "_Done", order: Order, versions: Sequence[TradeRow]) -> str | None:
        day, row = order
        for side, party in PARTIES.items():  # a side that stands already counts once
            if any(getattr(version, party) for version in versions):
                row = row._replace(**{party: None, FEES[side]: None})  # type: ignore[arg-type]
        done.count((day, row), 1)
        accounts = dict.fromkeys(getattr(row, PARTIES[side]) for _, side in sides_of(row))
        verdicts = (done.judge(account, [(day, row)]) for account in accounts)
        if reasons := dict.fromkeys(reason for verdict in verdicts for reason in verdict.reasons):
            done.count((day, row), -1)
        return " ".join(reasons) or None


class _Done:
    """Orders that count as done, and the log as it would be with them."""

    def __init__(self, journal: Journal, market: Market, prices: Prices) -> None:
        self._by_day: dict[dt.date, LooseSums] = defaultdict(LooseSums)
        self._log = Uncleared.of(journal).counting(self._by_day, market)
        self._quotes_on = cache(partial(Quotes, self._log, prices=prices))

    def judge(self, account: str, orders: Sequence[Order]) -> Verdict:
        return judge(self._log, account, orders, self._quotes_on)

    def count(self, order: Order, times: int) -> None:
        day, row = order
        kind = instrument_of(self._log.market, row.instrument).HOLDING
        for _, side in sides_of(row):
            self._by_day[day].count(row, side, kind, times)


def _read(journal: Journal, market: Market, trade: Trade) -> tuple[Market, Order]:
    """The market may gain built-in terms, which only a booking would copy into the log."""
    if trade.action not in (None, "new") or trade.replaces:
        raise RuleError("only a new trade can be checked", "Give it to `record`", "action")
    try:
        day, row, _ = OneTrade.of(market).read(trade)
    except TermsLackingError as lacking:
        return _read(journal, with_borrowed(market, lacking.facts), trade)
    if day <= (journal.clearing().cleared_through or dt.date.min):
        raise RuleError(f"{day} is cleared", "Give a later day", "date")
    return market, (day, row)
