"""What a trade row does to what stands. docs/corrections.md has the same table in words."""

import datetime as dt
from collections.abc import Sequence

from marginbook.domain.log.events import Origin, TradeRow
from marginbook.domain.trades import row_refusals as refusals
from marginbook.domain.trades.cancellations import cancel
from marginbook.domain.trades.rulings import Outcome, Ruling
from marginbook.domain.trades.trade_record import (
    Row,
    Side,
    TradeKey,
    TradeRecord,
    ccp_sides,
    member_sides,
    named_sides,
    to_the_second,
    trades_among,
)


def rule_on(record: TradeRecord, row: Row, amend: bool) -> Ruling:
    """The first line that fits decides. A refusal is a RuleError."""
    standing = record.standing(row.key)
    differing = row.contradicts(standing)
    if row.cancels:
        return cancel(record, row)
    if row.stands_in(standing):
        return Ruling(Outcome.DUPLICATE, warning=refusals.replaces_too_late(record, row))
    if row.replaces:
        return _replace(record, row)
    if row.action == "new" and differing:
        raise refusals.conflict(row, differing[0], amend)
    if row.action == "new":
        return Ruling(Outcome.BOOKED, books=row.missing_from(standing))
    if gone := withdrawn_as(record, row, amend):
        return Ruling(Outcome.STAYS_WITHDRAWN, warning=refusals.withdrawn(record, row, gone))
    if differing and not amend:
        raise refusals.conflict(row, differing[0], amend)
    if amend and row.corrects(standing):
        return Ruling(Outcome.CORRECTED, _on(standing, row.names), row.sides)
    return Ruling(Outcome.BOOKED, books=row.missing_from(standing))


def check_no_twin(record: TradeRecord, row: Row) -> None:
    """The table's line that waits for the end of an amendment, when all its rows have applied."""
    for key in record.named(row.key.source, row.key.trade_id):
        others = record.standing(key) if key.reaches(row.key) else []
        # Of two rows of one file, it is the later that may be meant to correct.
        others = [s for s in others if s.origin is not row.origin or s.trade.row < row.trade.row]
        if (column := _only_difference(row, key, others)) is not None:
            raise refusals.twin(key, column)


def withdrawn_as(record: TradeRecord, row: Row, amend: bool = True) -> list[Side]:
    """The withdrawn trade that all of the row's sides repeat, if there is one.

    A version that was corrected in its place is left out, since sending it again restores it.
    """
    versions, standing = record.versions(row.key), record.standing(row.key)
    in_its_place = row.corrects(standing) if amend else row.contradicts(standing)
    gone = [s for s in versions if s.is_cancelled or (s.withdrawal and not in_its_place)]
    # The CCP in the place of an account makes it another trade.
    for side in {version.side for version in versions}.intersection(row.ccp):
        gone = [s for s in gone if side in ccp_sides(s.trade)]
    gone = [side for side in gone if any(map(side.repeats, row.sides))]
    return next((trade for trade in trades_among(gone[::-1]) if not row.missing_from(trade)), [])


def _replace(record: TradeRecord, row: Row) -> Ruling:
    assert row.replaces
    standing, own_id = record.standing(row.key), row.replaces == row.key.trade_id
    here = row.key._replace(trade_id=row.replaces)
    near = [key for key in record.named(here.source, here.trade_id) if key.reaches(here)]
    namesakes = _namesakes(record, row, here, near)
    near = [key for key in near if key not in namesakes]
    fits = _fitting(record, row, near)
    warning = None
    if any(_ended_earlier(side, row) for side in record.versions(here)):
        warning = next(map(refusals.namesake, _fitting(record, row, namesakes)), None)
    if here not in fits and not own_id:
        if row.action != "new" and (gone := withdrawn_as(record, row)):
            return Ruling(Outcome.STAYS_WITHDRAWN, warning=refusals.withdrawn(record, row, gone))
        successors = {key: record.successor(key, row.names) for key in near}
        if record.is_part_of(row.key, here):
            successors[here] = row.key
        later = [key for old, key in successors.items() if key not in (old, row.key)]
        if reached := list(_fitting(record, row, later)) if not row.in_log else []:
            warning = (refusals.reached if row.follows else refusals.split)(row, reached[0])
        if not row.follows:
            successors = {old: old if key in later else key for old, key in successors.items()}
        here = successors.get(here, here)
        fits = _fitting(record, row, list(successors.values()))
    if len(fits) > 1 and here not in fits:
        raise refusals.ambiguous(list(fits))
    old = fits.get(here) or next(iter(fits.values()), [])

    differing = [side for side in row.contradicts(standing) if side not in old]
    if differing and not own_id:
        raise refusals.taken(differing[0])
    if old or row.corrects(standing):
        withdrawn = list(dict.fromkeys(old + _on(standing, row.names)))
        warning = warning or refusals.overtakes(record, row, old)
        return Ruling(Outcome.REPLACED, withdrawn, row.sides, warning)
    if any(row.replaces_among(record.versions(key)) for key in near):
        return Ruling(Outcome.BOOKED, books=row.missing_from(standing), warning=warning)
    if not own_id or _stands_out_of_reach(record, row):
        raise refusals.nothing_to_replace()
    return Ruling(
        Outcome.BOOKED, books=row.missing_from(standing), warning=refusals.first_version()
    )


