"""The end of an import: it reopens the cleared days that it changes, if it is an amendment."""

import datetime as dt
from collections.abc import Iterable, Sequence
from dataclasses import replace

from marginbook.application.intake.amending.days_touched import Impact, Reach
from marginbook.application.intake.checking.recorded_facts import recheck, revalued_days
from marginbook.application.intake.state import FactChange, Intake, late_remedy
from marginbook.application.warnings.accounts import ACCOUNT_COLUMNS
from marginbook.domain.basics.calendars import ONE_DAY
from marginbook.domain.basics.errors import AmountTooLargeError, Fault, MissingDataError, RuleError
from marginbook.domain.facts import BookEntry, Fact, RecordedProfile
from marginbook.domain.facts.cells import spell
from marginbook.domain.facts.columns import spelled
from marginbook.domain.log.events import AmendmentMade, Change, DaysReopened
from marginbook.projections.output.report import Report


def conclude(intake: Intake) -> tuple[tuple[str, ...], tuple[dt.date, ...]]:
    """The amendment's changes in words, and the cleared days that they touch."""
    journal, origin, impact = intake.journal, intake.origin, Impact(intake)
    reaches = [
        (day, change) for change in intake.fact_changes if (day := impact.earliest_day(change))
    ]
    recheck(intake, reaches)
    intake.faults.raise_any()

    revalued = revalued_days(intake, reaches)
    reaches = [(day, change) for day, change in reaches if intake.is_cleared(day)]
    first_day = _first_day_touched(intake, impact, reaches, revalued)
    if first_day and not intake.amend:
        _refuse(intake, first_day, reaches)
    late = {id(change) for _, change in reaches} if first_day else set()
    changes = [_change(c) for c in intake.fact_changes if c.amends or id(c) in late]
    changes += intake.trade_changes
    if origin.undoes:
        changes = [replace(change, change="undone") for change in changes]
    if changes and origin.reason:
        amendment = AmendmentMade(origin.by, origin.reason, first_day, tuple(changes))
        journal.append(journal.amendments(), amendment)
    in_words = tuple(change_in_words(change) for change in changes if change.table != "imports")
    if first_day is None:
        return in_words, ()
    journal.append(journal.clearing(), DaysReopened(first_day))
    later = sorted(day for day in impact.clearing.days if day > first_day)
    return in_words, (first_day, *later)


def rehearsed_money(intake: Intake) -> Report | None:
    """The money, found by restating the days on trial."""
    from marginbook.application.clearing.money import restatement_money

    try:
        return restatement_money(intake.journal)
    except MissingDataError as error:
        lacking = "; ".join(missing.what for missing in error.missing)
        day, problem, remedy = error.day, f"it would lack {lacking}", "Import that too"
    except AmountTooLargeError as error:
        day, problem, remedy = error.day, "its amounts would be too large", "Check the figures"
    problem = f"the money is not shown, since {problem}"
    warning = Fault(file=f"The restatement of {day}", problem=problem, remedy=remedy)
    intake.faults.warnings.add("no restatement", warning)
    return None


def change_in_words(change: Change) -> str:
    values = " → ".join(filter(None, (change.old, change.new)))
    if change.table == "imports":
        return f"undone import {change.key}"
    if change.change in ("corrected", "undone"):
        values = f"{change.old or 'nothing'} → {change.new or 'nothing'}"
    if change.table == RecordedProfile.TABLE:  # `report amendments` has both texts
        return f"{change.change} the profile for the titles {change.key}"
    return f"{change.change} {change.table} {change.key}: {values}"


def _first_day_touched(
    intake: Intake, impact: Impact, reaches: Sequence[Reach], revalued: Iterable[dt.date]
) -> dt.date | None:
    # A trial sees only netted obligations, and would miss a new lot in deals that offset.
    days = [*revalued, *(change.date for change in intake.trade_changes if change.date)]
    days += [day for day, change in reaches if isinstance(change.fact, BookEntry)]
    sure = list(filter(intake.is_cleared, days))
    if not reaches:
        return min(sure, default=None)
    assert intake.cleared_through
    first = min(day for day, _ in reaches)
    last = min([intake.cleared_through, *(day - ONE_DAY for day in sure)])
    return (first <= last and impact.first_changed(first, last)) or min(sure, default=None)


def _refuse(intake: Intake, first_day: dt.date, reaches: Sequence[Reach]) -> None:
    nearest: dict[type[Fact], dt.date] = {}  # each table's last day up to `first_day`
    for day, change in reaches:
        if nearest.get(type(change.fact), day) <= day <= first_day:
            nearest[type(change.fact)] = day
    for day, change in reaches:
        fact = change.fact
        if day == nearest.get(type(fact)) or isinstance(fact, BookEntry):
            column = "date" if hasattr(fact, "date") else fact.KEY[0]
            problem = f"it bears on {max(day, first_day)}, which is cleared"
            error = RuleError(problem, late_remedy(max(day, first_day)), column)
            intake.faults.add(change.fault(error, spell(getattr(fact, column))))
    intake.faults.raise_any()


def _change(change: FactChange) -> Change:
    fact = change.fact
    old, new = (spelled(f) if f else {} for f in (change.old, change.new))
    differing = [
        name for name in spelled(fact) if name not in fact.KEY and old.get(name) != new.get(name)
    ]

    def described(cells: dict[str, str | None]) -> str | None:
        return ", ".join(f"{name} {cells[name]}" for name in differing if cells.get(name)) or None

    accounts = (cells.get(column) for cells in (old, new) for column in ACCOUNT_COLUMNS)
    return Change(
        change="cancelled" if not new else "corrected" if change.amends else "late",
        table=fact.TABLE,
        date=getattr(fact, "date", None),
        instrument=getattr(fact, "instrument", None),
        accounts=tuple(dict.fromkeys(filter(None, accounts))),
        key=" ".join(str(spell(part)) for part in fact.key if part is not None),
        old=described(old),
        new=described(new),
        file=change.arrival.table.file,
        row=change.row,
    )
