"""A message's fills: for each side that is ours, who has how much of what."""

import datetime as dt
import re
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.basics.money import plain
from marginbook.domain.facts.cells import spell
from marginbook.importers import vocabulary
from marginbook.importers.senders.fix import tags as tag
from marginbook.importers.senders.fix.fees import fee_of, split
from marginbook.importers.senders.fix.marks import Marks, marks_of
from marginbook.importers.senders.fix.records import Instrument
from marginbook.importers.senders.fix.tags import ASK_SENDER, Tags
from marginbook.importers.senders.fix.warnings import Advice, Warnings
from marginbook.importers.spellings import words

Row = dict[str, str | None]

SIDES = {"1": "buy", "2": "sell", "3": "buy", "4": "sell", "5": "sell", "6": "sell"}
_ONCE = (tag.LAST_PX, tag.LAST_QTY, tag.SYMBOL, tag.SIDE, tag.ACCOUNT, tag.EXEC_TYPE)
_REFUSED = {
    (tag.TRD_TYPE, "15"): "is a trade at settlement, whose price may be only a difference",
    (tag.REVERSAL_INDICATOR, "Y"): "reverses another trade, but does not cancel it",
    (tag.SECURITY_TYPE, "FXSWAP"): "is a swap, and swaps are not read from FIX",
    (tag.SECURITY_TYPE, "FXNDF"): "is a forward that is not delivered",
    (tag.TEST_MESSAGE_INDICATOR, "Y"): "marks it as a test",
}
_FAR_LEG = (tag.ORDER_QTY_2, tag.SETTL_DATE_2, tag.PRICE_2, tag.LAST_FORWARD_POINTS_2)
_WARNED_OF = {
    (tag.PRICE_TYPE, "1"): "gives its price as a percentage",
    (tag.MATCH_STATUS, "1"): "says that the trade is not matched yet",
    (tag.MATCH_STATUS, "2"): "says that the report is an advisory",
    (tag.PROCESS_CODE, "3"): "says that the trade is stepped out to another broker",
    (tag.PROCESS_CODE, "5"): "says that the trade is stepped out to another broker",
    (tag.TRADE_ALLOC_INDICATOR, "3"): "says that the trade is given up to another firm",
}
_TIMESTAMP = re.compile(r"([0-9]{4})([0-9]{2})([0-9]{2})-([0-9:]+(?:\.[0-9]{1,9})?)[0-9]*")


@dataclass(slots=True)
class Fill:
    """One side of a trade, with a row for each account that has a share. A bust gives no rows."""

    instrument: str | None
    side: str | None
    exec_id: str | None = None
    rows: list[Row] = field(default_factory=list)
    marks: Marks = field(default_factory=dict)

    @property
    def key(self) -> tuple[str | None, str | None]:
        return self.instrument, self.side

    def fits(self, instrument: str | None, side: str | None) -> bool:
        """What a bust leaves unsaid fits anything."""
        return self.instrument in (None, instrument) and self.side in (None, side)

    @property
    def quantity(self) -> Decimal:
        return sum((Decimal(row.get("quantity") or 0) for row in self.rows), Decimal(0))

    @property
    def fee(self) -> Decimal:
        return sum((Decimal(row.get("fee") or 0) for row in self.rows), Decimal(0))


ANY_FILL = Fill(None, None)


def our_sides(message: Tags, account: str | None) -> list[Tags]:
    """A side with no account is the counterparty's. `account` is for a lone side that has none."""
    sides = message.sides()
    if ours := [side for side in sides if side.account() or tag.ALLOC_ACCOUNT in side]:
        return ours
    if account and len(sides) == 1:
        return [Tags([*message.fields, (tag.ACCOUNT, account)])]
    raise RuleError(
        "it has no Account (tag 1), and no party in the role of customer or client",
        "Have the drop copy name the account"
        + (", or give it with --set account=NAME" if len(sides) == 1 else ""),
    )


