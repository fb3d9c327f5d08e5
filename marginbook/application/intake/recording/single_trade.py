"""Recording one trade by the short way."""

from marginbook.application.intake.recording.plain_trades import PlainTrades
from marginbook.domain.facts import Trade
from marginbook.domain.log.events import Origin
from marginbook.infrastructure.journal import Journal
from marginbook.infrastructure.transaction_log import CALL, LOGGER


def record_one(journal: Journal, trade: Trade, origin: Origin) -> bool | None:
    """Whether it was new. None, with nothing written, if it must go the way of an import."""
    trades = PlainTrades(journal, origin)
    if (plain := trades.sift(trade, 1)) is None:
        return None
    if plain.is_new:
        trades.add(plain)
        trades.write()
        for warning in trades.warnings(plain):
            log_warning(f"trade {plain.row.trade_id}: {warning}")
    return plain.is_new


def log_warning(text: str) -> None:
    """The answers of `record_trade` and `record_each` have no room for a warning."""
    LOGGER.warning("%s: %s", CALL.get(), text)
