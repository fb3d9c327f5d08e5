"""What tells apart two fills that share an id, such as that of their match."""

from collections.abc import Sequence

from marginbook.domain.trades.trade_ids import plain_id
from marginbook.importers.senders.fix import tags as tag
from marginbook.importers.senders.fix.tags import Tags

Marks = dict[int, str]

# One fill has one value of each of these, however often it is reported.
PROOFS = (tag.SIDE_TRADE_ID, tag.ORDER_ID, tag.SECONDARY_EXEC_ID)
# These most often differ between two fills, but a sender may also change them for one.
HINTS = (
    *(tag.CL_ORD_ID, tag.SECONDARY_ORDER_ID, tag.CUM_QTY),
    *(tag.TRADE_ID, tag.TRD_MATCH_ID, tag.SECONDARY_TRADE_ID, tag.FIRM_TRADE_ID),
)
_PLACEHOLDERS = ("0", "NONE", "N/A", "[N/A]", "UNKNOWN")


def marks_of(side: Tags) -> Marks:
    given = (number for number in (*PROOFS, *HINTS) if number in side)
    return {n: plain_id(side[n]) for n in given if side[n].upper() not in _PLACEHOLDERS}


def differing(one: Marks, other: Marks, among: Sequence[int] = PROOFS) -> list[int]:
    return [
        number
        for number in among
        if number in one and one[number] != other.get(number, one[number])
    ]


def further_ids(trade_id: str, marks: Marks) -> list[str]:
    """The ids that a fill may have, if an earlier one took the id that they share."""
    proofs = [marks[number] for number in PROOFS if number in marks]
    return [f"{trade_id}/{mark}" for mark in (*proofs, "/".join(proofs)) if mark]
