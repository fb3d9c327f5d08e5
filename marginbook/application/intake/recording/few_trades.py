"""An import of a host's few plain trades, by the short way. It leaves the same events."""

from collections import Counter
from dataclasses import replace

from marginbook.application.intake.reading import DATACLASSES, HostFacts, Reader
from marginbook.application.intake.recording.plain_trades import JSON_ROWS, Plain, PlainTrades
from marginbook.application.intake.state import Arrival
from marginbook.application.intake.summary import ImportSummary
from marginbook.application.progress import Progress
from marginbook.application.warnings.accounts import account_warnings
from marginbook.domain.facts import Trade
from marginbook.domain.log.events import Origin
from marginbook.domain.trades.rulings import Outcome
from marginbook.importers import Table
from marginbook.infrastructure.journal import Journal


def record_few(
    journal: Journal, read: Reader, origin: Origin, progress: Progress
) -> ImportSummary | None:
    """None, with nothing written, if the whole import might do or say anything else."""
    if not (isinstance(read, HostFacts) and _are_few_trades(read)) or journal.schema_warning:
        return None
    origin = replace(origin, import_number=origin.import_number or journal.last_event + 1)
    trades, found = PlainTrades(journal, origin), list[Plain]()
    for number, trade in enumerate(read.facts, read.first_row):
        assert isinstance(trade, Trade)
        plain = trades.sift(trade, number)
        if plain is None or any(trades.warnings(plain)) or not _stands_alone(plain, found):
            return None
        found.append(plain)
        if plain.is_new:
            trades.add(plain)
    parties = (party for plain in found for party in (plain.row.buyer, plain.row.seller) if party)
    if any(account_warnings(journal, dict.fromkeys(parties), by_tallies=True)):
        return None

    progress("Reading trades", len(found), None)
    progress("Recording days", 0, len({plain.day for plain in found}))
    trades.write()
    outcomes = Counter(Outcome.BOOKED if plain.is_new else Outcome.DUPLICATE for plain in found)
    table = Table(kind=Trade, file=read.name, sha256=None, form=DATACLASSES, chunks=[])
    return ImportSummary(
        number=origin.import_number if outcomes[Outcome.BOOKED] else None,
        tables=(Arrival(0, table, origin, outcomes).summary(),),
        notices=journal.notices,
    )


def _are_few_trades(read: HostFacts) -> bool:
    """An import holds a row's units and amount against the other rows and the contract's terms."""
    return 0 < len(read.facts) <= JSON_ROWS and all(
        isinstance(fact, Trade) and fact.units is None and fact.amount is None
        for fact in read.facts
    )


def _stands_alone(plain: Plain, earlier: list[Plain]) -> bool:
    """An import rules on the rows of one trade together, and on a trade that has changed."""
    is_repeated = any(recorded is each.row for recorded, _ in plain.versions for each in earlier)
    return not is_repeated and all(recorded == standing for recorded, standing in plain.versions)
