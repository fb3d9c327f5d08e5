"""Clearing one day: from yesterday's book and today's facts to today's results."""

import datetime as dt
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from contextlib import suppress

import polars as pl

from marginbook.domain.basics.errors import MissingDataError
from marginbook.domain.basics.netting import FEW_ROWS, MANY_ROWS, netted, rows_where
from marginbook.domain.basics.results import (
    Book,
    DayResult,
    gathered,
    magnitude,
    prove_within_bounds,
    table,
)
from marginbook.domain.clearing import registers
from marginbook.domain.clearing.editions import first_wording
from marginbook.domain.clearing.fees import fee_movements
from marginbook.domain.clearing.marks_table import marks_table_of
from marginbook.domain.facts import FxInstrument, MarginRequirement, Nomination
from marginbook.domain.instruments.futures.breaches import futures_breaches, margin_calls
from marginbook.domain.instruments.futures.contracts import contract_on
from marginbook.domain.instruments.futures.delivery import deliver, delivery_rate
from marginbook.domain.instruments.futures.entries import (
    after_transfers,
    entered_contracts,
    transfer_breaches,
    transferred_contracts,
    with_unmarked,
)
from marginbook.domain.instruments.futures.marks import Mark, mark_contract
from marginbook.domain.instruments.futures.positions import TradeTotals, variation_margin
from marginbook.domain.instruments.futures.settlement import (
    previous_price,
    price_in_force,
)
from marginbook.domain.instruments.fx.deals import FIXING_SOURCES, deal_price
from marginbook.domain.instruments.fx.obligations import ladder, weighted_rates
from marginbook.domain.market.derived import Derived, Needs
from marginbook.domain.market.market import Market

_INSTRUMENT, _POSITION = pl.col("instrument"), pl.col("position")


def held_contracts(book: Book) -> set[str]:
    codes = book.positions["instrument"]
    return set((codes.unique() if len(codes) > FEW_ROWS else codes).to_list())


def has_business(market: Market, book: Book, day: dt.date) -> bool:
    """Whether the day has a trade, an entry such as cash, a value date or a position to mark."""
    return bool(
        market.traded(day)
        or market.has_entries(day)
        or (book.unsettled["value_date"] == day).any()
        or any(
            contract_on(market, code, day).clears_on(day) for code in sorted(held_contracts(book))
        )
    )


def prepare_day(market: Market, day: dt.date, totals: TradeTotals, pool: Executor) -> None:
    """A day's trades need no book to be valued, so that can begin while the day before clears."""
    if day in market.trade_days and market.history.trading_day(day).count(market.at) > MANY_ROWS:
        futures = sorted(market.traded(day) - market.traded_fx(day))
        with suppress(MissingDataError):  # clearing the day will tell all that it lacks
            totals.begin(market, day, _marks(market, day, futures, set())[0], pool)


def clear_day(
    market: Market, book: Book, day: dt.date, edition: int, totals: TradeTotals | None = None
) -> DayResult:
    """The whole day, or MissingDataError with all that it lacks."""
    business = has_business(market, book, day)
    if not business and edition > 2:
        # It is sealed for being the last day, or its business was taken back. Another ledger of
        # the same facts may have passed over it, so it must change nothing.
        return DayResult.idle(day, book)
    fx_codes = market.traded_fx(day)
    active = held_contracts(book) | market.traded(day) - fx_codes
    active |= transferred_contracts(market, day)
    contracts = sorted(active | entered_contracts(market, day))
    marks, unmarked = _marks(market, day, sorted(active), fx_codes)

    carried = after_transfers(market, day, book.positions)
    vm = variation_margin(market, day, marks, carried, totals or TradeTotals())
    vm = with_unmarked(market, day, vm, carried, unmarked)
    deliveries, breaches = _deliveries(market, day, marks, vm)
    breaches += futures_breaches(market, day, marks, carried)
    breaches += transfer_breaches(market, day, vm)
    notices = list(_notices(market, marks, vm))
    if executed := [code for code, mark in marks.items() if mark.executes]:
        vm = vm.with_columns(
            position=pl.when(_INSTRUMENT.is_in(executed)).then(0).otherwise(_POSITION)
        )
    positions = rows_where(vm["account", "instrument", "position"], vm["position"] != 0)
    if resting := [code for code in contracts if code not in marks and code not in unmarked]:
        positions = gathered(
            "positions", [positions, book.positions.filter(_INSTRUMENT.is_in(resting))]
        )
    marks_table = marks_table_of(market, day, contracts, marks, unmarked, positions)

    new_deals = ladder(market, day, fx_codes) if fx_codes else table("ladder")
    settled, unsettled = _settle_fx(day, book.unsettled, new_deals)
    money = [registers.entered_movements(market, day), settled, *fee_movements(market, day)]
    balances = registers.moved(
        day, book.balances, pl.concat([*money, registers.vm_by_account(vm, marks_table)])
    )
    # Up to edition 2 a day with no business took collateral, unless a requirement had been stated.
    if business or (market.next_entry_day(MarginRequirement, None) or day) >= day:
        money.append(registers.collateral_movements(market, day, balances, positions, marks_table))
        balances = registers.moved(day, balances, money[-1])
    if business:
        breaches.append(margin_calls(balances))
    _check_double_entry(balances)

    return DayResult(
        day=day,
        marks=marks_table,
        vm=vm,
        movements=gathered("movements", money),
        breaches=gathered("breaches", (_as_sealed(edition, frame) for frame in breaches)),
        deliveries=gathered("deliveries", deliveries),
        ladder=new_deals,
        fx_rates=weighted_rates(market, day, fx_codes) if fx_codes else table("fx_rates"),
        book=Book(positions, balances, unsettled),
        notices=tuple(notices),
    )


