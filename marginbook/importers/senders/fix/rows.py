"""From the reports that hold to rows of a trades table."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

from marginbook.domain.basics.errors import RuleError
from marginbook.importers.plain_values import NUMBER
from marginbook.importers.senders.fix import tags as tag
from marginbook.importers.senders.fix.bookings import Booking, Bookings, names_of, targets_names
from marginbook.importers.senders.fix.fills import ANY_FILL, Fill, Row
from marginbook.importers.senders.fix.marks import differing
from marginbook.importers.senders.fix.reports import Name, Report
from marginbook.importers.senders.fix.statuses import Effect, Stage
from marginbook.importers.senders.fix.tags import ASK_SENDER
from marginbook.importers.senders.fix.warnings import BY_SENDER, Advice

_TERMS = ("instrument", "account", "side", "quantity", "units", "price", "value_date")


class Rows:
    """Each report gets its rows. They keep history: a busted fill is booked and cancelled."""

    def __init__(self, bookings: Bookings) -> None:
        self._bookings = bookings
        self._held = bookings.held
        self._unbooked: set[Name] = set()

    def add(self, report: Report) -> None:
        if report.original and (report.effect, report.stage) != (Effect.TRADE, Stage.FINAL):
            return
        if not report.holds:
            self._unbooked.update(report.ids)
        elif report.effect is Effect.BUST:
            self._bust(report)
        elif report.error:
            raise report.error
        elif report.effect is Effect.CORRECTION and report.stage is not Stage.ACCEPTED:
            self._correct(report)
        else:
            self._book(report)

    def _book(self, report: Report) -> None:
        for fill in report.fills:
            namesakes = self._bookings.namesakes(report, fill)
            is_news = report.stage is Stage.ACCEPTED or report.references
            twin = next(
                (b for b in namesakes if is_news or not b.is_other_than(report, fill)), None
            )
            if report.stage is Stage.ACCEPTED:
                twin = twin or next(iter(self._bookings.targets(report, fill)), None)
            if twin and twin.report:
                self._repeat(report, fill, twin)
            elif report.effect is Effect.CORRECTION:
                self._correct(report)
                return
            elif twin and report.references:
                # Its own time is that of the acceptance, and not of the trade.
                self._emit(report, fill, twin.trade_id, time=None, date=twin.fill.rows[0]["date"])
                self._bookings.note(replace(twin, fill=fill, report=report), report, fill)
            else:
                further = self._bookings.further_id(fill, namesakes, report) if namesakes else None
                self._book_new(report, fill, further)

    def _book_new(self, report: Report, fill: Fill, trade_id: str | None = None) -> None:
        trade_id = trade_id or self._bookings.new_id(report, fill)
        if trade_id is None:
            raise RuleError(
                "it has no id (tag 17, 1003, 880 or 571)", "Have the drop copy give one"
            )
        if len(names_of(report, fill)) > 1 and (when := self._held.when(trade_id, fill, report)):
            fill = _at(fill, when)
        self._emit(report, fill, trade_id)
        self._bookings.note(Booking(trade_id, fill, report), report, fill)

    def _repeat(self, report: Report, fill: Fill, twin: Booking) -> None:
        """Another report of a fill that the logs have booked."""
        assert twin.report is not None
        if _is_stranger(report, twin):
            problem = f"another sender (49) has reported a fill with its id, {twin.trade_id}"
            if _terms(fill) != _terms(twin.fill) and report.stage is not Stage.ACCEPTED:
                raise RuleError(f"{problem}, on other terms", BY_SENDER)
            problem += ", and the two are booked as one"
            report.warnings[problem] = Advice.UNDO_IF_TWO
        elif doubt := twin.doubt(report, fill):
            problem = f"it is taken for the fill {twin.trade_id} again, but its tag {doubt} differs"
            report.warnings[problem] = Advice.BOOK_IF_TWO
        self._bookings.note(twin, report, fill)
        is_copy = report.original or report.resent or report.kind != twin.report.kind
        if (twin.changed and is_copy) or (not twin.stands and report.stage is Stage.ACCEPTED):
            return
        if report.stage is Stage.ACCEPTED:
            # The ledger may hold the trade under the acceptance's id, as a correction of it.
            new_id = _id_after(twin, report.own_id)
            if self._stands(new_id, fill, report) and not self._stands(twin.trade_id, fill, report):
                self._replace(report, fill, twin, new_id)
                return
            if _terms(fill) != _terms(twin.fill):
                self._replace(report, _at(fill, twin.fill.rows[0]), twin, twin.trade_id)
                return
        if twin.stands and report.content != twin.report.content:
            fill = _at(fill, twin.fill.rows[0])
        self._emit(report, fill, twin.trade_id)
        if not twin.stands:
            twin.fill, twin.report, twin.stands = fill, report, True

    def _correct(self, report: Report) -> None:
        """Each fill takes the old one of its instrument and side, or else any that is left."""
        self._keep_on_named_day(report)
        found = [self._bookings.targets(report, fill) for fill in report.fills]
        named = self._bookings.targets(report, ANY_FILL)
        left = [b for b in named if not any(b in targets for targets in found)]
        left = [b for b in left if not any(fill.fits(*b.fill.key) for fill in report.fills)]
        for fill, targets in zip(report.fills, found, strict=True):
            if any(differing(targets[0].fill.marks, other.fill.marks) for other in targets[1:]):
                raise RuleError("it does not say which fill of its trade it corrects", ASK_SENDER)
            left.sort(key=lambda booking: booking.fill.side != fill.side)
            old = targets[0] if targets else left.pop(0) if left else None
            if old is None and (any(found) or self._names_unbooked(report, fill)):
                self._book_new(report, fill)
                continue
            old = old or Booking(self._unknown_target(report, fill), fill, None)
            self._replace(report, fill, old, _id_after(old, self._bookings.new_id(report, fill)))

    def _keep_on_named_day(self, report: Report) -> None:
        """A correction moves its trade to its own TradeDate, unless that day has the id too."""
        if report.named_day in (None, report.on):
            return
        named = ((name.text, fill) for fill in report.fills for name in targets_names(report, fill))
        if not report.day or any(self._bookings.is_taken(*each, report) for each in named):
            report.day = report.on = report.named_day
            report.when = {"date": str(report.day), "time": None}
            report.fills = [_at(fill, report.when) for fill in report.fills]
        else:
            problem = f"it moves its trade from {report.named_day} (1125) to {report.on} (75)"
            report.warnings[problem] = Advice.CORRECT_DATE

    def _replace(self, report: Report, fill: Fill, old: Booking, trade_id: str) -> None:
        _check_sender(report, old)
        self._bookings.use(old.trade_id, old.fill, report)
        # The ledger may hold both the correction and its trade, and only one may stand.
        is_booked_anew = trade_id != old.trade_id and self._stands(trade_id, fill, report)
        if is_booked_anew and self._stands(old.trade_id, old.fill, report):
            self._emit(report, old.fill, old.trade_id, action="cancel", fee=None)
        self._emit(
            report, fill, trade_id, replaces=old.trade_id if self._has(old, report) else None
        )
        old.trade_id, old.fill, old.report = trade_id, fill, report
        old.stands = old.changed = True
        self._bookings.note(old, report, fill)

    def _bust(self, report: Report) -> None:
        for fill in report.fills or [ANY_FILL]:
            targets = self._bookings.targets(report, fill)
            if not targets and not self._names_unbooked(report, fill):
                if report.error:
                    raise report.error
                row = {"instrument": fill.instrument, "side": fill.side} | report.when
                if report.named_day:
                    row |= {"date": str(report.named_day), "time": None}
                named = replace(fill, rows=[row])
                targets = [Booking(self._unknown_target(report, fill), named, None)]
            for booking in _of_its_size(report, targets):
                _check_sender(report, booking)
                self._bookings.note(booking, report, fill)
                if booking.stands and self._has(booking, report):
                    self._emit(report, booking.fill, booking.trade_id, action="cancel", fee=None)
                booking.stands, booking.changed = False, True

    def _has(self, booking: Booking, report: Report) -> bool:
        """Whether the import will have the booking by the time that it reaches the report's row.

        A fill that was resent after its own bust or correction is taken out again.
        """
        late = [r for r in booking.reports if r.log == report.log and r.row > report.row]
        for other in late:
            other.rows = [row for row in other.rows if row.get("side") != booking.fill.side]
        if not late or any(other.rows for other in booking.reports if other not in (*late, report)):
            return True
        return bool(self._held.latest(booking.trade_id, booking.fill, report))

    def _stands(self, trade_id: str, fill: Fill, report: Report) -> bool:
        return any(side.stands for side in self._held.same_day(trade_id, fill, report))

    def _names_unbooked(self, report: Report, fill: Fill) -> bool:
        return not self._unbooked.isdisjoint(targets_names(report, fill))

    def _unknown_target(self, report: Report, fill: Fill) -> str:
        """Another file of this import may have the trade. If none does, the import says so."""
        names = targets_names(report, fill)
        if report.kind == tag.CAPTURE_REPORT:
            order = (tag.TRADE_ID, tag.EXEC_ID, tag.TRD_MATCH_ID, tag.TRADE_REPORT_ID)
            names.sort(key=lambda name: order.index(name.tag) if name.tag in order else len(order))
        if not names or (report.kind == tag.EXECUTION_REPORT and not report.references):
            problem = "it busts or corrects a trade, but does not say which (tag 19 or 572)"
            raise RuleError(problem, "Take the message from the original log")
        # The import would take a namesake of another day for it.
        has_namesake = self._bookings.knows(names[:1]) or self._held.knows(names[0].text)
        if report.named_day and report.effect is Effect.CORRECTION and has_namesake:
            problem = f"no trade of {report.named_day} (1125) has the id {names[0].text[:80]}"
            raise RuleError(problem, "Import that day's trades first")
        return names[0].text

    def _emit(self, report: Report, fill: Fill, trade_id: str, **cells: str | None) -> None:
        report.rows += [row | {"trade_id": trade_id} | cells for row in fill.rows]


def in_causal_order(reports: Sequence[Report]) -> list[Report]:
    """After a gap in the session, a fill is resent later than its own bust or correction."""
    resent = {name: r for r in reports if r.resent and not r.original for name in r.ids}
    waiting: dict[Report, list[Report]] = {}
    seen: set[Name] = set()
    ordered = []
    for report in reports:
        late = (resent[n] for n in report.references if n in resent and n not in seen)
        if cause := next((other for other in late if other is not report), None):
            waiting.setdefault(cause, []).append(report)
            continue
        due = [report]
        for ready in due:
            ordered.append(ready)
            seen.update(ready.ids)
            due += waiting.pop(ready, ())
    return ordered + [report for circle in waiting.values() for report in circle]


def _of_its_size(report: Report, targets: list[Booking]) -> list[Booking]:
    """A bust that gives a quantity takes back just so much, or is doubted."""
    if not (report.busted and NUMBER.fullmatch(report.busted) and (size := Decimal(report.busted))):
        return targets
    if report.multileg == "3" or len({booking.fill.key for booking in targets}) != 1:
        return targets
    standing = [booking for booking in targets if booking.stands]
    sizes = [booking.fill.quantity or booking.held for booking in standing]
    if not all(sizes) or sum(sizes) in (0, size):
        return targets
    if sizes[1:] and sizes.count(size) != 1:
        raise RuleError("it does not say which fill of its trade it busts", ASK_SENDER)
    if sizes[1:]:
        return [standing[sizes.index(size)]]
    problem = (
        f"it busts {report.busted}, but all {sizes[0]} of {standing[0].trade_id} are cancelled"
    )
    report.warnings[problem] = Advice.UNDO_IF_PART
    return targets


def _id_after(old: Booking, new_id: str | None) -> str:
    """A further fill keeps its id, since the one that its reports give is another fill's."""
    return new_id if new_id and not old.trade_id.startswith(f"{new_id}/") else old.trade_id


def _is_stranger(report: Report, booking: Booking) -> bool:
    """Whether they came in different sessions. Each sender numbers its fills by itself."""
    first = booking.report
    return bool(first and first.session and report.session and first.session != report.session)


def _check_sender(report: Report, booking: Booking) -> None:
    if _is_stranger(report, booking):
        problem = f"it changes {booking.trade_id}, which another sender (49) has reported"
        report.warnings[problem] = Advice.UNDO_IF_ANOTHER


def _terms(fill: Fill) -> list[list[str | None]]:
    return [[row.get(name) for name in _TERMS] for row in fill.rows]


def _at(fill: Fill, when: Row) -> Fill:
    """The fill, with the day and time of another record of it."""
    moment = {name: when.get(name) for name in ("date", "time")}
    return replace(fill, rows=[row | moment for row in fill.rows])
