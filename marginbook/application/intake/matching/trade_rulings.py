"""Ruling on an import's trade rows in turn, each file in its own order, and applying each."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import chain, islice
from typing import NamedTuple

from marginbook.application.intake.matching.arriving_trades import ArrivingDays
from marginbook.application.intake.matching.rows_to_rule_on import RowsToRuleOn
from marginbook.application.intake.matching.trades import Sifted
from marginbook.application.intake.state import Arrival, Intake
from marginbook.domain.basics.errors import Fault, RuleError
from marginbook.domain.basics.faults import FAULTS_LISTED
from marginbook.domain.trades import row_refusals as refusals
from marginbook.domain.trades.cancellations import has_found_its_trade
from marginbook.domain.trades.emptied_cells import emptied_cell_warnings
from marginbook.domain.trades.later_rows import ImportRows, mark_who_follows_corrections
from marginbook.domain.trades.row_outcomes import Case, rule_on
from marginbook.domain.trades.rulings import AMENDING, Ruling
from marginbook.domain.trades.trade_record import Row, Side, TradeRecord, Withdrawal
from marginbook.domain.trades.twins import check_no_twin

_TRIED_FIRST = 1000


class Ruled(NamedTuple):
    arrival: Arrival
    row: Row
    ruling: Ruling


def rule_on_rows(intake: Intake, days: ArrivingDays, sifted: Sifted) -> list[Ruled]:
    """Rows that are refused are left out, and become the import's faults."""
    count = sum(map(len, sifted.ids_to_rule_on.values()))
    withdraws = sifted.cross_day_ids or any(day.cancellations for day in days.values())
    # Another sender's file, with the same ids, is refused as soon as that is plain.
    if count > 2 * _TRIED_FIRST and not withdraws:
        by_day = sifted.ids_to_rule_on.items()
        every = ((day, trade_id) for day, ids in by_day for trade_id in sorted(ids))
        sample: dict[dt.date, set[str]] = defaultdict(set)
        for day, trade_id in islice(every, _TRIED_FIRST):
            sample[day].add(trade_id)
        trial = Intake(intake.journal, intake.origin, intake.progress)
        _apply_rows(trial, days, Sifted({}, sample, set()))
        if trial.faults.count >= FAULTS_LISTED:
            intake.faults.extend(trial.faults.listed, trial.faults.count)
            looked_at = f"Only {_TRIED_FIRST:,} of the {count:,} ids in doubt were looked at."
            intake.faults.raise_any(looked_at)
    return _apply_rows(intake, days, sifted)


def _apply_rows(intake: Intake, days: ArrivingDays, sifted: Sifted) -> list[Ruled]:
    gathered = RowsToRuleOn(intake.journal, days, sifted)
    record, files = gathered.record, gathered.files
    rows = list(chain.from_iterable(files.values()))
    mark_who_follows_corrections(rows)
    import_rows = ImportRows(record, rows)
    ruled: list[Ruled] = []
    for arrival in _in_turn(record, files):
        stated: set[Side] = set()
        for row in files[arrival]:
            case = Case(
                row=row,
                record=record,
                standing=record.standing(row.key),
                import_rows=import_rows,
                stated_in_file=stated,
                amend=intake.amend,
                day_is_cleared=intake.is_cleared(row.key.day),
            )
            try:
                ruling = rule_on(case)
            except RuleError as error:
                intake.faults.add(_fault(row, error))
                continue
            _apply(intake, record, row, ruling)
            stated.update(row.named_among(record.standing(row.key)))
            ruled.append(Ruled(arrival, row, ruling))
    for _, row, ruling in ruled if intake.amend else ():
        try:
            check_no_twin(record, row, ruling)
        except RuleError as error:
            intake.faults.add(_fault(row, error))
    return ruled


def _apply(intake: Intake, record: TradeRecord, row: Row, ruling: Ruling) -> None:
    # It is applied even so, lest the rows that build on it be refused too.
    if ruling.outcome in AMENDING and not intake.amend:
        intake.faults.add(_fault(row, refusals.needs_amendment(row, ruling.withdraws[0])))
    for warning in filter(None, (ruling.warning, *emptied_cell_warnings(ruling))):
        intake.faults.warnings.add(f"{ruling.outcome} {warning.column}", _fault(row, warning))
    withdrawal = Withdrawal(row.origin, row.number, None if row.cancels else row.key.trade_id)
    for side in ruling.withdraws:
        side.withdrawal = withdrawal
    record.add(ruling.books)


def _in_turn(record: TradeRecord, files: Mapping[Arrival, list[Row]]) -> Iterator[Arrival]:
    """A file that withdraws goes as soon as what it names is there, and so before a rebooking."""
    withdrawing: list[Arrival] = []
    booking: list[Arrival] = []
    for arrival in sorted(files, key=lambda arrival: arrival.number):
        withdraws = any(row.cancels or row.replaces for row in files[arrival])
        (withdrawing if withdraws else booking).append(arrival)
    booking.sort(key=lambda arrival: any(row.action for row in files[arrival]))
    while withdrawing or booking:
        ready = next((each for each in withdrawing if _finds_its_trades(record, files[each])), None)
        arrival = ready or (booking or withdrawing)[0]
        (withdrawing if arrival in withdrawing else booking).remove(arrival)
        yield arrival


def _finds_its_trades(record: TradeRecord, rows: list[Row]) -> bool:
    """Whether each trade that a file cancels or replaces is in the record, or above in the file."""
    ids_above: set[str] = set()
    for row in rows:
        if row.named_key.trade_id not in ids_above:
            if row.cancels and not has_found_its_trade(record, row):
                return False
            if row.replaces and not record.with_id_of(row.named_key):
                return False
        ids_above.add(row.key.trade_id)
    return True


def _fault(row: Row, error: RuleError) -> Fault:
    cells = row.trade._asdict() | {"action": row.action, "replaces": row.replaces}
    cells |= {"date": row.key.day, "side": row.named_sides[0]}
    for side in row.sides:
        cells |= {name: cell for name, cell in side.trade._asdict().items() if not cells[name]}
    value = cells.get(error.column or "")
    return error.at(row.origin.file, row.number, None if value is None else str(value))
