"""Interactive Brokers' Flex XML. Its elements become records under the ledger's own titles."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from xml.etree.ElementTree import Element

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.basics.money import plain, rounded
from marginbook.domain.facts import Cash, Fact, StatementLine, Trade, cells
from marginbook.importers.layout.recognition import required_header
from marginbook.importers.layout.rows import batched, packed
from marginbook.importers.meaning.tables import tables_of
from marginbook.importers.senders import flex_attributes
from marginbook.importers.senders.flex_attributes import Attributes, contract, day_and_clock, first
from marginbook.importers.source import FileError, Origin, reported
from marginbook.importers.spellings.units import unit_of
from marginbook.importers.table import Table

_Record = dict[str, str]
_NOT_FUTURES = {"STK", "OPT", "CASH", "BOND", "BILL", "FUND", "WAR", "CFD", "FXCFD", "IOPT"}
_NOT_FUTURES |= {"CMDTY", "CRYPTO"}
_SUMS = {"ORDER", "CLOSEDLOT", "LOT", "WASHSALE", "SYMBOLSUMMARY", "ASSETSUMMARY", "SUMMARY"}
_FILLS = {"", "ExchTrade", "BookTrade", "TradeCorrect", "TradeCancel"}
_FROM_AN_OPTION = {"A", "Ex", "AEx", "MEx"}
_FEES = re.compile(r"(?i)(other|broker|advisor) fees|commission adjustments")
_OTHER_CASH = re.compile(r"(?i)^$|deposit|withdrawal|interest|dividend|withholding|sales tax")
_VM = re.compile(r"(?i)\bMTM\b|variation margin|mark.to.market")
_MOVING_SECTIONS = ("Transfers", "TradeTransfers", "CorporateActions", "UnbookedTrades")


def flex_tables(source: Origin, root: Element) -> list[Table]:
    """A fault in the part that is for one command must not stop the other."""
    parts = [_Positions] if source.options.reconciling else [_Trades, _Cash]
    sections = [section for statement in root.iter("FlexStatement") for section in statement]
    tables = []
    present = [part for part in parts if any(each.tag in part.SECTIONS for each in sections)]
    if not present:
        wanted = " or ".join(part.SECTIONS[0] for part in parts)
        remedy = "Add it to the query. Trades and cash are for `import`, positions for `reconcile`"
        raise FileError(f"it is a Flex statement with no section {wanted}", remedy)
    for part in present:
        reader = part(source)
        with reported(reader.origin.name, source.faults):
            tables += reader.tables(root)
    read = {tag for part in parts for tag in part.SECTIONS}
    others = [section for section in sections if len(section) and section.tag not in read]
    if tables and others:
        names = ", ".join(dict.fromkeys(section.tag for section in others))
        tables[0].notices.append(f"Sections that this command does not read: {names}")
    if not source.options.reconciling:
        _warn_of_moves(source, others)
    return tables


def _warn_of_moves(source: Origin, sections: list[Element]) -> None:
    for section in (each for each in sections if each.tag in _MOVING_SECTIONS):
        for row, element in enumerate(section, 1):
            if element.get("assetCategory") == "FUT" or element.get("cashTransfer", "").strip("0."):
                problem = f"its {section.tag} move futures or money, and are not booked"
                remedy = "Import them as transfers or cash, and leave the section out of the query"
                fault = source.fault(problem, remedy, row, element.get("symbol"))
                source.faults.guess("unread Flex section", fault)


class _Part:
    """One kind of section, in all the file's statements. A row is an element, counted from 1."""

    KIND: type[Fact]
    SECTIONS: tuple[str, ...]

    def __init__(self, source: Origin) -> None:
        # Positions are never openings, and IB's numbers always have a decimal point.
        options = replace(source.options, reconciling=self.KIND is StatementLine, decimal="point")
        self.origin = replace(source, name=f"{source.name} [{self.SECTIONS[0]}]", options=options)
        self.records: dict[int, _Record] = {}
        self.left_out = Counter[str]()
        self._roundings: dict[str, Decimal] = {}

    def record(self, row: int, given: Attributes) -> _Record | None:
        raise NotImplementedError

    def details(self, rows: dict[int, Attributes]) -> Iterator[tuple[int, Attributes]]:
        """The rows that repeat no others. A sum must have its details beside it."""
        detailed = {self._subject(given) for given in rows.values() if not _is_sum(given)}
        for row, given in rows.items():
            if not _is_sum(given):
                yield row, given
            elif self._subject(given) in detailed or (detailed and not given.get("symbol")):
                self.left_out["Rows that sum up or repeat others"] += 1
            else:
                problem = "it sums up rows that the file does not have"
                remedy = "In the query's options, choose Execution for trades and Detail for cash"
                self.refuse(row, given, RuleError(problem, remedy, "levelOfDetail"))

    def _subject(self, given: Attributes) -> str:
        return first(given, "symbol", "conid") if self.KIND is Trade else first(given, "currency")

    def tables(self, root: Element) -> list[Table]:
        rows = {n: given for n, given in enumerate(self._elements(root), 1) if self._fits(n, given)}
        for row, given in self.details(rows):
            try:
                if record := self.record(row, given):
                    record["account"] = first(given, "accountId")
                    for name, value in flex_attributes.unknown(given).items():
                        record[f"IB {name}" if name in record else name] = value
                    self.records[row] = record
            except RuleError as error:
                self.refuse(row, given, error)
        tables = self._tables() if self.records else [self.origin.table(self.KIND, "Flex XML")]
        for what, count in self.left_out.items():
            tables[0].count_left_out(count, f"{what}, which are left out")
        tables[0].notices += [
            f"Amounts are rounded to two places, which adds {plain(added)} {currency} to them"
            for currency, added in self._roundings.items()
        ]
        return tables

    def _elements(self, root: Element) -> Iterator[Attributes]:
        for statement in root.iter("FlexStatement"):
            shared = {"accountId": statement.get("accountId", "")}
            if self.KIND is StatementLine:
                shared["reportDate"] = statement.get("toDate", "")
            for element in (e for each in statement if each.tag in self.SECTIONS for e in each):
                filled = {name: text.strip() for name, text in element.items() if text.strip()}
                if element.tag.upper() in _SUMS:  # a Lot may bear its fill's level
                    filled.pop("levelOfDetail", None)
                yield shared | {"levelOfDetail": element.tag} | filled

    def _fits(self, row: int, given: Attributes) -> bool:
        """Whether the row is of a future, or of cash."""
        category = first(given, "assetCategory")
        if category == "FUT" or self.KIND is Cash:
            return True
        if not category:
            error = RuleError("it is empty", "Add Asset Class to the query", "assetCategory")
            self.refuse(row, given, error)
            return False
        self.left_out[f"Rows of the asset class {category}"] += 1
        if category not in _NOT_FUTURES and not _is_sum(given):
            problem = "it is left out, though it may be an option on a future, or bear on one"
            remedy = "Book what it does to the money as cash, and remove the row from the file"
            fault = RuleError(problem, remedy, "assetCategory").at(self.origin.name, row, category)
            self.origin.faults.guess("Flex asset class", fault)
        return False

    def _tables(self) -> list[Table]:
        filled = (name for record in self.records.values() for name in record if record[name])
        titles = list(dict.fromkeys(filled))
        header = required_header(titles, self.origin.options)
        if header.kind is not self.KIND:
            problem = f"its fields are too few for a {self.KIND.TABLE} table"
            raise FileError(problem, "Select all of the section's fields in the query")
        wanted = [titles[place] for place in header.wanted]
        rows = ((n, *(each.get(t) or None for t in wanted)) for n, each in self.records.items())
        pages = packed(batched(list(map(str, header.wanted)), rows))
        return tables_of(self.origin, "Flex XML", header, pages)

    def refuse(self, row: int, given: Attributes, error: RuleError) -> None:
        self.origin.faults.add(error.at(self.origin.name, row, first(given, error.column or "")))

    def money(self, amount: Decimal, currency: str) -> str:
        """IB keeps fractions of a cent, and the ledger does not."""
        if added := rounded(amount, 2) - amount:
            self._roundings[currency] = self._roundings.get(currency, 0) + added
        return plain(rounded(amount, 2))


