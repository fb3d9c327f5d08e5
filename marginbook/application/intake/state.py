"""What the steps of one import share."""

import datetime as dt
from collections import Counter
from dataclasses import dataclass, field, fields, replace

from marginbook.application.intake.summary import TableSummary
from marginbook.application.progress import Progress
from marginbook.domain.basics.errors import Fault, RuleError
from marginbook.domain.basics.faults import Faults
from marginbook.domain.facts import BookEntry, Decision, Fact, FirstSeen, Price, Reference
from marginbook.domain.log.events import Change, Entry, Origin
from marginbook.domain.log.fact_sheet import Sourced
from marginbook.domain.market.market import Market
from marginbook.domain.trades.row_refusals import AMEND_REMEDY
from marginbook.domain.trades.rulings import AMENDING, Outcome
from marginbook.importers import Table
from marginbook.infrastructure.builtin import BUILT_IN, builtin_year
from marginbook.infrastructure.journal import Journal


def late_remedy(day: dt.date) -> str:
    """After a day that was sealed by mistake, an amendment would be booked on that day."""
    return f"{AMEND_REMEDY}; if days from {day} on were cleared too early, `reopen` them instead"


def recorded_file(origin: Origin, event_number: int) -> str:
    """A file of an earlier import, as a fault names it."""
    return f"{origin.file} (recorded as event {event_number})"


def fault_at(row: Sourced[Fact], error: RuleError, before: int) -> Fault:
    """The fault of a row that is in the log. It is an earlier import's if it is up to `before`."""
    is_new = row.event_number > before
    file = row.origin.file if is_new else recorded_file(row.origin, row.event_number)
    value = getattr(row.fact, error.column or "", None)
    return error.at(file, row.row, None if value is None else str(value))


@dataclass(slots=True, eq=False)
class Arrival:
    """A table being imported, and what has become of its rows."""

    number: int
    table: Table
    origin: Origin
    outcomes: Counter[Outcome] = field(default_factory=Counter)

    def summary(self) -> TableSummary:
        table, outcomes = self.table, self.outcomes
        amended = sum(outcomes[outcome] for outcome in (*AMENDING, Outcome.FEE_ADDED))
        return TableSummary(
            file=table.file,
            table=table.kind.TABLE,
            form=table.form,
            new=outcomes[Outcome.BOOKED],
            amended=amended,
            duplicate=outcomes.total() - outcomes[Outcome.BOOKED] - amended,
            skipped=table.skipped,
            ignored_columns=tuple(table.ignored_columns),
            notices=tuple(table.notices),
            outcomes={outcome.value: outcomes[outcome] for outcome in Outcome if outcomes[outcome]},
            profile=table.profile,
        )


@dataclass(frozen=True, slots=True)
class FactChange:
    arrival: Arrival
    row: int
    old: Fact | None
    new: Fact | None
    amends: bool  # it withdraws something recorded, and does not merely add to it

    @property
    def fact(self) -> Fact:
        fact = self.new or self.old
        assert fact
        return fact

    def fault(self, error: RuleError, value: str | None = None) -> Fault:
        return error.at(self.arrival.table.file, self.row, value)


class Intake:
    """An import or an undo that is under way. `before` is the last event before its first."""

    def __init__(self, journal: Journal, origin: Origin, progress: Progress) -> None:
        self.journal = journal
        self.before = journal.last_event
        self.old_market = Market(journal, self.before, builtin_year)
        self.cleared_through = journal.clearing().cleared_through
        self.origin = replace(origin, import_number=origin.import_number or self.before + 1)
        self.amend = bool(origin.reason)
        self.progress = progress
        self.faults = Faults()
        self.fact_changes: list[FactChange] = []
        self.trade_changes: list[Change] = []
        self._seen: dict[str, FirstSeen] = {}

    def is_cleared(self, day: dt.date) -> bool:
        return self.cleared_through is not None and day <= self.cleared_through

    def note_seen(self, code: str, day: dt.date, traded: bool = False) -> FirstSeen:
        recorded = self.journal.market().get(FirstSeen, code)
        old = self._seen.get(code) or (recorded.fact if recorded else None)
        new = old or FirstSeen(instrument=code, date=day, price_columns=())
        new = replace(new, date=min(new.date, day))
        if traded:
            new = replace(new, traded=min(new.traded or day, day))
        if new != old:
            self._seen[code] = new
        return new

    def note_fact(self, fact: Fact | None) -> None:
        if isinstance(fact, Price):
            self._note_price(fact)
        elif isinstance(fact, Reference | Decision):
            self.note_seen(fact.instrument, fact.date)
        elif isinstance(fact, BookEntry) and (code := getattr(fact, "instrument", None)):
            self.note_seen(code, fact.date, traded=True)

    def _note_price(self, price: Price) -> None:
        seen = self.note_seen(price.instrument, price.date)
        columns = _filled_columns(price).union(seen.price_columns or ())
        if seen.price_columns is None:  # an earlier format did not note them
            for row in self.journal.market().price_history(price.instrument, seen.date):
                columns |= _filled_columns(row.fact)
        if (in_order := tuple(sorted(columns))) != seen.price_columns:
            self._seen[price.instrument] = replace(seen, price_columns=in_order)

    def record_seen(self) -> None:
        self.journal.record_facts(BUILT_IN, (Entry(None, fact) for fact in self._seen.values()))
        self._seen.clear()


def _filled_columns(price: Price) -> set[str]:
    columns = (each.name for each in fields(price) if each.name not in Price.KEY)
    return {column for column in columns if getattr(price, column) is not None}
