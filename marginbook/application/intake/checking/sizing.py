"""Bringing the units and amounts of a chunk's FX rows to lots."""

import datetime as dt
from decimal import Decimal
from functools import cache

import polars as pl

from marginbook.application.intake.checking.batch_validator import BatchValidator
from marginbook.application.intake.checking.earlier_readings import keep_earlier_size
from marginbook.application.intake.checking.lot_changes import lot_changes_due
from marginbook.domain.admission.currencies import check_price_currency, check_units_currency
from marginbook.domain.basics.errors import RuleError
from marginbook.domain.basics.money import optional
from marginbook.domain.facts import Trade
from marginbook.domain.facts.cells import spell
from marginbook.domain.facts.columns import columns_of
from marginbook.domain.instruments.fx.fx import settling
from marginbook.domain.instruments.fx.sizes import lots_of
from marginbook.domain.instruments.kinds import instrument_of
from marginbook.infrastructure.journal import Journal

_FIGURES = ["units", "amount", "counted_in", "likely_amount", "price", "base_rate"]
_IN_CURRENCY = pl.col("in_currency")  # a lot of the row's instrument is an amount of a currency
_SIZE = {"quantity": pl.Int64(), "mode": pl.Categorical(), "lot": pl.Categorical()}


class Sizing:
    def __init__(self, journal: Journal, amend: bool) -> None:
        self._journal = journal
        self._amend = amend
        self._counts_currency = cache(self._prepare)
        self._lots = cache(lambda *row: lots_of(journal.market(), *row))

    def size(self, batch: BatchValidator) -> None:
        batch.derive(["instrument", "date"], self._counts_currency, {"in_currency": pl.Boolean})
        if "price_currency" in batch.frame or "units_currency" in batch.frame:
            batch.derive(["instrument", "price_currency", "units_currency"], self._currencies, {})
        self._to_lots(batch)
        if "settles" in batch.frame and batch.sift():
            batch.frame = batch.frame.with_columns(settles=pl.when(_IN_CURRENCY).then("settles"))
            inputs = ["instrument", "date", "mode", "value_date", "settles"]
            batch.derive(inputs, self._value_date, {"value_date": pl.Categorical()})

    def _to_lots(self, batch: BatchValidator) -> None:
        sized = _IN_CURRENCY & pl.any_horizontal(map(batch.filled, _FIGURES[:4]))
        if not batch.frame.select(sized.any()).item():
            return
        # Other rows' figures are kept from the rule, since nearly all of them are distinct.
        figures = {f"fx_{c}": pl.when(sized).then(c) for c in _FIGURES if c in batch.frame}
        stated = pl.col("quantity") if "quantity" in batch.frame else pl.lit(None, pl.Int64)
        batch.frame = batch.frame.with_columns(**figures, stated_quantity=stated)
        inputs = ["instrument", "date", "mode", "quantity", *(f"fx_{c}" for c in _FIGURES)]
        batch.derive(inputs, self._sized, _SIZE)
        if batch.sift():
            self._like_the_others(batch, sized)
        if batch.sift():
            keep_earlier_size(self._journal, batch, self._amend)

    def _like_the_others(self, batch: BatchValidator, sized: pl.Expr) -> None:
        """Where rows prove that the column counts units, one with no amount may count them too."""
        is_proved = pl.col("lot").is_not_null() & ~batch.filled("units")
        is_changed = pl.col("quantity") != pl.col("stated_quantity")
        in_units = is_proved & (is_changed | (pl.col("lot").cast(pl.String) == "1"))
        unproved = _IN_CURRENCY & ~sized & pl.col("quantity").is_not_null()
        if batch.frame.select((is_proved & is_changed).any() & unproved.any()).item():
            is_sure = in_units.sum() == is_proved.sum()
            batch.frame = batch.frame.with_columns(others_agree=pl.when(unproved).then(is_sure))
            inputs = ["instrument", "date", "mode", "quantity", "lot", "others_agree"]
            batch.derive(inputs, self._likewise, _SIZE)

    def _likewise(
        self,
        code: str,
        day: dt.date,
        mode: str | None,
        quantity: int,
        lot: str | None,
        others_agree: bool | None,
    ) -> tuple[object, ...]:
        if others_agree is None:
            return quantity, mode, lot
        why = "other rows' amounts show that theirs do"
        size = self._lots(code, day, mode).likely_units(quantity, why, others_agree)
        return size.quantity, size.mode, spell(size.lot), size.warning

    def _prepare(self, code: str, day: dt.date) -> tuple[bool]:
        self._journal.adopt(lot_changes_due(self._journal.market(), code, day))
        return (instrument_of(self._journal.market(), code).lot_currency() is not None,)

    def _currencies(self, code: str, price: str | None, units: str | None) -> tuple[object]:
        market = self._journal.market()
        if units:
            check_units_currency(market, code, units)
        return (price and check_price_currency(market, code, price, "price"),)

    def _sized(
        self, code: str, day: dt.date, mode: str | None, quantity: int | None, *figures: str | None
    ) -> tuple[object, ...]:
        units, amount, counted_in, likely_amount, price, base_rate = figures
        if not (units or amount or counted_in or likely_amount):
            return quantity, mode, None
        size = self._lots(code, day, mode).size(
            quantity,
            _number("units", units, needed=quantity is None),
            _number("amount", amount, needed=False),
            optional(price),
            optional(base_rate),
            counted_in,
            optional(likely_amount),
        )
        return size.quantity, size.mode, spell(size.lot), size.warning

    def _value_date(
        self, code: str, day: dt.date, mode: str | None, given: str | None, settles: str | None
    ) -> tuple[object, ...]:
        if given or not settles:
            return (given,)
        value_date, warning = settling(self._journal.market(), code, day, mode, settles)
        return spell(value_date), warning


def _number(column: str, text: str | None, needed: bool) -> Decimal | None:
    """Beside a quantity, a column of this name may hold words, such as "lots" or "n/a"."""
    try:
        number: Decimal | None = columns_of(Trade)[column].value(text)
    except RuleError:
        if needed:
            raise
        return None
    return number
