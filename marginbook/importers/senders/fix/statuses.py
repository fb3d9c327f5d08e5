"""What a message does: one table, from its type and its status tags to an outcome.

The values are those of QuickFIX's dictionaries. No version gives another's value a new meaning,
and gateways borrow from each other's versions, so a value is read outside its own, with a notice.
"""

from enum import StrEnum
from typing import NamedTuple

from marginbook.domain.basics.errors import RuleError
from marginbook.importers.senders.fix import tags as tag
from marginbook.importers.senders.fix.tags import ASK_SENDER, Tags

EXECUTION_REPORT, CAPTURE_REPORT, CAPTURE_ACK = "8", "AE", "AR"
SESSION_REJECT, BUSINESS_REJECT = "3", "j"
_VERSIONS = {f"FIX.{v}": v for v in ("4.0", "4.1", "4.2", "4.3", "4.4", "5.0")} | {
    "FIXT.1.1": "5.0"
}


class Effect(StrEnum):
    """What a message would do to the book. Where its tags say several, the first here holds."""

    BUST = "bust"
    CORRECTION = "correction"
    TRADE = "trade"
    HOLD = "hold"  # news of a trade that another message must have reported
    NOTHING = "nothing"


class Stage(StrEnum):
    """Whether it does so. Where its tags say several, the first here holds."""

    DECLINED = "declined"
    REJECTED = "rejected"
    PENDING = "pending"
    ACCEPTED = "accepted"
    FINAL = "final"


# The rows of AE hold for its acknowledgement, AR, too. "-" leaves the outcome to other tags.
TABLE = """
    8   20=0    4.0-4.2  -                   New
    8   20=1    4.0-4.2  bust                Cancel
    8   20=2    4.0-4.2  correction          Correct
    8   20=3    4.0-4.2  nothing             Status
    8   150=0   4.1-5.0  nothing             New
    8   150=1   4.1-4.3  trade               Partial fill
    8   150=2   4.1-4.3  trade               Fill
    8   150=3   4.1-5.0  nothing             Done for day
    8   150=4   4.1-5.0  nothing             Canceled
    8   150=5   4.1-5.0  nothing             Replaced
    8   150=6   4.1-5.0  nothing             Pending cancel
    8   150=7   4.1-5.0  nothing             Stopped
    8   150=8   4.1-5.0  nothing             Rejected
    8   150=9   4.1-5.0  nothing             Suspended
    8   150=A   4.1-5.0  nothing             Pending new
    8   150=B   4.1-5.0  nothing             Calculated
    8   150=C   4.1-5.0  nothing             Expired
    8   150=D   4.2-5.0  nothing             Restated
    8   150=E   4.2-5.0  nothing             Pending replace
    8   150=F   4.3-5.0  trade               Trade
    8   150=G   4.3-5.0  correction          Trade correct
    8   150=H   4.3-5.0  bust                Trade cancel
    8   150=I   4.3-5.0  nothing             Order status
    8   150=J   5.0-5.0  hold                Trade in a clearing hold
    8   150=K   5.0-5.0  hold                Trade released to clearing
    8   150=L   5.0-5.0  nothing             Triggered by the system
    AE  150=0   4.3-5.0  trade               New
    AE  150=1   4.3-4.3  trade               Partial fill
    AE  150=2   4.3-4.3  trade               Fill
    AE  150=4   4.3-5.0  bust                Canceled
    AE  150=5   4.3-5.0  correction          Replaced
    AE  150=6   4.3-5.0  pending,bust        Pending cancel
    AE  150=8   4.3-5.0  rejected            Rejected
    AE  150=A   4.3-5.0  pending             Pending new
    AE  150=C   4.3-5.0  rejected            Expired
    AE  150=D   4.3-5.0  correction          Restated
    AE  150=E   4.3-5.0  pending,correction  Pending replace
    AE  150=F   4.3-5.0  trade               Trade
    AE  150=G   4.3-5.0  correction          Trade correct
    AE  150=H   4.3-5.0  bust                Trade cancel
    AE  150=I   4.3-5.0  accepted            Order status
    AE  150=J   5.0-5.0  accepted            Trade in a clearing hold
    AE  150=K   5.0-5.0  accepted            Trade released to clearing
    AE  487=0   4.4-5.0  trade               New
    AE  487=1   4.4-5.0  bust                Cancel
    AE  487=2   4.4-5.0  correction          Replace
    AE  487=3   4.4-5.0  accepted            Release
    AE  487=4   4.4-5.0  bust                Reverse
    AE  487=5   5.0-5.0  bust                Cancel due to back out of trade
    AE  487=N   4.3-4.3  trade               New
    AE  487=C   4.3-4.3  bust                Cancel
    AE  487=R   4.3-4.3  correction          Replace
    AE  856=0   4.4-5.0  -                   Submit
    AE  856=1   4.4-5.0  pending             Alleged
    AE  856=2   4.4-5.0  accepted            Accept
    AE  856=3   4.4-5.0  declined            Decline
    AE  856=4   4.4-5.0  correction          Addendum
    AE  856=5   4.4-5.0  correction          No/Was
    AE  856=6   4.4-5.0  bust                Trade report cancel
    AE  856=7   4.4-5.0  bust                Locked-in trade break
    AE  856=10  5.0-5.0  pending             Pended
    AE  856=11  5.0-5.0  pending             Alleged new
    AE  856=12  5.0-5.0  pending,correction  Alleged addendum
    AE  856=13  5.0-5.0  pending,correction  Alleged No/Was
    AE  856=14  5.0-5.0  pending,bust        Alleged trade report cancel
    AE  856=15  5.0-5.0  pending,bust        Alleged trade break
    AE  939=0   4.4-5.0  -                   Accepted
    AE  939=1   4.4-5.0  rejected            Rejected
    AE  939=3   5.0-5.0  -                   Accepted with errors
"""
_ROWS = {
    (message, status): (versions[:3], versions[-3:], outcome.strip("-").split(","))
    for message, status, versions, outcome, *_ in map(str.split, TABLE.strip().splitlines())
}
_ORDER_STATUSES = frozenset("0123456789ABCDE")
_STATUS_TAGS = {
    EXECUTION_REPORT: (tag.EXEC_TRANS_TYPE, tag.EXEC_TYPE),
    CAPTURE_REPORT: (
        tag.EXEC_TYPE,
        tag.TRADE_REPORT_TRANS_TYPE,
        tag.TRADE_REPORT_TYPE,
        tag.TRD_RPT_STATUS,
    ),
}

