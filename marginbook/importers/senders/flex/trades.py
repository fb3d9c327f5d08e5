"""A statement's fills, with their fees, cancellations and corrections."""

import re
from collections import defaultdict
from decimal import Decimal

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.facts import Trade
from marginbook.importers.senders.flex.attributes import (
    Attributes,
    contract,
    day_and_clock,
    first,
    has_expired,
    level,
    number,
)
from marginbook.importers.senders.flex.part import Part, Record
from marginbook.importers.source import Origin
from marginbook.importers.spellings.units import unit_of

_FILLS = {"", "ExchTrade", "BookTrade", "TradeCorrect", "TradeCancel"}
_FROM_AN_OPTION = {"A", "Ex", "AEx", "MEx"}


class Trades(Part):
    KIND, SECTIONS = Trade, ("Trades", "TradeConfirms")

    def __init__(self, source: Origin) -> None:
        super().__init__(source)
        # A trade that is booked again may keep its id. Each version has its transactionID.
        self._by_id: dict[tuple[str, str], dict[str, Record]] = defaultdict(dict)
        self._cancelled: set[tuple[str, str]] = set()

    def record(self, row: int, given: Attributes) -> Record | None:
        kind, side = first(given, "transactionType"), first(given, "buySell")
        codes = set(re.split(r"[;, ]+", first(given, "notes", "code")))
        is_unexplained = kind == "BookTrade" and not codes & _FROM_AN_OPTION
        if "Ep" in codes or (is_unexplained and has_expired(given)):
            self._leave_out_expiry(row, given)
            return None
        day, clock = day_and_clock(first(given, "dateTime"))
        clock = clock or day_and_clock(first(given, "tradeTime"))[1]
        record = {
            "trade_id": first(given, "tradeID", "ibExecID", "execID", "transactionID"),
            "date": first(given, "tradeDate") or ("" if clock else day),
            "time": f"{day} {clock}".strip() if clock else "",
            "instrument": contract(given),
            "side": side.removesuffix(" (Ca.)"),
            "quantity": first(given, "quantity"),
            # What is not understood is refused as any unknown status is, and a profile can say.
            "status": kind if is_unexplained or kind not in _FILLS else "done",
        }
        if level(given) not in ("EXECUTION", "TRADE", "TRADECONFIRM"):
            record["status"] = given["levelOfDetail"]
        account, original = first(given, "accountId"), first(given, "origTradeID")
        original = "" if original == "0" else original
        if kind == "TradeCancel" or side.endswith("(Ca.)") or ("Ca" in codes and original):
            return self._cancellation(given, record, original or record["trade_id"])
        if "Ca" in codes:
            record["status"] = "cancelled"
        is_correction = original and (kind == "TradeCorrect" or "Co" in codes)
        if is_correction and not self._withdraw((account, original), given):
            record["replaces"] = original
        record |= self._figures(given)
        if (key := (account, record["trade_id"])) in self._cancelled and not is_correction:
            record["action"] = "new"
        self._by_id[key][first(given, "transactionID") or f"row {row}"] = record
        return record

    def _cancellation(self, given: Attributes, record: Record, original: str) -> Record | None:
        key, size = (first(given, "accountId"), original), record["quantity"].lstrip("-")
        named = self._version(key, given)
        if named and size not in ("", named["quantity"].lstrip("-")):
            remedy = "Remove the row, and give that trade the quantity that stands"
            raise RuleError(f"it cancels a part of trade {original}", remedy, "quantity")
        if self._withdraw(key, given):
            self.left_out["Cancellations of trades in this file"] += 1
            return None
        if again := self._version(key, {}):  # the file has booked it anew already
            again["replaces"] = original
            self.left_out["Cancellations of trades that this file books anew"] += 1
            return None
        self._cancelled.add(key)
        day = first(given, "origTradeDate")
        cancelling = {"trade_id": original, "quantity": size, "action": "cancel"}
        return record | cancelling | ({"date": day, "time": ""} if day else {})

    def _version(self, key: tuple[str, str], given: Attributes) -> Record | None:
        """The file's row that a cancellation or a correction names, else the first that stands."""
        versions, named = self._by_id.get(key, {}), first(given, "origTransactionID")
        if named.strip("0") and not any(name.startswith("row ") for name in versions):
            return versions.get(named)
        standing = (record for record in versions.values() if record["status"] != "cancelled")
        return next(standing, next(iter(versions.values()), None))

    def _withdraw(self, key: tuple[str, str], given: Attributes) -> bool:
        """Whether the file itself has the trade, which then is never booked, or cancels it."""
        if record := self._version(key, given):
            record["status"] = "cancelled"
        return bool(record) or key in self._cancelled

    def _figures(self, given: Attributes) -> Record:
        currency, price = first(given, "currency"), first(given, "tradePrice", "price")
        fee, fee_currency = _fee(given)
        return {
            # By its currency, ICE's cocoa is not taken for MOEX's, which is CCH5 as well.
            "price": f"{price} {currency}" if price and unit_of(currency) else price,
            "multiplier": first(given, "multiplier"),
            "amount": first(given, "tradeMoney", "amount", "proceeds").lstrip("-"),
            "fee": self.money(fee, fee_currency) if fee else "",
            "fee_currency": fee_currency if fee else "",
        }

    def _leave_out_expiry(self, row: int, given: Attributes) -> None:
        self.left_out["Expiries and deliveries, where clearing ends the position itself"] += 1
        fee, currency = _fee(given)
        if fee:
            problem = f"an expiry is not booked, and so neither is its fee of {fee} {currency}"
            remedy = "Import the fee as cash with the counter_account CCP, and remove the row"
            fault = self.origin.fault(problem, remedy, row, first(given, "symbol"))
            self.origin.faults.guess("fee of an expiry", fault)


def _fee(given: Attributes) -> tuple[Decimal, str]:
    """What the account pays, and in which currency. IB gives it a minus sign."""
    commission, tax = number(given, "ibCommission", "commission"), number(given, "taxes", "tax")
    own = first(given, "currency")
    currency = first(given, "ibCommissionCurrency", "commissionCurrency") or own
    if commission and tax and own not in ("", currency):
        problem = f"the tax is in {own} and the commission in {currency}, but a trade has one fee"
        remedy = "Remove the tax from the row, and import it as cash with the counter_account CCP"
        raise RuleError(problem, remedy, "taxes" if "taxes" in given else "tax")
    return -(commission + tax), currency if commission else own or currency