def _settle_fx(day: dt.date, *owed: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The movements of the obligations that are due, and the obligations that are left."""
    if not any(frame.height for frame in owed):
        return table("movements"), table("unsettled")
    prove_within_bounds(day, sum(magnitude(frame["amount_hundredths"]) for frame in owed))
    net, due = netted(owed), pl.col("value_date") <= day
    return registers.fx_movements(net.filter(due)), net.filter(~due)


def _marks(
    market: Market, day: dt.date, contracts: list[str], fx_codes: set[str]
) -> tuple[dict[str, Mark], dict[str, Derived]]:
    """The marks of the contracts that clear today, once the day is known to lack nothing.

    With them come the prices of those that have an opening or a transfer, but no VM to work out.
    """
    needs = Needs(day)
    marks, unmarked = {}, {}
    for contract in (contract_on(market, code, day) for code in contracts):
        code = contract.code
        if contract.clears_on(day) and (mark := needs.get(mark_contract, market, contract, day)):
            marks[code] = mark
        if day >= contract.dates().execution_day and market.of_contract(Nomination, code):
            needs.get(delivery_rate, market, contract)
    for code in sorted(transferred_contracts(market, day)):
        needs.get(previous_price, market, code, day)
    for code in sorted(entered_contracts(market, day) - marks.keys()):
        if price := needs.get(price_in_force, market, code, day):
            unmarked[code] = price
    for code in sorted(fx_codes):
        instrument = market.having(FxInstrument, code)[0].fact
        if instrument.kind in FIXING_SOURCES:
            needs.get(deal_price, market, instrument, day, None)
    needs.raise_any()
    return marks, unmarked


def _deliveries(
    market: Market, day: dt.date, marks: Mapping[str, Mark], vm: pl.DataFrame
) -> tuple[list[pl.DataFrame], list[pl.DataFrame]]:
    delivered = [
        deliver(
            market,
            mark,
            day,
            dict(vm.filter(code == _INSTRUMENT).select("account", "position").rows()),
        )
        for code, mark in marks.items()
        if mark.executes and mark.contract.terms.delivery_days is not None
    ]
    return [deliveries for deliveries, _ in delivered], [breaches for _, breaches in delivered]


def _notices(market: Market, marks: Mapping[str, Mark], vm: pl.DataFrame) -> Iterator[str]:
    for code, mark in marks.items():
        if mark.settlement.price.notice:
            yield mark.settlement.price.notice
        if mark.executes and (nominations := market.of_contract(Nomination, code)):
            sellers = vm.filter(code == _INSTRUMENT, _POSITION < 0)["account"]
            for account in sorted({n.fact.account for n in nominations} - set(sellers)):
                yield f"{code}: {account} has no short position, so its nominations are left out."


def _as_sealed(edition: int, breaches: pl.DataFrame) -> pl.DataFrame:
    if edition > 1:
        return breaches
    details = list(map(first_wording, breaches["detail"].to_list()))
    return breaches.with_columns(detail=pl.Series(details, dtype=pl.String))


def _check_double_entry(balances: pl.DataFrame) -> None:
    currencies, amounts = balances["currency"], balances["balance_hundredths"]
    for currency in set(currencies.to_list()):
        if total := amounts.filter(currencies == currency).sum():
            raise AssertionError(f"Balances do not sum to zero: {total} hundredths of {currency}")