def _namesakes(
    record: TradeRecord, row: Row, here: TradeKey, near: Sequence[TradeKey]
) -> list[TradeKey]:
    """Where ids restart each day, the trades that only share the id of the one that is meant.

    That one is of the row's own day and instrument, is withdrawn, and stood beside them.
    """
    meant = row.replaces_among(record.versions(here))
    end = meant[-1].withdrawal if meant and all(side.withdrawal for side in meant) else None
    if not end or end.replaced_by == here.trade_id:
        return []
    # Sent later under its own id, the row moves the other trade back.
    if here == row.key and _ended_earlier(meant[-1], row):
        return []
    return [key for key in near if key != here and record.was_booked_before(key, end)]


def _ended_earlier(side: Side, row: Row) -> bool:
    end = side.withdrawal
    return bool(end and end.origin.import_number != row.origin.import_number)


def _fitting(record: TradeRecord, row: Row, keys: list[TradeKey]) -> dict[TradeKey, list[Side]]:
    """Those of the trades in which the row has something to replace."""
    return {key: old for key in keys if (old := row.replaces_among(record.standing(key)))}


def _stands_out_of_reach(record: TradeRecord, row: Row) -> bool:
    keys = record.named(row.key.source, row.key.trade_id)
    far = [key for key in keys if key.instrument == row.key.instrument and not key.reaches(row.key)]
    return any(map(record.standing, far))


def _on(sides: Sequence[Side], names: Sequence[str]) -> list[Side]:
    return [side for side in sides if side.side in names]


def _only_difference(row: Row, key: TradeKey, others: Sequence[Side]) -> str | None:
    """Day, side or instrument, if the row equals those sides in all else."""
    if key == row.key:
        flipped = (o for o in others if o.side not in row.names)
        return "side" if any(_alike(s, o) for o in flipped for s in row.sides) else None
    if key.day != row.key.day and key.instrument != row.key.instrument:
        return None
    others = _on(others, row.names)
    if row.corrects(others) and not row.contradicts(others):  # the CCP is another party
        return None
    if others and all(any(s.side == o.side and _alike(s, o) for s in row.sides) for o in others):
        return "date" if key.day != row.key.day else "instrument"
    return None


def _alike(one: Side, other: Side) -> bool:
    """The mode and the value date are left out, since they follow from day and instrument."""
    times = {time[-8:] for side in (one, other) if (time := to_the_second(side.trade))}
    figures = {
        (s.account, s.trade.quantity, s.trade.price, s.trade.base_rate) for s in (one, other)
    }
    return len(times) < 2 and len(figures) == 1


def is_plainly_new(versions: Sequence[TradeRow], trade: TradeRow) -> bool:
    """For a row with no action: none of the trade's stored rows has a side that it speaks of."""
    return not any(side in named_sides(trade) for row in versions for side in member_sides(row))


def is_plain_duplicate(standing: Sequence[TradeRow], trade: TradeRow) -> bool:
    """For a row with no action. `standing` has withdrawn sides blanked."""
    key, origin = TradeKey(None, "", dt.date.min, ""), Origin("", None, "")
    own, *others = (
        [Side(key, side, row, 0, origin) for side in member_sides(row)]
        for row in (trade, *standing)
    )
    row = Row(key=key, trade=trade, origin=origin, sides=own, names=named_sides(trade))
    sides = [side for sides in others for side in sides]
    return row.stands_in(sides) and not row.fees_lacked_by(sides)
