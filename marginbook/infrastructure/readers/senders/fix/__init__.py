"""FIX drop copies: the fills, corrections and busts among a log's messages."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import polars as pl

from marginbook.domain.basics.faults import Faults
from marginbook.domain.facts import Trade
from marginbook.infrastructure.readers.containers.text import Text
from marginbook.infrastructure.readers.layout.plain_cells import NEGOTIATED_BOARD, tabulate
from marginbook.infrastructure.readers.layout.rows import Cells, header_for, pages_of
from marginbook.infrastructure.readers.senders.fix.messages import (
    Fields,
    find_messages,
    parse_message,
)
from marginbook.infrastructure.readers.source import FileError, reported
from marginbook.infrastructure.readers.spellings.numerals import typed_number
from marginbook.infrastructure.readers.table import Table

ACCOUNT, EXEC_ID, EXEC_REF_ID, EXEC_TRANS_TYPE, LAST_PX, LAST_QTY = 1, 17, 19, 20, 31, 32
MSG_TYPE, SECURITY_ID, SIDE, SYMBOL, TRANSACT_TIME, TRADE_DATE = 35, 48, 54, 55, 60, 75
EXEC_TYPE, TRADING_SESSION_ID, MULTI_LEG_REPORTING_TYPE = 150, 336, 442
PARTY_ID, PARTY_ROLE, TRADE_REPORT_TRANS_TYPE = 448, 452, 487
TRADE_REPORT_ID, TRADE_REPORT_REF_ID, TRADE_REPORT_TYPE = 571, 572, 856
TRD_MATCH_ID, TRD_RPT_STATUS, TRADE_ID, ORIG_TRADE_ID = 880, 939, 1003, 1126

_EXECUTION_REPORT, _TRADE_CAPTURE_REPORT = "8", "AE"
# 1 and 2 are FIX 4.2's partial and complete fills, which some gateways still send.
_TRADE_EXEC_TYPES = ("F", "G", "H", "1", "2")
# A status report, the summary of a spread whose legs are reported too, and a rejected report.
_NO_TRADE = {(EXEC_TRANS_TYPE, "3"), (MULTI_LEG_REPORTING_TYPE, "3"), (TRD_RPT_STATUS, "1")}
_BUST = {
    (EXEC_TYPE, "H"),
    (EXEC_TRANS_TYPE, "1"),
    (TRADE_REPORT_TRANS_TYPE, "1"),
    (TRADE_REPORT_TRANS_TYPE, "4"),
    (TRADE_REPORT_TYPE, "6"),
}
_CORRECTION = {
    (EXEC_TYPE, "G"),
    (EXEC_TRANS_TYPE, "2"),
    (TRADE_REPORT_TRANS_TYPE, "2"),
    (TRADE_REPORT_TYPE, "5"),
}
_SIDES = {"1": "buy", "2": "sell", "5": "sell", "6": "sell"}
# Customer account, position account and client id: who a side is for, if it has no Account.
_ACCOUNT_ROLES = ("24", "38", "3")
# ExecID leads, so that a trade reported by both kinds of message is booked once.
_ID_TAGS = (EXEC_ID, TRADE_ID, TRD_MATCH_ID, TRADE_REPORT_ID)

_FIELDS = "trade_id date time instrument account side quantity price mode action replaces"
_HEADER = header_for(Trade, _FIELDS.split())


def read_fix(text: Text) -> Table:
    def rows(faults: Faults) -> Iterator[tuple[int, list[str | None]]]:
        log, skipped = _Log(), 0
        for row, logged in find_messages(text):
            with reported(text.source.name, faults):
                sides = log.sides(row, parse_message(row, logged))
                skipped += not sides
                yield from ((row, [side.get(name) for name in _HEADER.places]) for side in sides)
        table.skipped = skipped

    def pages(faults: Faults) -> Iterator[pl.DataFrame]:
        return pages_of(_HEADER, rows(faults))

    table = tabulate(text.source, "FIX log", _HEADER, pages)
    return table


@dataclass(slots=True)
class _Log:
    # A capture report may refer to a trade by another id than the one that it is booked under.
    trade_ids: dict[tuple[int, str], str] = field(default_factory=dict)

    def sides(self, row: int, fields: Fields) -> list[Cells]:
        """The rows that a message makes: none, if it reports no trade."""
        tags = {tag: value for tag, value in reversed(fields) if value}
        if not _reports_trade(tags):
            return []
        trade_id = next((tags[tag] for tag in _ID_TAGS if tag in tags), None)
        trade = {
            "trade_id": trade_id,
            "date": tags.get(TRADE_DATE),
            "time": _utc(tags.get(TRANSACT_TIME)),
            "instrument": tags.get(SYMBOL) or tags.get(SECURITY_ID),
            "mode": "negotiated" if tags.get(TRADING_SESSION_ID) == NEGOTIATED_BOARD else None,
        }
        if tags.items() & _BUST:
            trade |= {"trade_id": self._earlier_id(row, tags), "action": "cancel"}
        else:
            trade |= {
                "quantity": typed_number(tags.get(LAST_QTY, "")),
                "price": typed_number(tags.get(LAST_PX, "")),
            }
            if tags.items() & _CORRECTION:
                trade["replaces"] = self._earlier_id(row, tags)
            if trade_id and tags[MSG_TYPE] == _TRADE_CAPTURE_REPORT:
                for tag in tags.keys() & _ID_TAGS[1:]:
                    self.trade_ids.setdefault((tag, tags[tag]), trade_id)
        groups = _side_groups(fields) if tags[MSG_TYPE] == _TRADE_CAPTURE_REPORT else [fields]
        sides = [_side(group) for group in groups]
        # A side with no account is the counterparty's.
        ours = [side for side in sides if side["account"]]
        if not ours and not trade.get("action"):
            problem = "it has no Account (tag 1), and no party in the role of customer or client"
            raise FileError(problem, "Have the drop copy name the account", row=row)
        return [trade | side for side in ours] or [trade]

    def _earlier_id(self, row: int, tags: dict[int, str]) -> str:
        """The id of the trade that a bust or a correction is about."""
        if EXEC_REF_ID in tags:
            return tags[EXEC_REF_ID]
        if tags[MSG_TYPE] == _TRADE_CAPTURE_REPORT:
            references = [
                (TRADE_REPORT_ID, tags.get(TRADE_REPORT_REF_ID, "")),
                (TRADE_ID, tags.get(ORIG_TRADE_ID) or tags.get(TRADE_ID, "")),
                (TRD_MATCH_ID, tags.get(TRD_MATCH_ID, "")),
            ]
            for reference in references:
                if reference in self.trade_ids:
                    return self.trade_ids[reference]
            for tag in (ORIG_TRADE_ID, *_ID_TAGS[:-1], TRADE_REPORT_REF_ID):
                if tag in tags:
                    return tags[tag]
        problem = "it busts or corrects a trade, but does not say which (tag 19 or 572)"
        raise FileError(problem, "Take the message from the original log", row=row)


def _reports_trade(tags: dict[int, str]) -> bool:
    if tags.items() & _NO_TRADE:
        return False
    if tags.get(MSG_TYPE) == _EXECUTION_REPORT:
        return tags.get(EXEC_TYPE) in _TRADE_EXEC_TYPES
    return tags.get(MSG_TYPE) == _TRADE_CAPTURE_REPORT


def _side_groups(fields: Fields) -> list[Fields]:
    """Each of a capture report's sides begins with its Side field."""
    starts = [place for place, (tag, _) in enumerate(fields) if tag == SIDE]
    if len(starts) < 2:
        return [fields]
    return [fields[start:end] for start, end in zip(starts, [*starts[1:], None], strict=True)]


def _side(fields: Fields) -> dict[str, str | None]:
    tags, parties, party = dict(fields), {}, None
    for tag, value in fields:
        if tag == PARTY_ID:
            party = value
        elif tag == PARTY_ROLE:
            parties[value] = party
    customer = next((parties[role] for role in _ACCOUNT_ROLES if role in parties), None)
    side = tags.get(SIDE)
    return {
        "account": tags.get(ACCOUNT) or customer,
        "side": side and _SIDES.get(side, f"54={side}"),
    }


def _utc(timestamp: str | None) -> str | None:
    pattern = r"^([0-9]{4})([0-9]{2})([0-9]{2})-([0-9:]+(\.[0-9]{1,9})?)[0-9]*$"
    return timestamp and re.sub(pattern, r"\1-\2-\3T\4Z", timestamp)
