"""Which reports hold: what the later messages of the logs say of the earlier ones."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from decimal import Decimal

from marginbook.importers.senders.fix import tags as tag
from marginbook.importers.senders.fix.reports import Name, Report
from marginbook.importers.senders.fix.statuses import Effect, Stage
from marginbook.importers.senders.fix.warnings import Advice

_REFUSALS = (Stage.REJECTED, Stage.DECLINED)
# These name one report. The other ids name a trade, which may have had several.
_OF_A_REPORT = (tag.TRADE_REPORT_ID, tag.MSG_SEQ_NUM)


def mark_copies(reports: Iterable[Report]) -> None:
    """A copy is a resend, or the same message in another log, such as a longer copy of this one."""
    first: dict[int, Report] = {}
    for report in reports:
        earlier = first.get(report.content)
        if earlier and (report.resent or earlier.log != report.log):
            report.original = earlier
        else:
            first[report.content] = report


def apply_answers(reports: Sequence[Report]) -> list[Report]:
    """Each rejected capture report is voided. The rejections of unknown reports are returned."""
    asked: dict[Name, list[Report]] = defaultdict(list)
    unanswered = []
    for report in reports:
        if report.original or not (report.is_answer or report.kind == tag.CAPTURE_REPORT):
            continue
        if report.stage in _REFUSALS:
            report.void = True
            if not _reject(_answered(report, asked)):
                unanswered.append(report)
        elif report.is_answer:
            _acknowledge(report, _answered(report, asked))
        else:
            if report.stage is Stage.ACCEPTED:
                _accept(report, _answered(report, asked))
            for name in report.ids + report.references * (report.stage is Stage.ACCEPTED):
                asked[name].append(report)
    # A report that was lost and resent, or is in another log, may come after its rejection.
    return [
        answer
        for answer in unanswered
        if not _reject([r for r in _answered(answer, asked) if r.resent or r.log != answer.log])
    ]


def _answered(answer: Report, asked: dict[Name, list[Report]]) -> list[Report]:
    """The reports that an answer is about, the latest last."""
    report_ids = [name for name in answer.ids if name.tag == tag.TRADE_REPORT_ID]
    others = [name for name in answer.ids if name.tag not in _OF_A_REPORT]
    for name in (*report_ids, *answer.references, *others):
        found = [report for report in asked.get(name, ()) if not report.void]
        if name not in answer.references and not answer.is_answer:
            found = [report for report in found if report.on == answer.on]
        # A rejected cancellation names its trade too, and that trade stands.
        is_exact = name.tag in _OF_A_REPORT and answer.effect is Effect.TRADE
        if answer.stage is Stage.REJECTED and not is_exact:
            found = [report for report in found if report.effect is answer.effect]
        if found:
            last = found[-1]  # ids begin again each day
            return [r for r in found if (r.on, r.effect) == (last.on, last.effect)]
    return []


def _reject(reports: list[Report]) -> bool:
    """A report sent again after it was accepted is rejected as a duplicate, and the first holds."""
    for report in [report for report in reports if not report.confirmed] or reports:
        report.void = True
    return bool(reports)


def _acknowledge(answer: Report, reports: list[Report]) -> None:
    """The venue may give the trade an id of its own, by which later messages will name it."""
    if reports and answer.stage is not Stage.PENDING:
        report = reports[-1]
        report.confirmed = True
        report.ids += [name for name in answer.ids if name not in report.ids]


def _accept(acceptance: Report, reports: list[Report]) -> None:
    acceptance.confirmed = True
    if not reports:
        return
    accepted = reports[-1]
    accepted.confirmed = True
    if acceptance.effect is not Effect.BUST:
        acceptance.effect = accepted.effect
    if accepted.stage is Stage.PENDING:
        acceptance.references += accepted.references
        acceptance.ids += [name for name in accepted.ids if name not in acceptance.ids]
    if acceptance.error and not any(fill.rows for fill in acceptance.fills):
        acceptance.fills, acceptance.error = accepted.fills, accepted.error


def drop_reported_legs(reports: Sequence[Report]) -> None:
    """Each spread keeps only those of its legs that have no report of their own."""
    live = [r for r in reports if r.effect is Effect.TRADE and not (r.void or r.original)]
    spreads = [report for report in live if report.multileg == "3"]
    orders = {spread.order for spread in spreads} - {None}
    legs = [r for r in live if r.multileg == "2" or (r.multileg != "3" and r.order in orders)]
    reported: dict[object, Decimal] = defaultdict(Decimal)
    for leg in legs:
        for fill in leg.fills:
            reported[leg.on, fill.instrument, fill.side] += fill.quantity
    days = {leg.on for leg in legs}
    charged = {leg.on for leg in legs if any(fill.fee for fill in leg.fills)}
    for spread in spreads:
        if spread.error or not spread.fills:
            spread.fills = []
            if spread.on in days:
                spread.error = None
            else:
                problem = "it reports a spread, and no message gives its legs, so it is not booked"
                spread.warnings[problem] = Advice.IMPORT_LEGS
        for fill in list(spread.fills):
            key = spread.on, fill.instrument, fill.side
            if reported[key] > 0:
                if reported[key] < fill.quantity:
                    problem = f"the reports of its leg in {fill.instrument} are for only part of it"
                    spread.warnings[problem] = Advice.IMPORT_REST
                reported[key] -= fill.quantity
                spread.fills.remove(fill)
                spread.replaced_legs.append(fill)
        is_replaced = spread.replaced_legs or not spread.fills
        if spread.charged and is_replaced and spread.on in days and spread.on not in charged:
            problem = "its fee is left out: its legs' own reports are booked, and they give none"
            spread.warnings[problem] = Advice.BOOK_FEE_AS_CASH
