"""Checking a chunk of trades and bringing it to its stored form, with no Python object per row."""

import datetime as dt
from functools import cache, partial

import polars as pl

from marginbook.application.intake.checking import early_refusal
from marginbook.application.intake.checking.accounts import check_traders
from marginbook.application.intake.checking.batch_validator import BatchValidator
from marginbook.application.intake.checking.exercise_rows import ExerciseRows
from marginbook.application.intake.checking.own_figures import OwnFigures
from marginbook.application.intake.checking.placing import Placing
from marginbook.application.intake.checking.sizing import Sizing
from marginbook.domain.admission.trade_cells import (
    CONTROL_CHARACTER,
    check_fees,
    check_id,
    check_parties,
    check_quantity,
)
from marginbook.domain.basics.errors import RuleError
from marginbook.domain.basics.faults import Faults
from marginbook.domain.basics.money import optional
from marginbook.domain.basics.results import shaped
from marginbook.domain.facts import Trade, cells
from marginbook.domain.facts.columns import Column, columns_of
from marginbook.domain.instruments.kinds import instrument_of
from marginbook.domain.instruments.price_grid import PriceGrid
from marginbook.domain.log.trading_day import FEES, PARTIES, TRADE_SCHEMA, is_member
from marginbook.importers import Table
from marginbook.infrastructure.journal import Journal

# A trade as it is stored, and what an import still needs to know of it.
ARRIVING_SCHEMA = pl.Schema(
    {
        **TRADE_SCHEMA,
        "date": pl.Date(),
        "dated": pl.Boolean(),  # the row gave its trading day
        "stated": pl.Date(),  # the date that the row shows, in `date` or else in `time`
        "action": pl.Categorical(),
        "side": pl.Categorical(),
        "replaces": pl.String(),
        "trade_id_number": pl.UInt64(),  # if it is one
    }
)
_TYPED = {"quantity": pl.Int64(), "date": pl.Date()}
# These differ in nearly every row, so later steps read only what they must of them.
_UNIQUE = ("trade_id", "replaces", "time", "units", "amount")
_PLAIN_NAME = r"^[!-~]{1,50}$"
# Cells that are written as they are stored. These may be very many, so only others go to the rule.
_AS_STORED = {
    "price": r"^-?(0|[1-9][0-9]{0,13})\.[0-9]{0,13}[1-9]$|^-?[1-9][0-9]{0,13}$",
    **dict.fromkeys(("instrument", "buyer", "seller", "account"), _PLAIN_NAME),
}
_FIT_ID = pl.lit("1")


class TradeRows:
    def __init__(self, journal: Journal, faults: Faults, amend: bool = False) -> None:
        self._journal = journal
        self._faults = faults
        self._placing = Placing(journal)
        self._sizing = Sizing(journal, amend)
        self._exercises = ExerciseRows(journal)
        self._own = OwnFigures(journal, faults)
        self._grids: dict[PriceGrid, int] = {}
        self._admission = cache(self._admitted)
        # Later chunks repeat the values of the first.
        self._cell_rules = {
            name: cache(partial(_cell, column, name in _TYPED))
            for name, column in columns_of(Trade).items()
            if name not in _UNIQUE
        }

    def checked(self, chunk: pl.DataFrame, table: Table) -> pl.DataFrame:
        """The sound rows, in ARRIVING_SCHEMA."""
        batch = BatchValidator(chunk, table.file, self._faults)
        steps = (
            self._placing.place,
            partial(self._exercises.leave_out, table=table),
            self._sizing.size,
            self._admit,
            partial(self._own.check, file=table.file),
        )
        for step in (self._read_cells, _read_parties, _read_fees, *steps, self._check_traders):
            if batch.sift():
                step(batch)
        return _sound_rows(batch)

    def admitted(self, trades: pl.DataFrame, file: str) -> pl.DataFrame:
        """The rows that may stand under today's terms. They have their trading days already."""
        batch = BatchValidator(trades, file, self._faults)
        self._admit(batch)
        return _sound_rows(batch)

    def _check_traders(self, batch: BatchValidator) -> None:
        check_traders(self._journal.market(), batch)

    def _read_cells(self, batch: BatchValidator) -> None:
        for name, rule in self._cell_rules.items():
            if name in batch.frame:
                batch.frame = batch.frame.cast({name: pl.Categorical()})
                outputs = {name: _TYPED.get(name, pl.Categorical())}
                unreadable = partial(early_refusal.unreadable, columns_of(Trade)[name])
                text, as_stored = pl.col(name).cast(pl.String), None
                if pattern := _AS_STORED.get(name):
                    as_stored = text.str.contains(pattern) & ~text.is_in([cells.CCP, cells.BANK])
                batch.derive([name], rule, outputs, unreadable, as_stored)
        _check_ids(batch)

    def _admit(self, batch: BatchValidator) -> None:
        batch.check(check_quantity, batch.filled("quantity"), batch.has_action("cancel"))
        names_ccp = pl.any_horizontal(pl.col("buyer", "seller") == cells.CCP).fill_null(False)
        batch.frame = batch.frame.with_columns(names_ccp=names_ccp)
        batch.derive(
            ["action", "instrument", "date", "mode", "value_date", "names_ccp"],
            self._admission,
            {"mode": pl.Categorical(), "value_date": pl.Categorical(), "grid": pl.UInt32},
        )
        if batch.sift():
            self._check_prices(batch)

    def _check_prices(self, batch: BatchValidator) -> None:
        grids, inputs = list(self._grids), ["grid", "price", "base_rate"]

        def check(grid: int | None, price: str | None, base_rate: str | None) -> None:
            if grid is not None:
                grids[grid].check(optional(price), optional(base_rate))

        if "price" not in batch.frame:
            batch.derive(inputs, check, {})
            return
        free = pl.Series([grid.free_decimals() for grid in grids], dtype=pl.UInt32)
        price = pl.col("price").cast(pl.String)
        point = price.str.find(".", literal=True)
        decimals = price.str.len_bytes() - (point + 1).fill_null(price.str.len_bytes())
        fits = (decimals <= pl.lit(free).gather("grid")) & ~batch.filled("base_rate")
        off_the_tick = partial(early_refusal.off_the_tick, grids)
        batch.derive(inputs, check, {}, off_the_tick, as_is=fits)

    def _admitted(
        self,
        action: str | None,
        code: str,
        day: dt.date,
        mode: str | None,
        value_date: str | None,
        names_ccp: bool,
    ) -> tuple[object, ...]:
        given = dt.date.fromisoformat(value_date) if value_date else None
        try:
            instrument = instrument_of(self._journal.market(), code)
            admission = instrument.admit(day, mode, given, names_ccp)
        except RuleError:
            if action == "cancel":  # a trade may be cancelled just because it can no longer stand
                return mode, value_date, None
            raise
        stored = admission.mode, cells.spell(admission.value_date)
        if action == "cancel":
            return *stored, None
        return *stored, self._grids.setdefault(admission.grid, len(self._grids)), admission.warning


