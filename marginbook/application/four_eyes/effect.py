"""What a proposed command does: its events, changes, days and money."""

import datetime as dt
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeAlias

from marginbook.application.clearing.sealing import Sealer
from marginbook.application.four_eyes import signed
from marginbook.application.intake.amending.amendment import change_in_words
from marginbook.application.progress import silent
from marginbook.domain.basics.errors import AmountTooLargeError, MissingDataError, UsageError
from marginbook.domain.basics.money import from_hundredths
from marginbook.domain.log.events import DaysReopened, Seal
from marginbook.domain.log.oversight import CloseMoved, OfficerChanged
from marginbook.infrastructure.journal import Journal
from marginbook.projections.output.formats import Kind
from marginbook.projections.output.report import Report
from marginbook.projections.reports.registers import postings_of
from marginbook.projections.view import view_of

Money: TypeAlias = Counter[tuple[Any, ...]]  # hundredths, by day, account and currency

_COLUMNS: dict[str, Kind] = {"account": "text", "currency": "text", "amount": "money"}


@dataclass(frozen=True, slots=True, kw_only=True)
class Effect:
    """`touched` are cleared days. `results` are those of ProposalApproved."""

    events: list[dict[str, Any]]
    changes: list[str]
    touched: list[dt.date]
    closed: list[dt.date]
    money: Report
    daily_money: Report
    results: dict[str, str]

    def as_proposed(self) -> dict[str, Any]:
        """What must be the same at approval. A further cleared day counts only by its money."""
        return {
            "changes": self.changes,
            "first_day_touched": str(self.touched[0]) if self.touched else None,
            "closed_days_touched": list(map(str, self.closed)),
            "money": [" ".join(map(str, row)) for row in self.money.rows],
            "daily_money": [" ".join(map(str, row)) for row in self.daily_money.rows],
        }


def effect_of(journal: Journal, command: Callable[[], Any]) -> tuple[Any, Effect]:
    """The command's summary and effect. Its events stay, and the days are restated on trial."""
    before, cleared = journal.last_event, list(journal.clearing().state().days)
    standing, waiting = journal.oversight().standing(before), _money_that_waits(journal)
    summary = command()
    clearing = [each for each in journal.clearing().events if each.event_number > before]
    seals = [seal for number, seal in journal.clearing().seals.items() if number > before]
    money, results = _money(journal, seals), dict[str, str]()  # that of a reopening
    if any(isinstance(each.event, DaysReopened) for each in clearing):
        try:
            money, results = _restated(journal)
        except (MissingDataError, AmountTooLargeError) as error:
            problem = "Its money cannot be shown, so it cannot be signed. Add what it lacks to it"
            raise UsageError(f"{problem}. {error}") from None
        money.subtract(waiting)
    first = min((getattr(e.event, "first_day", dt.date.max) for e in clearing), default=None)
    touched = [first, *(day for day in cleared if day > first)] if first else []
    in_all: Money = Counter()
    for (_, *holder), amount in money.items():
        in_all[tuple(holder)] += amount
    return summary, Effect(
        events=signed.proposed_events(journal, before + 1, journal.last_event),
        changes=_changes(journal, before),
        touched=touched,
        closed=list(filter(standing.is_closed, touched)),
        money=_report(_COLUMNS, in_all, before),
        daily_money=_report({"date": "date", **_COLUMNS}, money, before),
        results=results,
    )


def _money_that_waits(journal: Journal) -> Money:
    """That of earlier amendments, which is not this command's. Nothing unapproved is left out."""
    with suppress(MissingDataError, AmountTooLargeError):
        money, results = _restated(journal)
        if results.items() <= journal.oversight().standing(journal.last_event).results.items():
            return money
    return Counter()


def _restated(journal: Journal) -> tuple[Money, dict[str, str]]:
    standing = journal.oversight().standing(journal.last_event)
    with journal.rehearsal():
        seals = Sealer(silent).restate(journal)
        closed = (seal.event for seal in seals if standing.is_closed(seal.event.day))
        return _money(journal, seals), {str(e.day): signed.sha256_of(e.digests) for e in closed}


def _money(journal: Journal, seals: list[Seal]) -> Money:
    money: Money = Counter()
    with view_of(journal) as view:
        for seal in seals:
            for leg in (
                leg for posting in postings_of(view, seal) for leg in posting.members_legs()
            ):
                money[seal.event.day, leg.account, leg.currency] += leg.hundredths
    return money


def _report(columns: dict[str, Kind], money: Money, at: int) -> Report:
    rows = [(*key, from_hundredths(amount)) for key, amount in sorted(money.items()) if amount]
    return Report("money", columns, rows, at)


def _changes(journal: Journal, before: int) -> list[str]:
    amendments = journal.amendments().between(before, journal.last_event)
    changes = [change for made in amendments for change in made.event.changes]
    others = (each.event for each in journal.oversight().events if each.event_number > before)
    changes += [each.change for each in others if isinstance(each, CloseMoved | OfficerChanged)]
    return list(map(change_in_words, changes))