def direction_of(side: Tags, side_tag: int = tag.SIDE) -> str:
    if side.get(side_tag) not in SIDES:
        raise RuleError(f"{side.quoted(side_tag)} is neither a buy nor a sale", ASK_SENDER)
    return SIDES[side[side_tag]]


def quantity_of(side: Tags) -> Decimal:
    quantity = side.number(tag.SIDE_LAST_QTY if tag.SIDE_LAST_QTY in side else tag.LAST_QTY)
    if quantity is None or quantity <= 0:
        raise RuleError("it has no LastQty (32) above zero", ASK_SENDER)
    return quantity


def fill_of(side: Tags, instrument: Instrument, warnings: Warnings) -> Fill:
    _check_meaning(side, warnings)
    quantity, direction = quantity_of(side), direction_of(side)
    shares = _shares(side, quantity)
    fee, currency = fee_of(side, quantity, instrument.fee_currency, warnings)
    column, divisor = _counting(side, instrument, warnings)
    is_negotiated = side.get(tag.TRADING_SESSION_ID) in vocabulary.words("moex_boards.negotiated")
    terms: Row = when_of(side) | {
        "instrument": instrument.code,
        "side": direction,
        "price": spell(side.number(tag.LAST_PX)),
        "mode": "negotiated" if is_negotiated else None,
        "fee_currency": currency,
    }
    if (kind := side.get(tag.SECURITY_TYPE)) and instrument.fee_currency:
        is_fx = kind.startswith("FX") or kind == "FOR"
        kinds = ("OPT", "OOF") if instrument.is_option else ("FUT",)
        if not (is_fx if instrument.currencies else kind in kinds):
            problem = f"{side.quoted(tag.SECURITY_TYPE)} is not the kind of {instrument.code}"
            warnings[problem] = Advice.CANCEL_IF_WRONG
    if instrument.currencies:
        terms["value_date"] = spell(_value_date(side, instrument, warnings))
        if len(shares) == 1:
            terms["amount"] = spell(side.number(tag.GROSS_TRADE_AMT))
            if words.currency(side.get(tag.SETTL_CURRENCY, "")) in ("", *instrument.currencies):
                terms["amount"] = terms["amount"] or spell(side.number(tag.SETTL_CURR_AMT))
    else:
        # These only check the contract's terms, so one that is no number stops no trade.
        with suppress(RuleError):
            terms["multiplier"] = spell(side.number(tag.CONTRACT_MULTIPLIER))
        with suppress(RuleError):
            if len(shares) == 1 and side.number(tag.LAST_QTY) in (None, quantity):
                terms["amount"] = spell(side.number(tag.GROSS_TRADE_AMT))
    rows = [
        terms | {"account": account, column: plain(share / divisor), "fee": spell(part)}
        for (account, share), part in zip(
            shares.items(), split(fee, list(shares.values())), strict=True
        )
    ]
    return Fill(instrument.code, direction, side.side_exec_id(), rows, marks_of(side))


def when_of(message: Tags) -> Row:
    time = message.get(tag.TRANSACT_TIME)
    if time and (match := _TIMESTAMP.fullmatch(time)):
        time = "{}-{}-{}T{}Z".format(*match.groups())
    return {"date": spell(message.day(tag.TRADE_DATE)), "time": time}


