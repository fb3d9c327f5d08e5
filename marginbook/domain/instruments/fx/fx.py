"""FX and metals as an instrument: a deal leaves no position, and is paid on its value dates."""

import datetime as dt
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from operator import attrgetter
from typing import ClassVar

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.basics.faults import RowWarning
from marginbook.domain.basics.money import plain
from marginbook.domain.facts import Fixing, FxInstrument, cells
from marginbook.domain.instruments.fx.deals import (
    FIXING_SOURCES,
    FX_CALENDAR,
    METALS,
    Deal,
    fixing_for,
    settlement_calendar,
    value_dates,
)
from marginbook.domain.instruments.fx.terms import Terms, deal_terms
from marginbook.domain.instruments.instrument import Admission, Holding, Payment, require_open
from marginbook.domain.instruments.price_grid import PriceGrid
from marginbook.domain.log.events import TradeRow
from marginbook.domain.log.fact_sheet import add
from marginbook.domain.market.derived import Derived, if_known
from marginbook.domain.market.market import Market
from marginbook.domain.market.rates import fixings_of

FEE_CURRENCY = "RUB"
_LIST_YEAR = 2019
_deal_of = attrgetter(*Deal._fields)


@dataclass(slots=True)
class FxHolding(Holding):
    # By deal and by its number of lots, since each trade is rounded by itself.
    deals: dict[tuple[Deal, int], int] = field(default_factory=dict)

    def _count_terms(self, trade: TradeRow, sign: int) -> None:
        add(self.deals, (Deal._make(_deal_of(trade)), trade.quantity), sign)

    def size(self) -> int:
        return len(self.deals)

    def payments(self, market: Market, day: dt.date) -> Iterator[Payment]:
        for (deal, lots), times in self.deals.items():
            for leg in deal.legs(market, day):
                for currency, amount in leg.amounts(lots).items():
                    yield Payment(leg.value_date, currency, times * amount)


@dataclass(frozen=True, slots=True)
class Fx:
    HOLDING: ClassVar[type[Holding]] = FxHolding

    market: Market
    code: str

    def is_defined(self) -> bool:
        return bool(self.market.having(FxInstrument, self.code))

    def admit(
        self, day: dt.date, mode: str | None, value_date: dt.date | None, names_ccp: bool
    ) -> Admission:
        terms = deal_terms(self.market, self.code, mode, day)
        require_open(self.market, FX_CALENDAR, day)
        _check_value_date(self.market, terms, day, value_date, names_ccp)
        row = terms.instrument
        grid = PriceGrid(row.kind, row.tick, row.base_precision, row.final_precision)
        return Admission(row.mode, value_date, grid, _aged_lot(terms, day))

    def price_currency(self) -> tuple[str, bool]:
        return self._any_mode().counter_currency, True

    def lot_currency(self) -> str:
        return self._any_mode().lot_currency

    def fee_currency(self, day: dt.date) -> str:
        return FEE_CURRENCY

    def settlement_currency(self, day: dt.date) -> str:
        return self._any_mode().counter_currency

    def contract_value(self, day: dt.date, deal: Deal) -> Fraction:
        """A swap's is that of its near leg."""
        return Fraction(deal.legs(self.market, day)[0].value(lots=1))

    def rates_used(self, day: dt.date) -> list[Fixing]:
        return fixings_of(if_known(self.fixing, day))

    def fixing(self, day: dt.date) -> Derived | None:
        """The rate of that day's deals, if they carry no price."""
        row = self._any_mode()
        return fixing_for(self.market, row, day) if row.kind in FIXING_SOURCES else None

    def _any_mode(self) -> FxInstrument:
        """All modes of a code agree in their kind and their currencies."""
        return self.market.having(FxInstrument, self.code)[0].fact


def _check_value_date(
    market: Market, terms: Terms, day: dt.date, given: dt.date | None, names_ccp: bool
) -> None:
    if given and given < day:
        raise RuleError("the value date is before the trade date", "Check both", "value_date")
    instrument, near = terms.instrument, value_dates(market, terms, day, given)[0]
    if instrument.days == 0 and near != day and not (given or terms.value_date or names_ccp):
        currencies = instrument.lot_currency, instrument.counter_currency
        closed = [c for c in currencies if not settlement_calendar(market, c).is_open(day)]
        raise RuleError(
            f"T+0 is not traded on {day}, which is closed for {' and '.join(closed)}",
            "Check the date and the currency's calendar; only the CCP's own trades roll",
            "date",
        )


def _aged_lot(terms: Terms, day: dt.date) -> RowWarning | None:
    """MOEX has cut the lots of metals since its list, on dates that are not all known."""
    instrument = terms.instrument
    is_old = terms.is_built_in and (instrument.from_ or dt.date.min).year <= _LIST_YEAR
    if not (is_old and instrument.lot_currency in METALS and day.year > _LIST_YEAR):
        return None
    code = instrument.instrument
    return RowWarning(
        "old lot",
        f"a lot of {code} is taken as {plain(instrument.lot)} g, from MOEX's list of April "
        f"{_LIST_YEAR}, and the lots of metals have changed since",
        "Import the day's ISS securities file, or an fx-terms table: "
        f"date,instrument,mode,lot / <first day>,{code},{instrument.mode},<grams>",
        "instrument",
    )


def settling(
    market: Market, code: str, day: dt.date, mode: str | None, settles: str
) -> tuple[dt.date | None, RowWarning | None]:
    """A sender's settlement date as a deal's value date: none, where the terms give the same."""
    dates = value_dates(market, deal_terms(market, code, mode, day), day, None)
    with suppress(RuleError):
        if (stated := cells.day(settles)) in dates:
            return None, None
        if stated >= day and len(dates) == 1:
            return stated, None
    due = " and ".join(map(str, dates))
    problem = f"its settlement date, {settles}, is not used: the deal settles on {due}"
    return None, RowWarning(
        "settles", problem, "To book another date, give `value_date`", "settles"
    )
