"""The FIX tags that are read, under the dictionaries' names, and a view of a message's fields."""

import datetime as dt
import re
from collections.abc import Callable, Collection
from decimal import Decimal
from typing import TypeVar

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.facts import cells
from marginbook.domain.trades.trade_ids import plain_id

# The header.
BEGIN_STRING, MSG_SEQ_NUM, MSG_TYPE, SENDER_COMP_ID, TARGET_COMP_ID = 8, 34, 35, 49, 56
POSS_DUP_FLAG, POSS_RESEND, SENDING_TIME, ORIG_SENDING_TIME = 43, 97, 52, 122
BODY_LENGTH, CHECK_SUM, XML_DATA, LAST_MSG_SEQ_NUM_PROCESSED = 9, 10, 213, 369
# What a message does.
EXEC_TRANS_TYPE, ORD_STATUS, EXEC_TYPE, TRADE_REPORT_TRANS_TYPE = 20, 39, 150, 487
REVERSAL_INDICATOR, TRADE_REPORT_REJECT_REASON, TRADE_REPORT_TYPE = 700, 751, 856
TRD_RPT_STATUS, REF_MSG_TYPE = 939, 372
# Its own ids, and those by which it refers to others.
EXEC_ID, ORDER_ID, TRADE_REPORT_ID, TRD_MATCH_ID, TRADE_ID = 17, 37, 571, 880, 1003
SIDE_EXEC_ID, EXEC_REF_ID, TRADE_REPORT_REF_ID, ORIG_TRADE_ID = 1427, 19, 572, 1126
REF_SEQ_NUM, BUSINESS_REJECT_REF_ID, PREVIOUSLY_REPORTED, ORIG_TRADE_DATE = 45, 379, 570, 1125
CL_ORD_ID, CUM_QTY, SECONDARY_ORDER_ID, SECONDARY_EXEC_ID = 11, 14, 198, 527
SECONDARY_TRADE_ID, FIRM_TRADE_ID, SIDE_TRADE_ID = 1040, 1041, 1506
# The instrument.
SECURITY_ID, SYMBOL, SECURITY_DESC, SECURITY_TYPE, MATURITY_MONTH_YEAR = 48, 55, 107, 167, 200
PUT_OR_CALL, STRIKE_PRICE, CONTRACT_MULTIPLIER, CFI_CODE, MATURITY_DATE = 201, 202, 231, 461, 541
# The terms of a fill.
CURRENCY, LAST_PX, LAST_QTY, ORDER_QTY, TRANSACT_TIME, SETTL_TYPE = 15, 31, 32, 38, 60, 63
SETTL_DATE, TRADE_DATE, TRADING_SESSION_ID, GROSS_TRADE_AMT, PRICE_TYPE = 64, 75, 336, 381, 423
CLEARING_BUSINESS_DATE, TRD_TYPE, QTY_TYPE, NO_FILLS = 715, 828, 854, 1362
PROCESS_CODE, MATCH_STATUS, TRADE_ALLOC_INDICATOR = 81, 573, 826
SETTL_CURR_AMT, SETTL_CURRENCY, TEST_MESSAGE_INDICATOR, SIDE_CURRENCY = 119, 120, 464, 1154
# The far leg of a swap.
ORDER_QTY_2, SETTL_DATE_2, PRICE_2, LAST_FORWARD_POINTS_2 = 192, 193, 640, 641
# Sides and their accounts.
ACCOUNT, SIDE, PARTY_ID, PARTY_ROLE, NO_SIDES, SIDE_LAST_QTY = 1, 54, 448, 452, 552, 1009
NO_ALLOCS, ALLOC_ACCOUNT, ALLOC_QTY = 78, 79, 80
# Fees.
COMMISSION, COMM_TYPE, COMM_CURRENCY = 12, 13, 479
NO_MISC_FEES, MISC_FEE_AMT, MISC_FEE_CURR, MISC_FEE_BASIS = 136, 137, 138, 891
NO_COMMISSIONS, COMMISSION_AMOUNT, COMMISSION_BASIS, COMMISSION_CURRENCY = 2639, 2640, 2642, 2643
COMM_RATE, MISC_FEE_RATE, COMMISSION_RATE, ALLOC_COMMISSION_AMOUNT = 1233, 2216, 2646, 2654
OF_FEES = (
    *(COMMISSION, COMM_TYPE, COMM_CURRENCY, COMM_RATE, ALLOC_COMMISSION_AMOUNT),
    *(NO_MISC_FEES, MISC_FEE_AMT, MISC_FEE_CURR, MISC_FEE_BASIS, MISC_FEE_RATE),
    *(NO_COMMISSIONS, COMMISSION_AMOUNT, COMMISSION_BASIS, COMMISSION_CURRENCY, COMMISSION_RATE),
)
# Legs.
MULTI_LEG_REPORTING_TYPE, SIDE_MULTI_LEG_REPORTING_TYPE, NO_LEGS = 442, 752, 555
LEG_SYMBOL, LEG_SECURITY_ID, LEG_SECURITY_DESC, LEG_SECURITY_TYPE = 600, 602, 620, 609
LEG_MATURITY_MONTH_YEAR, LEG_MATURITY_DATE, LEG_STRIKE_PRICE, LEG_CFI_CODE = 610, 611, 612, 608
LEG_PRICE, LEG_SETTL_DATE, LEG_RATIO_QTY, LEG_SIDE, LEG_LAST_PX = 566, 588, 623, 624, 637
NO_LEG_ALLOCS, LEG_QTY, LEG_LAST_QTY = 670, 687, 1418