def _check_meaning(side: Tags, warnings: Warnings) -> None:
    """Some tags make a fill something else than its quantity and price say."""
    for number, value in side.fields:
        if number in _ONCE and value.strip() not in ("", side.get(number)):
            raise RuleError(f"it gives tag {number} two values", ASK_SENDER)
    for (number, value), meaning in _REFUSED.items():
        if side.get(number) == value:
            raise RuleError(f"{side.quoted(number)} {meaning}", ASK_SENDER)
    for number in _FAR_LEG:
        if side.get(number, "").strip("0."):
            raise RuleError(
                f"{side.quoted(number)} gives a swap's far leg, and swaps are not read from FIX",
                "Remove the message, and book the swap by a table",
            )
    if side.get(tag.PRICE_TYPE, "2") not in ("1", "2"):
        raise RuleError(f"{side.quoted(tag.PRICE_TYPE)} is not a price for one unit", ASK_SENDER)
    if (side.number(tag.NO_FILLS) or 0) > 1:
        raise RuleError(f"{side.quoted(tag.NO_FILLS)} puts several fills in one", ASK_SENDER)
    for (number, value), meaning in _WARNED_OF.items():
        if side.get(number) == value:
            warnings[f"{side.quoted(number)} {meaning}"] = Advice.CANCEL_IF_WRONG
    cleared, traded = side.day(tag.CLEARING_BUSINESS_DATE), side.day(tag.TRADE_DATE)
    if cleared and traded and cleared != traded:
        problem = f"it is booked on its TradeDate, {traded}, but cleared (715) on {cleared}"
        warnings[problem] = Advice.EXPECT_OTHER_DAY


def _shares(side: Tags, quantity: Decimal) -> dict[str | None, Decimal]:
    allocations = side.group(tag.NO_ALLOCS, tag.ALLOC_ACCOUNT)
    accounts = {allocation.get(tag.ALLOC_ACCOUNT) for allocation in allocations}
    # An execution report may repeat the allocation of its whole order, which is larger.
    if len(accounts) < 2 and (side.number(tag.ALLOC_QTY) or quantity) >= quantity:
        return {accounts.pop() if accounts else side.account(): quantity}
    shares: dict[str | None, Decimal] = {}
    for allocation in allocations:
        account, share = allocation.get(tag.ALLOC_ACCOUNT), allocation.number(tag.ALLOC_QTY)
        if share is None or share < 0:
            raise RuleError(f"{allocation.quoted(tag.ALLOC_ACCOUNT)} has no share (80)", ASK_SENDER)
        if share:
            shares[account] = shares.get(account, 0) + share
    if (total := sum(shares.values(), Decimal(0))) != quantity:
        problem = f"its allocations (80) come to {plain(total)}, and its fill to {plain(quantity)}"
        raise RuleError(problem, ASK_SENDER)
    return shares


def _counting(side: Tags, instrument: Instrument, warnings: Warnings) -> tuple[str, Decimal]:
    """The column that the fill's quantity goes to, and what it is divided by."""
    kind, currency = side.get(tag.QTY_TYPE), words.currency(side.get(tag.CURRENCY, ""))
    if kind not in (None, "0", "1"):
        raise RuleError(f"{side.quoted(tag.QTY_TYPE)} is neither units nor contracts", ASK_SENDER)
    if instrument.currencies and currency:
        lot_currency = instrument.currencies[0]
        if currency not in instrument.currencies or (kind == "0" and currency != lot_currency):
            problem = f"it is dealt in {currency[:80]} (15), and its instrument in {lot_currency}"
            raise RuleError(problem, ASK_SENDER)
        if kind is None and tag.GROSS_TRADE_AMT not in side:
            problem = f"it is read as lots, but 15={currency} may mean an amount of that currency"
            warnings[problem] = Advice.GIVE_QTY_TYPE
    if kind != "0":
        return "quantity", Decimal(1)
    if instrument.currencies or instrument.fee_currency is None:
        return "units", Decimal(1)
    if (multiplier := side.number(tag.CONTRACT_MULTIPLIER) or 0) > 0:
        return "quantity", Decimal(multiplier)
    raise RuleError("it counts units (854=0), but not how many make a contract (231)", ASK_SENDER)


def _value_date(side: Tags, instrument: Instrument, warnings: Warnings) -> dt.date | None:
    """The value date, or None for the usual one, so that the trade equals its row in a table."""
    given = side.day(tag.SETTL_DATE)
    if given is None and side.get(tag.SETTL_TYPE, "0") != "0":
        problem = f"{side.quoted(tag.SETTL_TYPE)} is not read, and its instrument's rule holds"
        warnings[problem] = Advice.GIVE_SETTL_DATE
    return None if given == instrument.value_date else given
