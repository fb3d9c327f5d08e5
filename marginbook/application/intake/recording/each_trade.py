"""Many trades in one transaction, each booked or refused by itself. They are one import."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from marginbook.application import gate
from marginbook.application.intake.importing import import_tables
from marginbook.application.intake.reading import HostFacts
from marginbook.application.intake.recording.plain_trades import PlainTrades
from marginbook.application.intake.recording.single_trade import log_warning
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


def record_each(journal: Journal, trades: Sequence[object], origin: Origin) -> list[TradeResult]:
    call = _Call(journal, replace(origin, import_number=journal.last_event + 1))
    results = [call.take(trade, number) for number, trade in enumerate(trades, 1)]
    call.write()
    return results


class _Call:
    def __init__(self, journal: Journal, origin: Origin) -> None:
        self._journal, self._origin = journal, origin
        self._plain = PlainTrades(journal, origin)

    def take(self, trade: object, number: int) -> TradeResult:
        if not isinstance(trade, Trade):
            return TradeResult("refused", f"A {type(trade).__name__} is not a Trade.")
        if (plain := self._plain.sift(trade, number)) is None:
            return self._import(trade, number)
        if not plain.is_new:
            return _DUPLICATE
        self._plain.add(plain)
        for warning in self._plain.warnings(plain):
            log_warning(f"trade {plain.row.trade_id}: {warning}")
        return _BOOKED

    def write(self) -> None:
        self._plain.write()

    def _import(self, trade: Trade, number: int) -> TradeResult:
        self.write()  # the import must see the trades before it
        journal, read = self._journal, HostFacts([trade], self._origin.file, number)
        try:
            with gate.part(journal):
                summary = import_tables(journal, read, self._origin, False, False, silent)
        except InputError as refusal:
            return TradeResult("refused", " ".join(map(str, refusal.faults)))
        except UsageError as refusal:
            return TradeResult("refused", str(refusal))
        for warning in summary.warnings:
            log_warning(warning)
        return _BOOKED if summary.new else _DUPLICATE
