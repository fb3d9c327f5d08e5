"""A message that speaks of a trade, reduced to its ids, its outcome and its fills."""

import datetime as dt
from typing import NamedTuple

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.trades.trade_ids import plain_id
from marginbook.importers.senders.fix import tags as tag
from marginbook.importers.senders.fix.fees import charge_in
from marginbook.importers.senders.fix.fills import SIDES, Fill, Row, fill_of, our_sides, when_of
from marginbook.importers.senders.fix.instruments import Instruments
from marginbook.importers.senders.fix.legs import legs_of
from marginbook.importers.senders.fix.marks import marks_of
from marginbook.importers.senders.fix.statuses import Effect, Stage
from marginbook.importers.senders.fix.tags import ASK_SENDER, Tags
from marginbook.importers.senders.fix.warnings import Warnings

# From the most telling id of a trade to the least.
ID_TAGS = (tag.EXEC_ID, tag.TRADE_ID, tag.TRD_MATCH_ID, tag.TRADE_REPORT_ID)
_REFERENCES = {
    tag.EXEC_REF_ID: tag.EXEC_ID,
    tag.TRADE_REPORT_REF_ID: tag.TRADE_REPORT_ID,
    tag.BUSINESS_REJECT_REF_ID: tag.TRADE_REPORT_ID,
    tag.ORIG_TRADE_ID: tag.TRADE_ID,
}
_OF_ONE_SENDING = {
    *(tag.BODY_LENGTH, tag.CHECK_SUM, tag.MSG_SEQ_NUM, tag.LAST_MSG_SEQ_NUM_PROCESSED),
    *(tag.POSS_DUP_FLAG, tag.POSS_RESEND, tag.SENDING_TIME, tag.ORIG_SENDING_TIME),
}
_OF_STATUS = (tag.EXEC_TYPE, tag.MATCH_STATUS, tag.TRADE_REPORT_TYPE, tag.TRD_RPT_STATUS)


class Name(NamedTuple):
    """An id, with the tag that says what it is an id of."""

    tag: int
    text: str


class Report:
    def __init__(self, log: int, row: int, message: Tags, effect: Effect, stage: Stage) -> None:
        if effect is Effect.NOTHING:  # an unfit date on it changes no figure
            message = Tags(message.without((tag.TRADE_DATE, tag.TRANSACT_TIME, tag.SENDING_TIME)))
        self.log, self.row = log, row
        self.effect, self.stage = effect, stage
        self.kind = message[tag.MSG_TYPE]
        self.ids = [Name(key, plain_id(message[key])) for key in ID_TAGS if key in message]
        referring = filter(message.__contains__, _REFERENCES)
        self.references = [Name(_REFERENCES[key], plain_id(message[key])) for key in referring]
        if tag.REF_SEQ_NUM in message:
            self.references.append(_sequence(message, tag.TARGET_COMP_ID, tag.REF_SEQ_NUM))
        if self.kind == tag.CAPTURE_REPORT and tag.MSG_SEQ_NUM in message:
            self.ids.append(_sequence(message, tag.SENDER_COMP_ID, tag.MSG_SEQ_NUM))
        self.day = message.day(tag.TRADE_DATE)  # the trading day, if it gives one
        self.on = self.day or message.day(tag.TRANSACT_TIME) or message.day(tag.SENDING_TIME)
        self.when = when_of(message)
        # The day of the trade that it names. Ids begin again each day.
        is_change = effect in (Effect.BUST, Effect.CORRECTION) or stage is not Stage.FINAL
        self.named_day = message.day(tag.ORIG_TRADE_DATE) if is_change else None
        # A session is its sender and its target, whichever way the message went.
        self.session = {message.get(tag.SENDER_COMP_ID), message.get(tag.TARGET_COMP_ID)} - {None}
        self.sent = message.get(tag.SENDING_TIME, "")
        self.resent = "Y" in (message.get(tag.POSS_DUP_FLAG), message.get(tag.POSS_RESEND))
        self.repeats = self.resent or message.get(tag.PREVIOUSLY_REPORTED) == "Y"
        self.content = hash(tuple(message.without(_OF_ONE_SENDING)))  # equal in all its sendings
        self.report_id = message.get(tag.TRADE_REPORT_ID)
        self.status = tuple(map(message.get, _OF_STATUS))
        self.order = message.get(tag.ORDER_ID)
        self.last_fill = _last_fill(message) if self.kind == tag.EXECUTION_REPORT else None
        counts_units = message.get(tag.QTY_TYPE) == "0" or tag.SIDE_LAST_QTY in message
        self.busted = (
            message.get(tag.LAST_QTY) if effect is Effect.BUST and not counts_units else None
        )
        # It is "2" in the report of one leg, and "3" in that of a whole spread.
        of_side = message.get(tag.SIDE_MULTI_LEG_REPORTING_TYPE)
        self.multileg = message.get(tag.MULTI_LEG_REPORTING_TYPE, of_side)
        self.fills: list[Fill] = []
        # The message, if it gives a fee and may well have no fill to carry it.
        is_idle = effect in (Effect.HOLD, Effect.NOTHING) or self.is_answer or self.multileg == "3"
        self.charged = message if is_idle and charge_in(message) else None
        # Both count only if it comes to be booked: a rejected report may well be unfit.
        self.error: RuleError | None = None
        self.warnings: Warnings = {}
        # What other messages show of it.
        self.original: Report | None = None
        self.void = self.confirmed = False
        self.replaced_legs: list[Fill] = []
        # What comes of it.
        self.rows: list[Row] = []
        self.refusal: RuleError | None = None

    @property
    def holds(self) -> bool:
        """Whether it books, corrects or busts a trade."""
        idle = self.effect in (Effect.HOLD, Effect.NOTHING) or self.stage is Stage.PENDING
        return not (idle or self.is_answer or (self.original or self).void)

    @property
    def own_id(self) -> str | None:
        return next((name.text for name in self.ids if name.tag in ID_TAGS), None)

    @property
    def is_answer(self) -> bool:
        """Whether it only says what became of another report."""
        return self.kind not in (tag.EXECUTION_REPORT, tag.CAPTURE_REPORT)


