"""What a message does, by its type and its status tags. The vocabulary has their table."""

import re
from enum import StrEnum
from functools import cache

from marginbook.domain.basics.errors import RuleError
from marginbook.importers import vocabulary
from marginbook.importers.senders.fix import tags as tag
from marginbook.importers.senders.fix.tags import ASK_SENDER, Tags
from marginbook.importers.senders.fix.warnings import Advice, Warnings

_VERSIONS = {f"FIX.{number}": number for number in ("4.0", "4.1", "4.2", "4.3", "4.4", "5.0")}
_VERSIONS["FIXT.1.1"] = "5.0"


class Effect(StrEnum):
    """What a message would do to the book. Where its tags say several, the first here holds."""

    BUST = "bust"
    CORRECTION = "correction"
    TRADE = "trade"
    HOLD = "hold"  # news of a trade that another message must have reported
    NOTHING = "nothing"


class Stage(StrEnum):
    """Whether a message has its effect. Where its tags say several, the first here holds."""

    DECLINED = "declined"
    REJECTED = "rejected"
    PENDING = "pending"
    ACCEPTED = "accepted"
    FINAL = "final"


_ORDER_STATUSES = frozenset("0123456789ABCDE")
_STATUS_TAGS = {
    tag.EXECUTION_REPORT: (tag.EXEC_TRANS_TYPE, tag.EXEC_TYPE),
    tag.CAPTURE_REPORT: (
        tag.EXEC_TYPE,
        tag.TRADE_REPORT_TRANS_TYPE,
        tag.TRADE_REPORT_TYPE,
        tag.TRD_RPT_STATUS,
    ),
}


def warnings_of(message: Tags) -> Warnings:
    """The warnings for a message that bears on the log's trades, and is not booked."""
    kind = message.get(tag.MSG_TYPE)
    if kind in tag.ALLOCATIONS:
        problem = f"it allocates trades after the fact (35={kind}), which is not read"
        return {problem: Advice.BOOK_TRANSFERS}
    if kind == tag.DONT_KNOW_TRADE:
        return {"it disowns a fill (35=Q), which stands": Advice.IMPORT_BUST}
    if kind == tag.ENVELOPE and re.search("ExecRpt|TrdCaptRpt", message.get(tag.XML_DATA, "")):
        return {"it holds a report in FIXML (213), which is not read": Advice.BOOK_BY_TABLE}
    if kind == tag.LOGON and message.get(tag.TEST_MESSAGE_INDICATOR) == "Y":
        problem = "its logon has 464=Y, which marks a test session, but its fills are booked"
        return {problem: Advice.UNDO_IF_TEST}
    return {}


def outcome_of(message: Tags, notices: set[str]) -> tuple[Effect, Stage] | None:
    """What the message does, or None if it speaks of no trade."""
    kind = message.get(tag.MSG_TYPE)
    if kind == tag.EXECUTION_REPORT:
        return _execution_effect(message, notices), Stage.FINAL
    if kind in (tag.CAPTURE_REPORT, tag.CAPTURE_ACK):
        words = _words(tag.CAPTURE_REPORT, message, notices)
        has_reason = message.get(tag.TRADE_REPORT_REJECT_REASON, "0") != "0"
        if has_reason and tag.TRD_RPT_STATUS not in message:
            words.append(Stage.REJECTED)
        effect = next((effect for effect in Effect if effect in words), Effect.TRADE)
        return effect, next((stage for stage in Stage if stage in words), Stage.FINAL)
    # A session's reject need not say what kind of message it rejects: it gives the number.
    rejected = message.get(
        tag.REF_MSG_TYPE, tag.CAPTURE_REPORT if kind == tag.SESSION_REJECT else None
    )
    if kind in (tag.SESSION_REJECT, tag.BUSINESS_REJECT) and rejected == tag.CAPTURE_REPORT:
        return Effect.TRADE, Stage.REJECTED
    return None


def _execution_effect(message: Tags, notices: set[str]) -> Effect:
    words = _words(tag.EXECUTION_REPORT, message, notices)
    filled = bool(message.number(tag.LAST_QTY))
    if not words:
        if not filled:
            return Effect.NOTHING
        # FIX 4.0 has no ExecType: a fill shows in the order's status.
        if message[tag.BEGIN_STRING] == "FIX.4.0" and message.get(tag.ORD_STATUS) in ("1", "2"):
            return Effect.TRADE
        raise RuleError("it has a LastQty (32), but no ExecType (150)", ASK_SENDER)
    effect = Effect(words[0])
    if effect is Effect.TRADE and message.get(tag.ORD_STATUS) == "8":
        raise RuleError("it reports a fill of an order that was rejected (39=8)", ASK_SENDER)
    if effect is Effect.TRADE and message.get(tag.ORD_STATUS, "2") not in _ORDER_STATUSES:
        problem = f"it is not known what the status {message.quoted(tag.ORD_STATUS)} says of a fill"
        raise RuleError(problem, ASK_SENDER)
    if effect is Effect.CORRECTION and message.number(tag.LAST_QTY) == 0:
        effect = Effect.BUST
    # Some gateways mark the cancelling or changing of an order with 20=1 or 20=2 as well.
    if words[-1] == Effect.NOTHING and not filled and tag.EXEC_REF_ID not in message:
        return Effect.NOTHING
    return effect


def _words(kind: str, message: Tags, notices: set[str]) -> list[str]:
    """The outcomes of the message's status tags, in the order of _STATUS_TAGS."""
    version = _VERSIONS.get(message[tag.BEGIN_STRING])
    if version is None:
        raise RuleError(f"{message.quoted(tag.BEGIN_STRING)} is no known version", ASK_SENDER)
    words: list[str] = []
    for status in (message.quoted(number) for number in _STATUS_TAGS[kind] if number in message):
        if (kind, status) not in _statuses():
            problem = f"it is not known what the status {status} does in a message 35={kind}"
            raise RuleError(problem, ASK_SENDER)
        first, last, outcome = _statuses()[kind, status]
        if not first <= version <= last:
            nearest = first if version < first else last
            notices.add(f"{status} is not in FIX {version}, and is read as in FIX {nearest}")
        words += filter(None, outcome)
    return words


@cache
def _statuses() -> dict[tuple[str, str], tuple[str, str, list[str]]]:
    """Each status's first and last versions and its outcomes, by kind of message and status."""
    return {
        (kind, status): (versions[:3], versions[-3:], outcome.strip("-").split(","))
        for kind, status, versions, outcome, *_ in map(str.split, vocabulary.words("fix.statuses"))
    }
