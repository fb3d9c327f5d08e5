"""Applying an import's doubtful trade rows in turn, each file in its own order."""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from marginbook.application.intake.matching.arriving_trades import ArrivingDay
from marginbook.application.intake.matching.doubtful_trades import DoubtfulTrades
from marginbook.application.intake.matching.trades import Sifted
from marginbook.application.intake.state import Arrival, Intake
from marginbook.domain.basics.errors import Fault, RuleError
from marginbook.domain.basics.faults import FAULTS_LISTED, Faults
from marginbook.domain.trades import row_refusals as refusals
from marginbook.domain.trades.cancellations import cancelled_as, describes
from marginbook.domain.trades.late_fees import with_late_fees
from marginbook.domain.trades.old_rows import OldRows
from marginbook.domain.trades.row_outcomes import check_no_twin, rule_on, withdrawn_as
from marginbook.domain.trades.rulings import AMENDING, Outcome, Ruling
from marginbook.domain.trades.trade_record import Row, Side, TradeRecord, Withdrawal

_TRIED_FIRST = 1000


class Ruled(NamedTuple):
    arrival: Arrival
    row: Row
    ruling: Ruling


def rule_on_doubtful(
    intake: Intake, days: Mapping[dt.date, ArrivingDay], sifted: Sifted
) -> list[Ruled]:
    """Rows that are refused are left out, and become the import's faults."""
    count = sum(map(len, sifted.ids.values()))
    withdraws = sifted.far or any(day.cancellations for day in days.values())
    # Another sender's file, with the same ids, is refused as soon as that is plain.
    if count > 2 * _TRIED_FIRST and not withdraws:
        every = ((day, trade_id) for day, own in sifted.ids.items() for trade_id in sorted(own))
        some: dict[dt.date, set[str]] = defaultdict(set)
        for day, trade_id in islice(every, _TRIED_FIRST):
            some[day].add(trade_id)
        trial = replace(intake, faults=Faults())
        _apply_rows(trial, DoubtfulTrades(intake.journal, days, some, set()))
        if trial.faults.count >= FAULTS_LISTED:
            intake.faults.extend(trial.faults.listed, trial.faults.count)
            looked_at = f"Only {_TRIED_FIRST:,} of the {count:,} ids in doubt were looked at."
            intake.faults.raise_any(looked_at)
    return _apply_rows(intake, DoubtfulTrades(intake.journal, days, sifted.ids, sifted.far))


def _apply_rows(intake: Intake, doubtful: DoubtfulTrades) -> list[Ruled]:
    record, files = doubtful.record, doubtful.files
    rows = [row for own in files.values() for row in own]
    # An import that gives a trade a new id knows that id, so by the old one it means the old trade.
    renamed = Counter((r.key.source, r.replaces) for r in rows if _renames(r))
    for row in rows:
        others = renamed[row.key.source, row.replaces or row.key.trade_id] - _renames(row)
        row.follows = row.in_log or not others
    old_rows = OldRows(record, rows)
    ruled: list[Ruled] = []
    for arrival in _in_turn(record, files):
        stated: set[Side] = set()
        for row in files[arrival]:
            try:
                ruling = old_rows.rule_on(row) or rule_on(record, row, intake.amend)
                _check_files_agree(row, ruling, stated)
            except RuleError as error:
                intake.faults.add(_fault(row, error))
                continue
            if ruling.outcome in AMENDING and not ruling.warning:
                ruling = replace(ruling, warning=old_rows.warning(row))
            unsealed = intake.amend or not intake.is_cleared(row.key.day)
            ruling = with_late_fees(record, row, ruling, unsealed)
            _apply(intake, record, row, ruling)
            stated.update(s for s in record.standing(row.key) if s.side in row.names)
            ruled.append(Ruled(arrival, row, ruling))
    for _, row, ruling in ruled if intake.amend else ():
        try:
            if _may_be_meant_as_a_correction(record, row, ruling):
                check_no_twin(record, row)
        except RuleError as error:
            intake.faults.add(_fault(row, error))
    return ruled


def _renames(row: Row) -> bool:
    return row.replaces not in (None, row.key.trade_id)


def _apply(intake: Intake, record: TradeRecord, row: Row, ruling: Ruling) -> None:
    # It is applied even so, lest the rows that build on it be refused too.
    if ruling.outcome in AMENDING and not intake.amend:
        intake.faults.add(_fault(row, refusals.needs_amendment(row, ruling.withdraws[0])))
    for warning in filter(None, (ruling.warning, refusals.emptied(ruling))):
        intake.faults.warnings.add(f"{ruling.outcome} {warning.column}", _fault(row, warning))
    by = Withdrawal(row.origin, row.trade.row, None if row.cancels else row.key.trade_id)
    for side in ruling.withdraws:
        side.withdrawal = by
    record.add(ruling.books)


def _check_files_agree(row: Row, ruling: Ruling, stated: set[Side]) -> None:
    """Files have no order, so one cannot correct another of its import without naming it."""
    if ruling.outcome is Outcome.CORRECTED:
        for side in row.contradicts(ruling.withdraws):
            if side.batch < 0 and side not in stated:
                raise refusals.conflict(row, side, amend=True)


def _may_be_meant_as_a_correction(record: TradeRecord, row: Row, ruling: Ruling) -> bool:
    # A log says of each message whether it is one.
    if row.action or row.replaces or row.in_log:
        return False
    if ruling.outcome is Outcome.STAYS_WITHDRAWN:
        return not all(side.is_cancelled for side in withdrawn_as(record, row))
    return ruling.outcome is Outcome.BOOKED and not any(side.withdrawal for side in ruling.books)


def _in_turn(record: TradeRecord, files: Mapping[Arrival, list[Row]]) -> Iterator[Arrival]:
    """A file that withdraws goes as soon as what it names is there, and so before a rebooking."""
    withdrawing: list[Arrival] = []
    booking: list[Arrival] = []
    for arrival in sorted(files, key=lambda arrival: arrival.number):
        withdraws = any(row.cancels or row.replaces for row in files[arrival])
        (withdrawing if withdraws else booking).append(arrival)
    booking.sort(key=lambda arrival: any(row.action for row in files[arrival]))
    while withdrawing or booking:
        ready = next((a for a in withdrawing if _finds_all(record, files[a])), None)
        arrival = ready or (booking or withdrawing)[0]
        (withdrawing if arrival in withdrawing else booking).remove(arrival)
        yield arrival


def _finds_all(record: TradeRecord, rows: list[Row]) -> bool:
    own: set[str] = set()
    for row in rows:
        if row.cancels and row.key.trade_id not in own:
            standing = record.standing(record.target(row))
            if not (describes(row, standing) or cancelled_as(record, row)):
                return False
        elif row.replaces and not (
            row.replaces in own or record.named(row.key.source, row.replaces)
        ):
            return False
        own.add(row.key.trade_id)
    return True


def _fault(row: Row, error: RuleError) -> Fault:
    cells = row.trade._asdict() | {"action": row.action, "replaces": row.replaces}
    cells |= {"date": row.key.day, "side": row.names[0]}
    for side in row.sides:
        cells |= {name: cell for name, cell in side.trade._asdict().items() if not cells[name]}
    value = cells.get(error.column or "")
    return error.at(row.origin.file, row.trade.row, None if value is None else str(value))
