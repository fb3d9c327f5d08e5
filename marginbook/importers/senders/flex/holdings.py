"""A statement's cash and its open positions."""

import re
from collections.abc import Iterator
from decimal import Decimal

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.basics.money import plain
from marginbook.domain.facts import Cash, StatementLine, cells
from marginbook.importers.senders.flex.attributes import (
    Attributes,
    contract,
    day_and_clock,
    first,
    level,
    number,
)
from marginbook.importers.senders.flex.part import Part, Record

_FEES = re.compile(r"(?i)(other|broker|advisor) fees|commission adjustments")
_OTHER_CASH = re.compile(r"(?i)^$|deposit|withdrawal|interest|dividend|withholding|sales tax")
_VM = re.compile(r"(?i)\bMTM\b|variation margin|mark.to.market")


class CashTransactions(Part):
    KIND, SECTIONS = Cash, ("CashTransactions",)

    def record(self, row: int, given: Attributes) -> Record | None:
        kind, currency = first(given, "type"), first(given, "currency")
        if _VM.search(kind):
            self.left_out["Rows of VM, which clearing works out itself"] += 1
            return None
        amount, is_fee = number(given, "amount"), _FEES.fullmatch(kind)
        return {
            "transfer_id": first(given, "transactionID"),
            # A correction bears the old row's dateTime, and is paid on its reportDate.
            "date": day_and_clock(first(given, "reportDate", "dateTime", "settleDate"))[0],
            "currency": currency,
            "amount": self.money(amount, currency) if "amount" in given else "",
            "direction": "out" if amount < 0 else "in",
            "counter_account": cells.CCP if is_fee else "",
            "memo": first(given, "description", "type"),
            "status": "done" if is_fee or _OTHER_CASH.search(kind) else kind,
        }


class Positions(Part):
    KIND, SECTIONS = StatementLine, ("OpenPositions",)

    def details(self, rows: dict[int, Attributes]) -> Iterator[tuple[int, Attributes]]:
        """A holding's own row, or failing that the sum of its lots."""
        holdings: dict[object, list[int]] = {}
        for row, given in rows.items():
            key = given["accountId"], given["reportDate"], contract(given)
            holdings.setdefault(key, []).append(row)
        for numbers in holdings.values():
            whole = [row for row in numbers if level(rows[row]) != "LOT"]
            if whole and len(whole) < len(numbers):
                self.left_out["Lots of positions"] += len(numbers) - len(whole)
            yield from ((row, rows[row]) for row in whole)
            if not whole:
                yield numbers[0], {**rows[numbers[0]], "position": self._total(rows, numbers)}

    def _total(self, rows: dict[int, Attributes], lots: list[int]) -> str:
        total = Decimal()
        for row in lots:
            try:
                total += number(rows[row], "position")
            except RuleError as error:
                self.refuse(row, rows[row], error)
        return plain(total)

    def record(self, row: int, given: Attributes) -> Record:
        position = first(given, "position")
        if first(given, "side") == "Short" and not position.startswith("-"):
            raise RuleError("it is short, but has no minus sign", "Correct one of them", "position")
        return {"date": given["reportDate"], "instrument": contract(given), "position": position}