# The values of MSG_TYPE.
EXECUTION_REPORT, CAPTURE_REPORT, CAPTURE_ACK = "8", "AE", "AR"
SESSION_REJECT, BUSINESS_REJECT, LOGON, DONT_KNOW_TRADE = "3", "j", "A", "Q"
ALLOCATIONS, ENVELOPE = ("J", "AS"), "n"

ASK_SENDER = "Ask the sender what it means; then remove the message, and book the trade by a table"

Fields = list[tuple[int, str]]
_Value = TypeVar("_Value")

# Customer account, position account and client id: who a side is for, if it has no Account.
_ACCOUNT_ROLES = ("24", "38", "3")
# What one side of a capture report says holds for that side alone.
_OF_ONE_SIDE = {
    *(SIDE, ACCOUNT, PARTY_ID, PARTY_ROLE, SIDE_LAST_QTY, SIDE_EXEC_ID),
    *(NO_ALLOCS, ALLOC_ACCOUNT, ALLOC_QTY, *OF_FEES, SIDE_CURRENCY),
    *(GROSS_TRADE_AMT, PROCESS_CODE, TRADE_ALLOC_INDICATOR),
    *(SIDE_TRADE_ID, ORDER_ID, CL_ORD_ID, SECONDARY_ORDER_ID, CUM_QTY),
}
_DAY = re.compile(r"([0-9]{4})-?([0-9]{2})-?([0-9]{2})(?:[-T ]|$)")


class Tags(dict[int, str]):
    """A message, or one entry of a repeating group. A tag gives its first filled value."""

    def __init__(self, fields: Fields) -> None:
        super().__init__((tag, value.strip()) for tag, value in reversed(fields) if value.strip())
        self.fields = fields

    def number(self, tag: int) -> Decimal | None:
        return _read(cells.number, tag, self[tag]) if tag in self else None

    def day(self, tag: int) -> dt.date | None:
        """The date of a date, or of a timestamp."""
        if tag not in self:
            return None
        match = _DAY.match(self[tag])
        return _read(cells.day, tag, "-".join(match.groups()) if match else self[tag])

    def quoted(self, tag: int) -> str:
        return f"{tag}={self.get(tag, '')[:80]}"

    def group(self, count: int, *openers: int) -> list["Tags"]:
        """Each entry begins with the first of `openers` that there is, and runs up to the next."""
        opener = next((tag for tag in openers if tag in self), None)
        starts = [place for place, (tag, _) in enumerate(self.fields) if tag == opener]
        if count in self and self.number(count) != len(starts):
            problem = f"{self.quoted(count)} does not count its {len(starts)} of tag {openers[0]}"
            raise RuleError(problem, ASK_SENDER)
        ends = [*starts[1:], len(self.fields)]
        return [Tags(self.fields[start:end]) for start, end in zip(starts, ends, strict=False)]

    def without(self, tags: Collection[int]) -> Fields:
        return [(tag, value) for tag, value in self.fields if tag not in tags]

    def sides(self) -> list["Tags"]:
        """Each side, as if the message had no other."""
        groups = self.group(NO_SIDES, SIDE) if self[MSG_TYPE] == CAPTURE_REPORT else []
        if len(groups) < 2:
            return [self]
        shared = Tags([(tag, value) for tag, value in self.items() if tag not in _OF_ONE_SIDE])
        return [Tags(group.fields + shared.without(group)) for group in groups]

    def account(self) -> str | None:
        if ACCOUNT in self:
            return self[ACCOUNT]
        parties, party = {}, None
        for tag, value in self.fields:
            if tag == PARTY_ID:
                party = value
            elif tag == PARTY_ROLE:
                parties[value] = party
        return next((parties[role] for role in _ACCOUNT_ROLES if role in parties), None)

    def side_exec_id(self) -> str | None:
        return plain_id(self[SIDE_EXEC_ID]) if SIDE_EXEC_ID in self else None


def _read(read: Callable[[str], _Value], tag: int, text: str) -> _Value:
    try:
        return read(text)
    except RuleError as error:
        raise RuleError(f"{tag}={text[:80]} is unfit: {error.problem}", ASK_SENDER) from None
