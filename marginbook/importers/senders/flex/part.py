"""What the reading of every kind of section shares."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from xml.etree.ElementTree import Element

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.basics.money import plain, rounded
from marginbook.domain.facts import Cash, Fact, StatementLine, Trade
from marginbook.importers.layout.recognition import required_header
from marginbook.importers.layout.rows import batched, packed
from marginbook.importers.meaning.tables import tables_of
from marginbook.importers.senders.flex.attributes import Attributes, first, level, unknown
from marginbook.importers.source import FileError, Origin
from marginbook.importers.table import Table

Record = dict[str, str]
_NOT_FUTURES = {"STK", "OPT", "CASH", "BOND", "BILL", "FUND", "WAR", "CFD", "FXCFD", "IOPT"}
_NOT_FUTURES |= {"CMDTY", "CRYPTO"}
_SUMS = {"ORDER", "CLOSEDLOT", "LOT", "WASHSALE", "SYMBOLSUMMARY", "ASSETSUMMARY", "SUMMARY"}


class Part:
    """One kind of section, in all the file's statements. A row is an element, counted from 1."""

    KIND: type[Fact]
    SECTIONS: tuple[str, ...]

    def __init__(self, source: Origin) -> None:
        # Positions are never openings, and IB's numbers always have a decimal point.
        options = replace(source.options, reconciling=self.KIND is StatementLine, decimal="point")
        self.origin = replace(source, name=f"{source.name} [{self.SECTIONS[0]}]", options=options)
        self.records: dict[int, Record] = {}
        self.left_out = Counter[str]()
        self._roundings: dict[str, Decimal] = {}

    def record(self, row: int, given: Attributes) -> Record | None:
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
                    for name, value in unknown(given).items():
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
        rows = ((n, *(each.get(t) or None for t in titles)) for n, each in self.records.items())
        pages = packed(batched(list(map(str, header.wanted)), rows))
        return tables_of(self.origin, "Flex XML", header, pages)

    def refuse(self, row: int, given: Attributes, error: RuleError) -> None:
        self.origin.faults.add(error.at(self.origin.name, row, first(given, error.column or "")))

    def money(self, amount: Decimal, currency: str) -> str:
        """IB keeps fractions of a cent, and the ledger does not."""
        if added := rounded(amount, 2) - amount:
            self._roundings[currency] = self._roundings.get(currency, 0) + added
        return plain(rounded(amount, 2))


def _is_sum(given: Attributes) -> bool:
    return level(given) in _SUMS and "position" not in given
