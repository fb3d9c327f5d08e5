"""What the messages that book nothing still show: a trade to take back, or cause for a warning."""

from collections.abc import Sequence

from marginbook.domain.basics.errors import RuleError
from marginbook.importers.senders.fix import tags as tag
from marginbook.importers.senders.fix.bookings import Bookings, fill_of, names_of
from marginbook.importers.senders.fix.fills import ANY_FILL, Fill
from marginbook.importers.senders.fix.records import RecordedSide
from marginbook.importers.senders.fix.reports import Name, Report
from marginbook.importers.senders.fix.statuses import Effect, Stage
from marginbook.importers.senders.fix.tags import ASK_SENDER
from marginbook.importers.senders.fix.warnings import Advice


class Leftovers:
    def __init__(self, bookings: Bookings, unanswered: Sequence[Report]) -> None:
        self._bookings = bookings
        self._held = bookings.held
        self._unanswered = set(unanswered)
        self._cancelled: set[tuple[object, ...]] = set()

    def settle(self, reports: Sequence[Report]) -> None:
        filled = {r.last_fill for r in reports if r.holds}
        later: set[Name] = set()
        for report in reversed(reports):
            if report.original:
                continue
            if not report.holds:
                report.warnings.clear()
            names = report.ids + report.references
            is_open = report.stage is Stage.PENDING and not (report.void or report.is_answer)
            if is_open and later.isdisjoint(names):
                problem = "it is alleged or pending, so it changes nothing yet"
                report.warnings[problem] = Advice.IMPORT_ONCE_ACCEPTED
                continue
            if report.effect in (Effect.HOLD, Effect.NOTHING):
                self._check_news(report, report.last_fill in filled)
            elif report.void and report.effect is not Effect.TRADE:
                self._check_rejected_change(report)
            self._take_back(report)
            if report.holds:
                later.update(names)

    def _check_news(self, report: Report, is_filled: bool) -> None:
        """An order's other reports may repeat its last fill, but not be the only word of it."""
        if report.last_fill is None or is_filled:
            return
        names = report.ids + report.references
        is_recorded = any(self._held.latest(name.text, ANY_FILL, report) for name in names)
        if is_recorded or self._bookings.knows(names):
            return
        if report.effect is Effect.HOLD:
            report.refusal = RuleError("it is news of a trade that no message reports", ASK_SENDER)
        else:
            problem = "it gives a LastQty (32), but its ExecType (150) is not that of a trade"
            report.warnings[problem] = Advice.BOOK_BY_TABLE

    def _check_rejected_change(self, report: Report) -> None:
        """A shorter copy of the log may have ended between a request and its rejection."""
        targets = self._bookings.targets(report, ANY_FILL)
        for booking in (booking for booking in targets if booking.stands):
            sides = self._held.latest(booking.trade_id, booking.fill, report)
            if sides and not sides[0].stands:
                problem = f"its {report.effect} is rejected, but {booking.trade_id} does not stand"
                report.warnings[problem] = Advice.UNDO_IF_APPLIED
                return

    def _take_back(self, report: Report) -> None:
        """What an earlier import booked from the report is cancelled, unless the logs book it."""
        recorded = self._recorded_from(report)
        for side in recorded:
            key = side.trade_id, side.day, side.instrument, side.side
            if side.stands and not self._bookings.uses(side) and key not in self._cancelled:
                self._cancelled.add(key)
                cancellation = {"trade_id": side.trade_id, "action": "cancel"}
                report.rows.append(fill_of(side).rows[0] | cancellation)
        if report in self._unanswered and report.kind == tag.CAPTURE_ACK and not recorded:
            problem = "it rejects a report that is not in the log"
            report.warnings[problem] = Advice.IMPORT_TOGETHER

    def _recorded_from(self, report: Report) -> list[RecordedSide]:
        is_trade = report.effect is Effect.TRADE or report.stage is Stage.DECLINED
        found = []
        for fill in report.fills or [ANY_FILL]:
            if report in self._unanswered and is_trade:
                names = report.references + (report.ids if report.is_answer else [])
                found += [s for name in names for s in self._held.latest(name.text, fill, report)]
            if report.kind == tag.CAPTURE_REPORT:
                accounts = {row.get("account") for row in fill.rows}
                for trade_id in _ids_booked(report, fill, is_trade):
                    sides = self._held.same_day(trade_id, fill, report)
                    # Another sender's trade may have the same id by chance.
                    found += [side for side in sides if not fill.rows or side.account in accounts]
        for leg in report.replaced_legs:
            found += self._held.same_day(names_of(report, leg)[0].text, leg, report)
        return found


def _ids_booked(report: Report, fill: Fill, is_trade: bool) -> list[str]:
    """The ids under which a capture report may have been booked as a trade of its own."""
    if is_trade:
        return [text for text in (report.void and fill.exec_id, report.own_id) if text]
    # A cancellation's other ids are those of its trade, which may rightly stand.
    if report.effect is Effect.BUST and report.own_id and report.ids[0].tag == tag.TRADE_REPORT_ID:
        return [report.own_id]
    return []
