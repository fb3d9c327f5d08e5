"""The `reopen` command: take back the seals of the days from a date on."""

import datetime as dt

from marginbook.application.clearing.money import money_of
from marginbook.application.clearing.summary import ReopenSummary
from marginbook.application.four_eyes.closing import move_close
from marginbook.application.progress import Progress
from marginbook.application.replay import Replayer
from marginbook.domain.basics.errors import UsageError
from marginbook.domain.clearing.schedule import EDITION
from marginbook.domain.log.clearing_record import Reversal
from marginbook.domain.log.events import AmendmentMade, Change, Origin, Seal
from marginbook.domain.log.reopening import DaysUnsealed, SealReversed
from marginbook.infrastructure.journal import Journal
from marginbook.projections.sql.projector import SealedDay, project
from marginbook.projections.view import view_of


def reopen(
    journal: Journal, first_day: dt.date, origin: Origin, progress: Progress
) -> ReopenSummary:
    record = journal.clearing()
    clearing = record.state()
    days = tuple(day for day in clearing.days if day >= first_day)
    if not days:
        through = clearing.cleared_through
        state = f"The ledger is cleared through {through}" if through else "No day is cleared"
        raise UsageError(
            f"{state}, so there is nothing to reopen from {first_day}.", argument="start"
        )
    kept = clearing.before(first_day)
    through = kept.event.day if kept else None
    journal.append(journal.amendments(), _amendment(origin, days, through))
    due, seals, replayer = list(clearing.reversals_from(first_day)), [], Replayer(journal)
    for done, reversal in enumerate(due):
        progress("Reversing", done, len(due))
        seals.append(_reverse(journal, replayer, reversal))
    journal.append(record, DaysUnsealed(first_day))
    if journal.oversight().standing(journal.last_event).is_closed(first_day):
        move_close(journal, through, origin)  # or the days could not clear again
    with view_of(journal) as view:
        money = money_of(view, seals)
    postings = sum(seal.event.entries for seal in seals)
    return ReopenSummary(
        reopened=days,
        postings=postings,
        cleared_through=through,
        money=money,
        warnings=journal.warnings,
        notices=journal.notices,
    )


def _amendment(origin: Origin, days: tuple[dt.date, ...], through: dt.date | None) -> AmendmentMade:
    assert origin.reason
    change = Change(
        change="reopened",
        table="days",
        date=days[0],
        key=f"{days[0]} to {days[-1]}",
        old=f"cleared through {days[-1]}",
        new=f"cleared through {through}" if through else "no day cleared",
        file="(reopen)",
    )
    return AmendmentMade(origin.by, origin.reason, days[0], (change,))


def _reverse(journal: Journal, replayer: Replayer, reversal: Reversal) -> Seal:
    record, (seal, booked_on, rebooks) = journal.clearing(), reversal
    booking = replayer.reversal(seal, record.next_entry, rebooks)
    event = SealReversed(
        day=seal.event.day,
        follows=None,
        adjusted_on=booked_on,
        replaces=None,
        entries=booking.entries,
        last_value_date=None,
        digests={},
        edition=EDITION,
        seal=seal.event_number,
        rebooks=rebooks,
    )
    recorded: Seal = journal.append(record, event)
    project(journal, SealedDay(recorded, None, booking))
    return recorded
