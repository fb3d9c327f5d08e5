"""What all explanations share: their sources, their postings, and a day's later history."""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from typing import Any

from marginbook.domain.basics.errors import NotFoundError
from marginbook.domain.basics.money import plain
from marginbook.domain.facts import Fact
from marginbook.domain.log.events import AmendmentMade, Origin, Recorded, Seal
from marginbook.domain.log.fact_sheet import Sourced
from marginbook.domain.log.reopening import DaysUnsealed
from marginbook.domain.market.derived import Derived
from marginbook.domain.postings import Posting
from marginbook.projections.explanations.explanation import Section, Source
from marginbook.projections.output.report import Report
from marginbook.projections.reports import REPORTS
from marginbook.projections.reports.registers import postings_of
from marginbook.projections.view import View

TRADES_SHOWN = 500


def seal_in_force(view: View, day: dt.date) -> Seal:
    if seal := view.clearing.days.get(day):
        return seal
    through = view.clearing.cleared_through or "no day yet"
    raise NotFoundError(f"{day} has not been cleared, or had nothing to clear ({through} has).")


def last_reopening(view: View, day: dt.date) -> int:
    """The number of the event that last unsealed the day, or 0."""
    for recorded in reversed(view.journal.clearing().events):
        number, event = recorded.event_number, recorded.event
        if number <= view.at and isinstance(event, DaysUnsealed) and event.first_day <= day:
            return number
    return 0


def reopening_sections(view: View, day: dt.date) -> list[Section]:
    event = last_reopening(view, day)
    if not any(s.event.day == day and s.event_number < event for s in view.clearing.seals):
        return []
    made = view.journal.amendments().between(0, event)[-1]  # a reopening begins with its reason
    step = f"event {event} unsealed the day, and reversed all that was booked for it, after:"
    return [Section("Reopened", (step, _amendment_in_words(made)))]


def _amendment_in_words(made: Recorded[AmendmentMade]) -> str:
    when = f"{made.recorded_at:%Y-%m-%d %H:%M} UTC"
    return f"amendment {made.event_number} by {made.event.by} on {when}: {made.event.reason}"


def restatement_section(view: View, changes: Iterable[tuple[int, str]]) -> Section:
    """`changes` are the event numbers of restating seals, each with what it changed."""
    ends = [s.event_number for s in view.clearing.seals if s.event.ends_restatement]
    steps: list[str] = []
    for event_number, change in changes:
        since = max((end for end in ends if end < event_number), default=0)
        made = view.journal.amendments().between(since, event_number)
        steps.append(f"{change} (event {event_number}), after:")
        steps += (_amendment_in_words(each) for each in made if each.event.first_day)
    return Section("Restated", tuple(steps))


def days_postings(view: View, day: dt.date) -> Iterator[tuple[Seal, Posting]]:
    """All that were ever booked for a day: the first, and later adjustments."""
    for seal in view.clearing.seals:
        if seal.event.day == day:
            yield from ((seal, posting) for posting in postings_of(view, seal))


def postings_report(view: View, postings: Iterable[Posting]) -> Report:
    definition = REPORTS["postings"]
    return Report("postings", definition.columns, list(definition.typed(postings)), view.at)


def figure_section(title: str, figure: Derived, clause: str | None = None) -> Section:
    return Section(f"{title} = {plain(figure.value)}", figure.steps, sources(figure.inputs), clause)


def addition(amounts: list[Decimal]) -> str:
    """A sum in words, such as "1.00 + (-3.00) = -2.00", or a lone amount as it is."""
    terms = " + ".join(f"({amount})" if amount < 0 else str(amount) for amount in amounts)
    return f"{terms} = " * (len(amounts) > 1) + str(sum(amounts, Decimal("0.00")))


def trade_source(view: View, day: dt.date, trade: Mapping[str, Any]) -> Source:
    number = trade["event_number"]
    return _source("trades", number, view.journal.trading_day(day).origin(number), trade["row"])


def sources(facts: Iterable[Sourced[Fact]]) -> tuple[Source, ...]:
    found = (_source(s.fact.TABLE, s.event_number, s.origin, s.row) for s in facts)
    return tuple(dict.fromkeys(found))


def _source(table: str, event_number: int, origin: Origin, row: int | None) -> Source:
    return Source(table, event_number, origin.file, origin.sha256, row, origin.reason)