def _sound_rows(batch: BatchValidator) -> pl.DataFrame:
    if not batch.sift():
        return pl.DataFrame(schema=ARRIVING_SCHEMA)
    return shaped(batch.frame, ARRIVING_SCHEMA)


def _check_ids(batch: BatchValidator) -> None:
    """Only the ids that may be unfit go to the rule, since nearly every id is distinct."""
    for name in ("trade_id", "replaces"):
        if name in batch.frame:
            text = pl.col(name).cast(pl.String)
            suspect = text.str.len_bytes() > cells.MAX_NAME_LENGTH
            numbers = batch.frame[name].cast(pl.String).cast(pl.UInt64, strict=False)
            batch.frame = batch.frame.with_columns(numbers.alias(f"{name}_number"))
            if numbers.has_nulls():
                suspect |= text.str.contains(CONTROL_CHARACTER)
            if name == "trade_id":
                suspect |= text.is_null()
            if batch.frame.select(suspect.any()).item():
                batch.check(partial(check_id, name), pl.when(suspect).then(text).otherwise(_FIT_ID))


def _cell(column: Column, typed: bool, text: str | None) -> tuple[object]:
    value = column.value(text)
    return (value if typed else cells.spell(value),)


def _read_parties(batch: BatchValidator) -> None:
    """Turn `account` and `side` into a buyer or a seller with no other side."""
    columns = "buyer", "seller", "account", "side"
    lacking = [name for name in columns if name not in batch.frame]
    batch.frame = batch.frame.with_columns(pl.lit(None).alias(name) for name in lacking)
    buyer, seller, account, side = map(batch.filled, columns)
    cancels = batch.has_action("cancel")
    only_ccp = buyer & seller & ~is_member("buyer") & ~is_member("seller")
    if "buyer" in lacking:  # so that a missing party is blamed on a column that the table has
        side = side | ~(account | seller | cancels)
    batch.check(check_parties, buyer, seller, account, side, only_ccp, cancels)
    if "account" not in lacking:
        batch.frame = batch.frame.with_columns(
            pl.when(pl.col("side") == name).then("account").otherwise(party).alias(party)
            for name, party in PARTIES.items()
        )


def _read_fees(batch: BatchValidator) -> None:
    """Give `fee` to the side that an account has. A zero fits any side, and says "no fee"."""
    columns = "fee", *FEES.values()
    if not any(column in batch.frame for column in columns):
        return
    fee, buyer_fee, seller_fee = given = [
        pl.col(name) if name in batch.frame else pl.lit(None, pl.Categorical()) for name in columns
    ]
    buyer, seller = map(is_member, PARTIES.values())
    batch.check(check_fees, *((each != "0").fill_null(False) for each in given), buyer, seller)
    paid = pl.when(fee != "0").then(fee)
    batch.frame = batch.frame.with_columns(
        buyer_fee=pl.when(buyer).then(pl.coalesce(paid.otherwise(buyer_fee), fee)),
        seller_fee=pl.when(seller).then(pl.coalesce(paid.otherwise(seller_fee), fee)),
    )
