"""A row's multiplier, amount and currency book nothing, but show what its sender took it for."""

import datetime as dt
from collections.abc import Mapping
from contextlib import suppress
from decimal import Context, Decimal
from functools import cache
from typing import Any

import polars as pl

from marginbook.application.intake.checking.batch_validator import BatchValidator
from marginbook.domain.basics.calendars import ONE_DAY
from marginbook.domain.basics.errors import RuleError
from marginbook.domain.basics.faults import Faults, RowWarning
from marginbook.domain.basics.money import plain
from marginbook.domain.facts import cells
from marginbook.domain.instruments.futures.contracts import find_contract
from marginbook.domain.instruments.futures.marks import tick_value_on
from marginbook.domain.instruments.kinds import instrument_of
from marginbook.domain.log.trading_day import FEES
from marginbook.domain.market.derived import if_known
from marginbook.domain.market.market import Market
from marginbook.infrastructure.journal import Journal

# An amount may include the fee. One in another currency is at the sender's own rate.
_NEAR, _NEAR_AT_A_RATE = Decimal("0.02"), Decimal("0.1")
_DAYS_TO_A_RATE = 7
_SHOWN = Context(prec=6)
_REMEDY = (
    "Check the code, the listing's tick value, and the units of the price and the quantity. If "
    "they are right, call the column harmless in a --profile"
)


class OwnFigures:
    def __init__(self, journal: Journal, faults: Faults) -> None:
        self._journal, self._faults = journal, faults
        self._points = cache(lambda code, day: _point_values(journal.market(), code, day))

    def check(self, batch: BatchValidator, file: str) -> None:
        if "multiplier" in batch.frame:
            batch.derive(["instrument", "date", "multiplier"], self._multiplier, {})
        if {"amount", "quantity", "price"} <= {*batch.frame.columns} and batch.frame[
            "amount"
        ].count():
            batch.frame = batch.frame.with_columns(point=_implied_point())
            batch.derive(["instrument", "date", "point"], self._amount, {})
        if "row_currency" in batch.frame:
            self._check_currency(batch, file)

    def _multiplier(self, code: str, day: dt.date, text: str | None) -> tuple[object]:
        points, given = self._points(code, day), _number(text)
        if not (points and given) or _fits(given, points):
            return (None,)
        problem = f"by the terms of {code}, a point of its price is worth {_shown(points)}"
        return (RowWarning("multiplier", problem, _REMEDY, "multiplier"),)

    def _amount(self, code: str, day: dt.date, point: Decimal | None) -> tuple[object]:
        points, contract = self._points(code, day), find_contract(self._journal.market(), code)
        # Some senders give the amount in points. With no rate, any other may be right too.
        if not (contract and points and point) or _fits(point, {**points, Decimal(1): _NEAR}):
            return (None,)
        if contract.terms.needs_rate and len(points) == 1:
            return (None,)
        problem = f"it is not quantity × price × {_shown(points)}, as the terms of {code} have it"
        return (RowWarning("amount", problem, _REMEDY, "amount"),)

    def _check_currency(self, batch: BatchValidator, file: str) -> None:
        """A plain currency may be that of the fee, of the price or of the account."""

        def usual(code: str, day: dt.date) -> tuple[str]:
            return (instrument_of(self._journal.market(), code).fee_currency(day),)

        has_fee = pl.any_horizontal(batch.filled(fee) for fee in FEES.values())
        in_doubt = has_fee & ~batch.filled("fee_currency") & ~batch.has_action("cancel")
        rows = BatchValidator(batch.frame.filter(in_doubt), file, self._faults)
        rows.derive(["instrument", "date"], usual, {"usual": pl.String})
        if rows.sift():
            odd = rows.frame.filter(pl.col("row_currency").cast(pl.String) != pl.col("usual"))
            for row, given, booked in odd["row", "row_currency", "usual"].head(1).rows():
                problem = f"it may be the fee's currency, but the fee is booked in {booked}"
                remedy = "In a --profile, name the column as `fee_currency`, or call it harmless"
                self._faults.guess(
                    "fee", RuleError(problem, remedy, "currency").at(file, row, given)
                )


def multiplier_warning(market: Market, listing: Mapping[str, Any], text: str) -> RowWarning | None:
    """What a listing leaves out of its terms is its product's."""
    known = find_contract(market, listing["instrument"])
    tick = listing.get("tick") or (known and known.terms.tick)
    value = listing.get("tick_value") or (known and known.terms.tick_value)
    if not (tick and value and (given := _number(text))) or _fits(given, {value / tick: _NEAR}):
        return None
    problem = (
        f"its multiplier of {text} makes a tick worth {plain(given * tick)}, not {plain(value)}"
    )
    return RowWarning("multiplier", problem, _REMEDY, "instrument")


def _point_values(market: Market, code: str, day: dt.date) -> dict[Decimal, Decimal]:
    """What a point of a future's price is worth in each of its currencies, and how nearly."""
    contract = find_contract(market, code)
    if not (contract and (tick := contract.terms.tick)):
        return {}
    days = (day - back * ONE_DAY for back in range(_DAYS_TO_A_RATE))
    valued = next(filter(None, (if_known(tick_value_on, market, contract, d) for d in days)), None)
    points = {valued[0].value / tick: _NEAR_AT_A_RATE} if valued else {}
    return points | ({contract.terms.tick_value / tick: _NEAR} if contract.terms.tick_value else {})


def _fits(figure: Decimal, points: Mapping[Decimal, Decimal]) -> bool:
    return any(abs(figure - point) <= point * share for point, share in points.items())


def _shown(points: Mapping[Decimal, Decimal]) -> str:
    return " or ".join(plain(_SHOWN.plus(point)) for point in points)


def _implied_point() -> pl.Expr:
    """The amount for one point of one contract. Rounded, it has few distinct values."""
    amount, price = (
        pl.col(name).cast(pl.String).cast(pl.Decimal(24, 8), strict=False).abs()
        for name in ("amount", "price")
    )
    size = pl.col("quantity") * price
    # A "volume" may well repeat the quantity.
    is_telling = (size > 0) & (amount != pl.col("quantity"))
    return (amount / pl.when(is_telling).then(size)).round_sig_figs(3)


def _number(text: str | None) -> Decimal | None:
    with suppress(RuleError):
        return cells.number(text or "")
    return None
