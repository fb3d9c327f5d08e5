"""Lines of a statement as a table with titles and totals."""

import datetime as dt
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal

from marginbook.domain.basics.money import EXACT
from marginbook.domain.postings import POSTING_KINDS
from marginbook.projections.output.formats import Cell, Kind
from marginbook.projections.statements import BETWEEN_ACCOUNTS, Row

_TITLES = {kind.name: kind.title for kind in POSTING_KINDS.values()} | {
    BETWEEN_ACCOUNTS: "Between accounts",
    "buy": "Buy",
    "sell": "Sell",
    "transfer": "Transfer",
    "execution": "Execution",
}
# A column's title and kind, by the name of its field.
_COLUMNS: dict[str, tuple[str, Kind]] = {
    "date": ("Date", "date"),
    "effective_date": ("For the day", "date"),
    "value_date": ("Value date", "date"),
    "time": ("Time", "text"),
    "kind": ("What", "text"),
    "instrument": ("Instrument", "text"),
    "reference": ("Id", "text"),
    "mode": ("Mode", "text"),
    "memo": ("Memo", "text"),
    "reason": ("Reason", "text"),
    "currency": ("Currency", "text"),
    "fee_currency": ("Fee in", "text"),
    "position": ("Position", "integer"),
    "quantity": ("Quantity", "integer"),
    "since": ("Since", "date"),
    "units": ("Units", "decimal"),
    "lot_currency": ("Of", "text"),
    "price": ("Price", "decimal"),
    "base_rate": ("Base rate", "decimal"),
    "settlement_price": ("Settlement price", "decimal"),
    "fee": ("Fee", "money"),
    "amount": ("Amount", "money"),
    "balance": ("Balance", "money"),
    "rate": ("Rate", "decimal"),
    "haircut": ("Haircut, %", "decimal"),
    "against": ("Counts in", "text"),
    "worth": ("Worth", "money"),
    "excess": ("Excess", "money"),
    "opened": ("Opened", "date"),
    "open_price": ("Opened at", "decimal"),
    "close_price": ("Closed at", "decimal"),
    "realised": ("Realised", "money"),
    "unrealised": ("Unrealised", "money"),
    "charges": ("Charges", "money"),
    "other_charges": ("Also paid", "text"),
}


@dataclass(frozen=True, slots=True)
class Section:
    """One table of a statement. The rows whose numbers are in `totals` sum up others."""

    title: str
    columns: dict[str, Kind]
    rows: list[tuple[Cell, ...]]
    totals: frozenset[int] = frozenset()
    note: str | None = None


def summed(title: str, fields: str, lines: list[Row], corrections: Sequence[Row] = ()) -> Section:
    """`corrections` are listed elsewhere, and count in the totals."""
    corrected = sums("Corrected", corrections)
    totals = sums("Total", [*lines, *corrections])
    return listed(
        title, f"{fields} currency amount", [*lines, *corrected, *totals] if lines else []
    )


def sums(name: str, lines: Sequence[Row], fields: Sequence[str] = ("amount",)) -> list[Row]:
    """A line for each currency."""
    totals: dict[str, Row] = {}
    for line in lines:
        total = totals.setdefault(line["currency"], {"total": name, "currency": line["currency"]})
        for field in fields:
            total[field] = EXACT.add(total.get(field, 0), Decimal(line[field]))
    return [totals[currency] for currency in sorted(totals)]


def listed(title: str, fields: str, lines: Iterable[Row], note: str | None = None) -> Section:
    """A column with nothing in it is left out. A total's name stands in the first."""
    worded = [_worded(line) for line in lines]
    filled = {name for line in worded for name in line}
    names = [name for name in fields.split() if name in filled]
    kinds = [(name, _COLUMNS[name][1]) for name in names]
    rows = [tuple(_cell(line.get(name), kind) for name, kind in kinds) for line in worded]
    totals = frozenset(number for number, line in enumerate(worded) if "total" in line)
    for number in totals:
        rows[number] = worded[number]["total"], *rows[number][1:]
    return Section(title, dict(_COLUMNS[name] for name in names), rows, totals, note)


def _worded(line: Row) -> Row:
    if "kind" not in line:
        return line
    undone = " withdrawn" if "withdrawn" in line else " reversed" if "reversal" in line else ""
    line = line | {"kind": _TITLES[line["kind"]] + undone}
    if "correction" in line:
        line.setdefault("reason", "Follows from a correction outside this account")
    if line.get("mode") == "book":
        del line["mode"]
    if "time" in line:
        line["time"] = line["time"].replace("T", " ").removeprefix(f"{line['effective_date']} ")
    return line


def _cell(text: str | Decimal | None, kind: Kind) -> Cell:
    if not isinstance(text, str) or kind == "text":
        return text
    if kind == "date":
        return dt.date.fromisoformat(text)
    return int(text) if kind == "integer" else Decimal(text)
