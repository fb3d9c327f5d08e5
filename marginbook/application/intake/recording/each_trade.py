"""Many trades in one transaction, each booked or refused by itself. They are one import."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from marginbook.application import gate
from marginbook.application.intake.importing import import_tables
from marginbook.application.intake.reading import HostFacts
from marginbook.application.intake.recording.plain_trades import PlainTrades
from marginbook.application.intake.recording.single_trade import log_warning
from marginbook.application.live_questions import read_prices
from marginbook.application.orders import FundsCheck
from marginbook.application.progress import silent
from marginbook.domain.basics.errors import InputError, UsageError
from marginbook.domain.facts import Trade
from marginbook.domain.log.events import Origin
from marginbook.infrastructure.journal import Journal


@dataclass(frozen=True, slots=True)
class TradeResult:
    """What became of one trade. Only a refused one has a `reason`."""

    status: Literal["booked", "duplicate", "refused"]
    reason: str | None = None


_BOOKED, _DUPLICATE = TradeResult("booked"), TradeResult("duplicate")


def record_each(
    journal: Journal,
    trades: Sequence[object],
    origin: Origin,
    check: bool,
    prices: Mapping[str, object],
) -> list[TradeResult]:
    """The check is made under the write lock, so no other writer's trade can come between."""
    funds = FundsCheck(journal, read_prices(journal, prices)) if check else None
    call = _Call(journal, replace(origin, import_number=journal.last_event + 1), funds)
    results = [call.take(trade, number) for number, trade in enumerate(trades, 1)]
    call.write()
    return results


class _Call:
    def __init__(self, journal: Journal, origin: Origin, funds: FundsCheck | None) -> None:
        self._journal, self._origin, self._funds = journal, origin, funds
        self._plain = PlainTrades(journal, origin)

    def take(self, trade: object, number: int) -> TradeResult:
        if not isinstance(trade, Trade):
            return TradeResult("refused", f"A {type(trade).__name__} is not a Trade.")
        if (plain := self._plain.sift(trade, number)) is None:
            return self._import(trade, number)
        if not plain.is_new:
            return _DUPLICATE
        standing = [row for _, row in plain.versions]
        if self._funds and (reason := self._funds.refusal((plain.day, plain.row), standing)):
            return TradeResult("refused", reason)
        self._plain.add(plain)
        for warning in self._plain.warnings(plain):
            log_warning(f"trade {plain.row.trade_id}: {warning}")
        return _BOOKED

    def write(self) -> None:
        self._plain.write()
        if self._funds:
            self._funds.written()

    def _import(self, trade: Trade, number: int) -> TradeResult:
        self.write()  # the import must see the trades before it
        journal, read = self._journal, HostFacts([trade], self._origin.file, number)
        reason = self._funds and self._funds.refusal_of_import(trade)
        before = journal.last_event
        try:
            with gate.part(journal):
                summary = import_tables(journal, read, self._origin, False, False, silent)
                if reason and summary.new:  # only the import can tell a duplicate
                    raise UsageError(reason)
                has_added_a_fee = not summary.new and journal.last_event > before
                if self._funds and has_added_a_fee and (short := self._funds.refusal_of_fee(trade)):
                    raise UsageError(short)
        except InputError as refusal:
            return TradeResult("refused", " ".join(map(str, refusal.faults)))
        except UsageError as refusal:
            return TradeResult("refused", str(refusal))
        for warning in summary.warnings:
            log_warning(warning)
        return _BOOKED if summary.new else _DUPLICATE