_AS_TRANSFERS = "Move the contracts with a transfers table"
# Messages that may change who holds a trade, and are not booked.
UNREAD = {
    "J": RuleError("it allocates trades after the fact (35=J), which is not read", _AS_TRANSFERS),
    "AS": RuleError("it allocates trades after the fact (35=AS), which is not read", _AS_TRANSFERS),
    "Q": RuleError("it disowns a fill (35=Q), which stands", "Import the bust, once it is sent"),
}


class Outcome(NamedTuple):
    effect: Effect
    stage: Stage = Stage.FINAL


def outcome_of(message: Tags, notices: set[str]) -> Outcome | None:
    """None for a message that speaks of no trade."""
    kind = message.get(tag.MSG_TYPE)
    if kind == EXECUTION_REPORT:
        return Outcome(_execution_effect(message, notices))
    if kind in (CAPTURE_REPORT, CAPTURE_ACK):
        return _capture_outcome(message, notices)
    # A session's reject need not say what kind of message it rejects: it gives the number.
    rejected = message.get(tag.REF_MSG_TYPE, CAPTURE_REPORT if kind == SESSION_REJECT else None)
    if kind in (SESSION_REJECT, BUSINESS_REJECT) and rejected == CAPTURE_REPORT:
        return Outcome(Effect.TRADE, Stage.REJECTED)
    return None


def _execution_effect(message: Tags, notices: set[str]) -> Effect:
    words = _words(EXECUTION_REPORT, message, notices)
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


def _capture_outcome(message: Tags, notices: set[str]) -> Outcome:
    words = _words(CAPTURE_REPORT, message, notices)
    has_reason = message.get(tag.TRADE_REPORT_REJECT_REASON, "0") != "0"
    if has_reason and tag.TRD_RPT_STATUS not in message:
        words.append(Stage.REJECTED)
    effect = next((effect for effect in Effect if effect in words), Effect.TRADE)
    return Outcome(effect, next((stage for stage in Stage if stage in words), Stage.FINAL))


def _words(kind: str, message: Tags, notices: set[str]) -> list[str]:
    """The outcomes of the message's status tags, in the order of _STATUS_TAGS."""
    version = _VERSIONS.get(message[tag.BEGIN_STRING])
    if version is None:
        raise RuleError(f"{message.quoted(tag.BEGIN_STRING)} is no known version", ASK_SENDER)
    words: list[str] = []
    for status in (message.quoted(own) for own in _STATUS_TAGS[kind] if own in message):
        if (kind, status) not in _ROWS:
            problem = f"it is not known what the status {status} does in a message 35={kind}"
            raise RuleError(problem, ASK_SENDER)
        first, last, outcome = _ROWS[kind, status]
        if not first <= version <= last:
            own = first if version < first else last
            notices.add(f"{status} is not in FIX {version}, and is read as in FIX {own}")
        words += filter(None, outcome)
    return words
