"""Clearing one day: from yesterday's book and today's facts to today's results."""

import datetime as dt
from collections.abc import Iterator, Mapping
from decimal import Decimal

import polars as pl

from marginbook.domain.basics.money import plain, to_hundredths
from marginbook.domain.basics.results import (
    Book,
    DayResult,
    gathered,
    magnitude,
    netted,
    prove_within_bounds,
    table,
)
from marginbook.domain.clearing import registers
from marginbook.domain.clearing.editions import sealed_detail
from marginbook.domain.facts import FxInstrument, Nomination
from marginbook.domain.futures.breaches import futures_breaches, margin_calls
from marginbook.domain.futures.contracts import contract_on
from marginbook.domain.futures.delivery import deliver, delivery_rate
from marginbook.domain.futures.marks import Mark, last_set, mark_contract
from marginbook.domain.futures.positions import variation_margin
from marginbook.domain.futures.settlement import previous_clearing_day
from marginbook.domain.fx.deals import FIXING_SOURCES, deal_price
from marginbook.domain.fx.obligations import ladder, weighted_rates
from marginbook.domain.market.derived import Needs
from marginbook.domain.market.market import Market

_INSTRUMENT, _POSITION = pl.col("instrument"), pl.col("position")


def held_contracts(book: Book) -> set[str]:
    return set(book.positions["instrument"].unique())


def has_business(market: Market, book: Book, day: dt.date) -> bool:
    """Whether the day has a trade, cash, a value date or a position to mark."""
    return bool(
        market.traded(day)
        or market.has_entries(day)
        or (book.unsettled["value_date"] == day).any()
        or any(
            contract_on(market, code, day).clears_on(day) for code in sorted(held_contracts(book))
        )
    )


def clear_day(market: Market, book: Book, day: dt.date, edition: int) -> DayResult:
    """The whole day, or MissingDataError with all that it lacks."""
    fx_codes = market.traded_fx(day)
    contracts = sorted(held_contracts(book) | market.traded(day) - fx_codes)
    marks = _marks(market, day, contracts, fx_codes)

    vm = variation_margin(market, day, marks, book.positions)
    deliveries, breaches = _deliveries(market, day, marks, vm)
    breaches += futures_breaches(market, day, marks, book.positions)
    notices = list(_notices(market, marks, vm))
    if executed := [code for code, mark in marks.items() if mark.executes]:
        vm = vm.with_columns(
            position=pl.when(_INSTRUMENT.is_in(executed)).then(0).otherwise(_POSITION)
        )
    positions = vm.filter(_POSITION != 0).drop("vm_hundredths")
    if resting := [code for code in contracts if code not in marks]:
        positions = gathered(
            "positions", [positions, book.positions.filter(_INSTRUMENT.is_in(resting))]
        )
    marks_table = _marks_table(market, day, contracts, marks, positions)

    new_deals = ladder(market, day, fx_codes)
    owed = [book.unsettled, new_deals]
    prove_within_bounds(day, sum(magnitude(frame["amount_hundredths"]) for frame in owed))
    unsettled = netted(owed)
    cash = registers.cash_movements(market, day)
    fx = registers.fx_movements(unsettled.filter(pl.col("value_date") <= day))
    balances = registers.moved(
        day, book.balances, pl.concat([cash, registers.vm_movements(vm, marks_table), fx])
    )
    collateral = registers.collateral_movements(day, balances, positions, marks_table)
    balances = registers.moved(day, balances, collateral)
    if has_business(market, book, day):
        breaches.append(margin_calls(balances))
    _check_double_entry(balances)

    return DayResult(
        day=day,
        marks=marks_table,
        vm=vm,
        movements=gathered("movements", [cash, fx, collateral]),
        breaches=gathered("breaches", (_as_sealed(edition, frame) for frame in breaches)),
        deliveries=gathered("deliveries", deliveries),
        ladder=new_deals,
        fx_rates=weighted_rates(market, day, fx_codes),
        book=Book(positions, balances, unsettled.filter(pl.col("value_date") > day)),
        notices=tuple(notices),
    )


def _marks(
    market: Market, day: dt.date, contracts: list[str], fx_codes: set[str]
) -> dict[str, Mark]:
    """The marks of the contracts that clear today, once the day is known to lack nothing."""
    needs = Needs(day)
    marks = {}
    for contract in (contract_on(market, code, day) for code in contracts):
        code = contract.code
        if contract.clears_on(day) and (mark := needs.get(mark_contract, market, contract, day)):
            marks[code] = mark
        if day >= contract.dates().execution_day and market.of_contract(Nomination, code):
            needs.get(delivery_rate, market, contract)
    for code in sorted(fx_codes):
        instrument = market.having(FxInstrument, code)[0].fact
        if instrument.kind in FIXING_SOURCES:
            needs.get(deal_price, market, instrument, day, None)
    needs.raise_any()
    return marks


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


def _marks_table(
    market: Market,
    day: dt.date,
    contracts: list[str],
    marks: Mapping[str, Mark],
    positions: pl.DataFrame,
) -> pl.DataFrame:
    """A row for each contract in play, also for one whose own exchange is closed today."""
    longer_side = pl.max_horizontal(_POSITION.clip(0).sum(), -_POSITION.clip(None, 0).sum())
    open_interest = dict(positions.group_by("instrument").agg(longer_side).rows())
    rows = []
    for code in contracts:
        contract = contract_on(market, code, day)
        margin = last_set(market, contract, "initial_margin", day)
        figures: list[Decimal | None] = [None] * 4
        if mark := marks.get(code):
            price, final_price = mark.settlement.price.value, mark.settlement.final_price
            figures = [price, mark.rate, mark.tick_value.value, final_price]
        rows.append(
            (
                code,
                contract.terms.currency,
                day if mark else previous_clearing_day(market, code, day),
                *(None if figure is None else plain(figure) for figure in figures),
                to_hundredths(margin.value) if margin else 0,
                open_interest.get(code, 0),
            )
        )
    return table("marks", rows)


def _as_sealed(edition: int, breaches: pl.DataFrame) -> pl.DataFrame:
    details = [sealed_detail(edition, figures) for figures in breaches["detail"].to_list()]
    return breaches.with_columns(detail=pl.Series(details, dtype=pl.String))


def _check_double_entry(balances: pl.DataFrame) -> None:
    totals = balances.group_by("currency").agg(pl.col("balance_hundredths").sum())
    if (totals["balance_hundredths"] != 0).any():
        raise AssertionError(f"Balances do not sum to zero: {totals.rows()}")
