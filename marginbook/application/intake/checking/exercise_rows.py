"""The rows in which an exchange writes an exercise as trades. The ledger books its own."""

import datetime as dt
from decimal import Decimal
from functools import cached_property

import polars as pl

from marginbook.application.intake.checking.batch_validator import BatchValidator
from marginbook.application.option_names import OptionNames
from marginbook.domain.basics.faults import RowWarning
from marginbook.domain.facts import Exercise, FirstSeen
from marginbook.domain.instruments.futures.contracts import find_contract
from marginbook.domain.log.trading_day import FEES
from marginbook.importers import Table
from marginbook.infrastructure.journal import Journal

_FLAG = "from_exercise"
_FEE_LEFT_OUT = RowWarning(
    "fee of an exercise",
    "it records an exercise, and is left out with its fee",
    "Book the fee as cash, with CCP as its counter_account",
    "fee",
)


class ExerciseRows:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal

    def leave_out(self, batch: BatchValidator, table: Table) -> None:
        """In a ledger that does not keep the option, such a row is all that opens the future."""
        if _FLAG not in batch.frame or not batch.frame[_FLAG].count():
            return
        inputs = [_FLAG, "instrument", "date", "price", "buyer", "seller"]
        batch.derive(inputs, self._is_ours, {"is_ours": pl.Boolean})
        ours = batch.frame["is_ours"] & ~batch.frame.select(batch.has_action("cancel")).to_series()
        notice = "Rows that record an exercise are left out, since clearing books it"
        table.count_left_out(int(ours.sum()), notice)
        fees = (pl.col(fee) != "0" for fee in FEES.values() if fee in batch.frame)
        if (paid := batch.frame.filter(ours, pl.any_horizontal(False, *fees))).height:
            batch.warn(paid["row"], _FEE_LEFT_OUT)
        batch.frame = batch.frame.filter(~ours)

    def _is_ours(
        self, flag: str | None, code: str, day: dt.date, price: str | None, *parties: str | None
    ) -> tuple[object, ...]:
        market = self._journal.market()
        if not (flag and flag.lower() not in ("no", "0") and (own := find_contract(market, code))):
            return (False,)
        listed = [own] if own.option else self._names.on_future(code, Decimal(price or 0))
        kept = [
            option
            for option in listed
            if market.get(FirstSeen, option.code) and day <= option.dates().execution_day
        ]
        asked = {
            row.fact.instrument
            for row in market.entries(Exercise, day)
            if row.fact.account in parties
        }
        if not kept or any(o.code in asked or day == o.dates().execution_day for o in kept):
            return (bool(kept),)
        problem = (
            f"it records an early exercise or assignment, as of {kept[0].code}, and is left out"
        )
        remedy = "Import that as an exercises table: date,account,instrument,quantity"
        return True, RowWarning("early exercise", problem, remedy, "instrument")

    @cached_property
    def _names(self) -> OptionNames:
        return OptionNames(self._journal.market())