class _Trades(_Part):
    KIND, SECTIONS = Trade, ("Trades", "TradeConfirms")

    def __init__(self, source: Origin) -> None:
        super().__init__(source)
        self._by_id: dict[tuple[str, str], _Record] = {}
        self._cancelled: set[tuple[str, str]] = set()

    def record(self, row: int, given: Attributes) -> _Record | None:
        kind, side = first(given, "transactionType"), first(given, "buySell")
        codes = set(re.split(r"[;, ]+", first(given, "notes", "code")))
        is_unexplained = kind == "BookTrade" and not codes & _FROM_AN_OPTION
        if "Ep" in codes or (is_unexplained and flex_attributes.has_expired(given)):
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
        if _level(given) not in ("EXECUTION", "TRADE", "TRADECONFIRM"):
            record["status"] = given["levelOfDetail"]
        account, original = first(given, "accountId"), first(given, "origTradeID")
        original = "" if original == "0" else original
        if kind == "TradeCancel" or side.endswith("(Ca.)") or ("Ca" in codes and original):
            return self._cancellation(given, record, original or record["trade_id"])
        if "Ca" in codes:
            record["status"] = "cancelled"
        is_correction = original and (kind == "TradeCorrect" or "Co" in codes)
        if is_correction and not self._withdraw((account, original)):
            record["replaces"] = original
        record |= self._figures(given)
        self._by_id[account, record["trade_id"]] = record
        return record

    def _cancellation(self, given: Attributes, record: _Record, original: str) -> _Record | None:
        key, size = (first(given, "accountId"), original), record["quantity"].lstrip("-")
        if key in self._by_id and size not in ("", self._by_id[key]["quantity"].lstrip("-")):
            remedy = "Remove the row, and give that trade the quantity that stands"
            raise RuleError(f"it cancels a part of trade {original}", remedy, "quantity")
        if self._withdraw(key):
            self.left_out["Cancellations of trades in this file"] += 1
            return None
        self._cancelled.add(key)
        day = first(given, "origTradeDate")
        named = {"trade_id": original, "quantity": size, "action": "cancel"}
        return record | named | ({"date": day, "time": ""} if day else {})

    def _withdraw(self, key: tuple[str, str]) -> bool:
        """Whether the file itself has the trade, which then is never booked, or cancels it."""
        if key in self._by_id:
            self._by_id[key]["status"] = "cancelled"
        return key in self._by_id or key in self._cancelled

    def _figures(self, given: Attributes) -> _Record:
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


