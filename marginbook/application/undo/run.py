"""The `undo` command."""

import datetime as dt
from dataclasses import dataclass, replace

from marginbook.application import gate
from marginbook.application.intake.amending.amendment import conclude, rehearsed_money
from marginbook.application.intake.state import Intake
from marginbook.application.progress import Progress
from marginbook.application.undo import obstacles
from marginbook.application.undo.restoring import restore_facts, restore_instruments, restore_trades
from marginbook.domain.basics.errors import CommitUnknownError, NotFoundError, UsageError
from marginbook.domain.log.events import Change, Origin
from marginbook.infrastructure.journal import Journal
from marginbook.infrastructure.store import Store
from marginbook.projections.imports import Import, imports_from, last_import, undo_file
from marginbook.projections.output.report import Report


@dataclass(frozen=True, slots=True, kw_only=True)
class UndoSummary:
    """`undone` is the import that was taken back, and `number` the undo's own.

    `touched` are the cleared days that the next `clear` restates. A dry run gives their `money`.
    """

    undone: int
    number: int | None
    changes: tuple[str, ...]
    touched: tuple[dt.date, ...]
    warnings: tuple[str, ...]
    money: Report | None
    notices: tuple[str, ...] = ()


def run_undo(
    store: Store, which: int | str, origin: Origin, dry_run: bool, progress: Progress
) -> UndoSummary:
    summary: UndoSummary

    def work(journal: Journal) -> UndoSummary:
        nonlocal summary
        summary = undo(journal, which, origin, dry_run, progress)
        return summary

    try:
        return gate.write(store, work, dry_run=dry_run)
    except CommitUnknownError as error:
        remedy = (
            f"Run `undo {summary.undone}`, which is refused if that is undone already. "
            "Do not run `undo last`, which could undo the undo"
        )
        raise CommitUnknownError(error.location, error.cause, remedy) from None


def undo(
    journal: Journal, which: int | str, origin: Origin, dry_run: bool, progress: Progress
) -> UndoSummary:
    target, *later = _from(journal, which)
    origin = replace(origin, file=undo_file(target.number), undoes=target.number)
    intake = Intake(journal, origin, progress)
    # An import and its undo cancel out.
    later = [i for i in later if not (i.undone or (i.origin.undoes or 0) > target.number)]
    obstacles.check_none_changed(journal, target, later)
    heading = Change(change="undone", table="imports", key=str(target.number), file=origin.file)
    intake.trade_changes.append(heading)
    restore_facts(intake, target)
    restore_trades(intake, target)
    restore_instruments(intake, target, later)
    obstacles.check_none_needs(intake, target, later)
    obstacles.check_one_spelling(intake, target)
    changes, touched = conclude(intake)
    money = rehearsed_money(intake) if dry_run and touched else None
    return UndoSummary(
        undone=target.number,
        number=None if dry_run else intake.before + 1,
        changes=changes,
        touched=touched,
        warnings=journal.warnings + intake.faults.warnings.texts(),
        money=money,
        notices=journal.notices,
    )


def _from(journal: Journal, which: int | str) -> list[Import]:
    """That import, and all after it."""
    if which == "last":
        if last := last_import(journal):
            return [last]
        raise NotFoundError("There is no import to undo.", argument="number")
    text = str(which)
    if not (text.isascii() and text.isdigit() and len(text) < 20):
        message = "Name the import by its number in `report imports`, or as `last`."
        raise UsageError(message, argument="number")
    imports = imports_from(journal, number := int(text), journal.last_event)
    if not imports or imports[0].number != number:
        within = imports and imports[0].number < number
        hint = f": that event is a part of {imports[0]}" if within else ""
        message = f"There is no import {number}{hint}. `report imports` lists them."
        raise NotFoundError(message, argument="number")
    if imports[0].undone:
        message = f"Import {number} is undone already, by import {imports[0].undone}."
        raise UsageError(message, argument="number")
    return imports
