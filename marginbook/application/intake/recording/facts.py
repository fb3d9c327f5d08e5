"""Recording the rows of any table but trades: new ones, repeats, corrections and cancellations."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from functools import cache, partial

from marginbook.application.intake.checking.facts import (
    normalise,
    refusal_of,
    resolved_rows,
    typed_rows,
)
from marginbook.application.intake.import_warnings import warn_of_accounts_in
from marginbook.application.intake.matching.facts import FactMerger
from marginbook.application.intake.state import Arrival, FactChange, Intake
from marginbook.application.names import Names
from marginbook.domain.basics.errors import RuleError
from marginbook.domain.facts import Fact, Listing, Price
from marginbook.domain.facts.cells import spell
from marginbook.domain.instruments.futures.contracts import contract_on
from marginbook.domain.log.events import Entry
from marginbook.domain.log.fact_sheet import Key, stream_of, stream_of_key


def record_facts(intake: Intake, kind: type[Fact], arrivals: Sequence[Arrival]) -> None:
    journal = intake.journal
    names = Names(journal.market())
    typed = {arrival: list(typed_rows(arrival.table, intake.faults)) for arrival in arrivals}
    if kind is Listing:  # an option may come before its future
        names.expect(row.cells for rows in typed.values() for row in rows if not row.cancels)
    rows = {each: resolved_rows(each.table, typed[each], names, intake.faults) for each in arrivals}
    journal.adopt(names.used)

    mergers: dict[Key, FactMerger] = {}
    # A transfer's id does not say its month, so every month is searched.
    in_any_month = kind.STREAM == "month" and "date" not in kind.KEY
    months = journal.streams(kind.TABLE) if in_any_month else []
    all_months = [f"{kind.TABLE}/{month}" for month in months]
    # A file that cancels goes last, so that the order of files does not matter.
    for arrival in sorted(arrivals, key=lambda each: any(row.cancels for row in rows[each])):
        for row in rows[arrival]:
            try:
                normalise(journal.market(), arrival.table, row, intake.faults)
                key = tuple(map(row.cells.get, kind.KEY))
                if key not in mergers:
                    streams = all_months if in_any_month else [stream_of_key(kind, key)]
                    sheets = map(journal.sheet, streams)
                    versions = [version for sheet in sheets for version in sheet.versions(key)]
                    mergers[key] = FactMerger(kind, versions, intake)
                mergers[key].apply(arrival, row)
            except RuleError as error:
                value = spell(row.cells.get(error.column or ""))
                intake.faults.add(error.at(arrival.table.file, row.row, value))
    changes = [change for merger in mergers.values() if (change := merger.conclude())]
    warn_of_accounts_in(intake, changes)
    _write(intake, arrivals, changes)
    _check(intake, changes)
    _notice_closed_days(intake, changes)
    intake.fact_changes += changes


def _write(intake: Intake, arrivals: Sequence[Arrival], changes: list[FactChange]) -> None:
    withdrawn: dict[Arrival, list[Entry]] = defaultdict(list)
    recorded: dict[Arrival, list[Entry]] = defaultdict(list)
    for change in changes:
        old, new = change.old, change.new
        if old and (new is None or stream_of(new) != stream_of(old)):
            withdrawn[change.arrival].append(Entry(change.row, old, cancelled=True))
        if new:
            recorded[change.arrival].append(Entry(change.row, new))
        intake.note_fact(new)
    for arrival in arrivals:
        # Withdrawals go first, so that a transfer that moves to another month ends as recorded.
        intake.journal.record_facts(arrival.origin, withdrawn[arrival])
        intake.journal.record_facts(arrival.origin, recorded[arrival])
    intake.record_seen()


def _check(intake: Intake, changes: list[FactChange]) -> None:
    market = intake.journal.market()
    for change in changes:
        if change.new and (error := refusal_of(market, change.new, change.arrival.table.published)):
            value = spell(getattr(change.new, error.column or "", None))
            intake.faults.add(change.fault(error, value or ""))


def _notice_closed_days(intake: Intake, changes: list[FactChange]) -> None:
    """Clearing passes over such a price, which may be the only sign that a calendar is wrong."""
    contract_of, closed = cache(partial(contract_on, intake.journal.market())), defaultdict(set)
    for change in changes:
        if isinstance(price := change.new, Price) and price.settlement_price is not None:
            contract = contract_of(price.instrument)
            with suppress(RuleError):  # its dates wait for a listing
                if not contract.clears_on(price.date):
                    closed[change.arrival, contract.calendar.name].add(price.date)
    for (arrival, name), days in closed.items():
        more = f" and {len(days) - 1} later days" * (len(days) > 1)
        arrival.table.notices.append(
            f"It has prices of {min(days)}{more}, when {name} is closed. Clearing passes over "
            "them, unless a calendar table opens the day."
        )