class _Cash(_Part):
    KIND, SECTIONS = Cash, ("CashTransactions",)

    def record(self, row: int, given: Attributes) -> _Record | None:
        kind, currency = first(given, "type"), first(given, "currency")
        if _VM.search(kind):
            self.left_out["Rows of VM, which clearing works out itself"] += 1
            return None
        amount, is_fee = _number(given, "amount"), _FEES.fullmatch(kind)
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


class _Positions(_Part):
    KIND, SECTIONS = StatementLine, ("OpenPositions",)

    def details(self, rows: dict[int, Attributes]) -> Iterator[tuple[int, Attributes]]:
        """A holding's own row, or failing that the sum of its lots."""
        holdings: dict[object, list[int]] = {}
        for row, given in rows.items():
            key = given["accountId"], given["reportDate"], contract(given)
            holdings.setdefault(key, []).append(row)
        for numbers in holdings.values():
            whole = [row for row in numbers if _level(rows[row]) != "LOT"]
            if whole and len(whole) < len(numbers):
                self.left_out["Lots of positions"] += len(numbers) - len(whole)
            yield from ((row, rows[row]) for row in whole)
            if not whole:
                yield numbers[0], {**rows[numbers[0]], "position": self._total(rows, numbers)}

    def _total(self, rows: dict[int, Attributes], lots: list[int]) -> str:
        total = Decimal()
        for row in lots:
            try:
                total += _number(rows[row], "position")
            except RuleError as error:
                self.refuse(row, rows[row], error)
        return plain(total)

    def record(self, row: int, given: Attributes) -> _Record:
        position = first(given, "position")
        if first(given, "side") == "Short" and not position.startswith("-"):
            raise RuleError("it is short, but has no minus sign", "Correct one of them", "position")
        return {"date": given["reportDate"], "instrument": contract(given), "position": position}


def _level(given: Attributes) -> str:
    """Its level of detail, or the name of an element that has none, in one spelling."""
    return given["levelOfDetail"].upper().replace("_", "")


def _is_sum(given: Attributes) -> bool:
    return _level(given) in _SUMS and "position" not in given


def _number(given: Attributes, *names: str) -> Decimal:
    name = next((name for name in names if name in given), None)
    try:
        return cells.number(given[name]) if name else Decimal()
    except RuleError as error:
        raise RuleError(error.problem, error.remedy, name) from None


def _fee(given: Attributes) -> tuple[Decimal, str]:
    """What the account pays, and in which currency. IB gives it a minus sign."""
    commission, tax = _number(given, "ibCommission", "commission"), _number(given, "taxes", "tax")
    own = first(given, "currency")
    currency = first(given, "ibCommissionCurrency", "commissionCurrency") or own
    if commission and tax and own not in ("", currency):
        problem = f"the tax is in {own} and the commission in {currency}, but a trade has one fee"
        remedy = "Remove the tax from the row, and import it as cash with the counter_account CCP"
        raise RuleError(problem, remedy, "taxes" if "taxes" in given else "tax")
    return -(commission + tax), currency if commission else own or currency