def read_fills(
    report: Report, message: Tags, instruments: Instruments, account: str | None
) -> None:
    """Where the fills cannot be read, it still learns which sides the message is about."""
    if report.effect in (Effect.HOLD, Effect.NOTHING):
        return
    try:
        if report.effect is not Effect.BUST and not report.is_answer:
            report.fills = _merged(_fills(report, message, instruments, account))
            return
    except RuleError as error:
        report.error = error
    try:
        report.fills = _named_sides(report, message, instruments)
    except RuleError as error:
        report.error = report.error or error


def _fills(
    report: Report, message: Tags, instruments: Instruments, account: str | None
) -> list[Fill]:
    if report.on is None:
        raise RuleError("it has no TradeDate (75) or TransactTime (60)", ASK_SENDER)
    if report.multileg not in (None, "1", "2", "3"):
        raise RuleError(f"442={report.multileg[:80]} is no known kind of report", ASK_SENDER)
    sides = our_sides(message, account)
    if is_spread := _is_spread(report, message, instruments, report.on):
        report.multileg, two_sided = "3", len(message.sides()) > 1
        if tag.NO_LEGS not in message:
            return []
        sides = [leg for side in sides for leg in legs_of(side, two_sided, report.warnings)]
    fills = [fill_of(side, instruments.of(side, report.on), report.warnings) for side in sides]
    for row in (row for fill in fills for row in fill.rows if is_spread):
        row.pop("multiplier", None)  # it is the spread's own
    return fills


def _is_spread(report: Report, message: Tags, instruments: Instruments, on: dt.date) -> bool:
    """With no word on it, a message with legs is a spread unless its own instrument is known."""
    if report.multileg or not message.number(tag.NO_LEGS):
        return report.multileg == "3"
    try:
        return instruments.of(message, on).fee_currency is None
    except RuleError:
        return True


def _merged(fills: list[Fill]) -> list[Fill]:
    """Two buyers in one report, with no ids of their own, share one side of the trade."""
    merged: dict[object, Fill] = {}
    for fill in fills:
        first = merged.setdefault((fill.instrument, fill.side, fill.exec_id), fill)
        if first is not fill:
            first.rows += fill.rows
            if len({row.get("account") for row in first.rows}) < len(first.rows):
                raise RuleError("it gives one account the same side twice", ASK_SENDER)
    return list(merged.values())


def _named_sides(report: Report, message: Tags, instruments: Instruments) -> list[Fill]:
    if report.multileg == "3":
        return [Fill(None, None)]
    named = report.on and message.keys() & {tag.SYMBOL, tag.SECURITY_ID}
    code = instruments.of(message, report.on).code if report.on and named else None
    ours = [side for side in message.sides() if side.account()]
    if not ours:
        side = message.get(tag.SIDE, "") if report.kind == tag.EXECUTION_REPORT else ""
        return [Fill(code, SIDES.get(side), marks=marks_of(message))]
    return [
        Fill(code, SIDES.get(entry.get(tag.SIDE, "")), entry.side_exec_id(), marks=marks_of(entry))
        for entry in ours
    ]


def _last_fill(message: Tags) -> tuple[object, ...] | None:
    """An execution report's order, LastQty and LastPx, if it gives a quantity."""
    is_status = message.get(tag.EXEC_TYPE) == "I" or message.get(tag.EXEC_TRANS_TYPE) == "3"
    if is_status or not (quantity := message.number(tag.LAST_QTY)):
        return None
    return message.get(tag.ORDER_ID), quantity, message.get(tag.LAST_PX)


def _sequence(message: Tags, sender: int, number: int) -> Name:
    return Name(tag.MSG_SEQ_NUM, f"{message.get(sender, '')} {message[number]}")
