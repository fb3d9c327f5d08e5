"""A statement in words and tables, as all of its documents and `check-statement` show it."""

import datetime as dt
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from marginbook.domain.basics.money import EXACT
from marginbook.projections.output.formats import Cell, Kind
from marginbook.projections.statements import Row, Statement

_KINDS = {
    "cash": "Cash",
    "internal": "Between accounts",
    "opening": "Brought in",
    "vm": "VM",
    "fee": "Fee",
    "fx": "FX settlement",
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
    "price": ("Price", "decimal"),
    "base_rate": ("Base rate", "decimal"),
    "settlement_price": ("Settlement price", "decimal"),
    "fee": ("Fee", "money"),
    "amount": ("Amount", "money"),
    "balance": ("Balance", "money"),
}
_BALANCE_LINES = {
    "opening": "Opening balance",
    "cash": "Cash",
    "vm": "Variation margin",
    "fees": "Fees",
    "fx": "FX settlements",
    "earlier_periods": "Corrections of earlier periods",
    "closing": "Closing balance",
    "closing_margin": "of which held as margin",
    "closing_trading": "of which free",
}
_POSITION_COLUMNS = {
    "first_closed": "As first closed",
    "opening": "Opening",
    "bought": "Bought",
    "sold": "Sold",
    "other": "Moved or executed",
    "earlier_periods": "Earlier periods",
    "closing": "Closing",
}
_CURRENCIES_ABREAST = 4
_DEAL = "time kind instrument reference mode quantity price base_rate value_date fee fee_currency"


@dataclass(frozen=True, slots=True)
class Section:
    """One table of a statement. The rows whose numbers are in `totals` sum up others."""

    title: str
    columns: dict[str, Kind]
    rows: list[tuple[Cell, ...]]
    totals: frozenset[int] = frozenset()
    note: str | None = None


def heading(statement: Statement) -> dict[str, str]:
    recorded = f"{statement['recorded_at'][:19].replace('T', ' ')} UTC"
    return ({"Issued by": statement["issuer"]} if statement["issuer"] else {}) | {
        "Account": statement["account"],
        "Period": f"{statement['from']} to {statement['to']}, by booking date",
        "As known at": f"event {statement['event']}, recorded {recorded}",
    }


def cautions(statement: Statement) -> list[str]:
    found = []
    if (through := statement["cleared_through"]) != statement["to"]:
        last = f"The last cleared day is {through}" if through else "No day is cleared"
        found.append(f"The period is not fully cleared. {last}, and nothing later is shown.")
    if day := statement["to_be_restated_from"]:
        found.append(f"A correction of the days from {day} is recorded, but not yet booked.")
    return found


def sections(statement: Statement) -> list[Section]:
    money, deals = statement["money"], statement["deals"]
    booked = [line for line in money if "correction" not in line]
    cash = [line for line in booked if line["kind"] not in ("vm", "fee", "fx")]

    def of_kind(kind: str) -> list[Row]:
        return [line for line in booked if line["kind"] == kind]

    optional = [
        _listed("Open margin calls", "currency amount", statement["margin_calls"]),
        _positions(statement),
        *_late(statement),
        _summed(
            "Corrections of money",
            "date effective_date kind instrument reference memo reason",
            [line for line in money if "correction" in line],
        ),
        _listed(
            "Corrections of trades and positions",
            f"date effective_date {_DEAL} reason",
            [line for line in deals if "correction" in line],
        ),
        _summed("Cash", "date kind reference memo", cash),
        _listed(
            "Trades and other changes of position",
            f"date {_DEAL}",
            [line for line in deals if "correction" not in line],
        ),
        _summed(
            "Daily variation margin", "date instrument position settlement_price", of_kind("vm")
        ),
        _summed("Fees", "date instrument reference memo", of_kind("fee")),
        _summed("FX settlements", "date", of_kind("fx")),
        _listed("FX still to settle", "value_date currency amount", statement["unsettled_fx"]),
    ]
    return [*_balances(statement), *(section for section in optional if section.rows)]


def _balances(statement: Statement) -> Iterator[Section]:
    balances = statement["balances"]
    note = None if statement["margin_calls"] else "No margin call is open."
    if not balances:
        yield Section("Balances", {}, [], note="The account held no money.")
    for first in range(0, len(balances), _CURRENCIES_ABREAST):
        some = balances[first : first + _CURRENCIES_ABREAST]
        columns: dict[str, Kind] = {"": "text"}
        columns |= {row["currency"]: "money" for row in some}
        rows: list[tuple[Cell, ...]] = [
            (label, *(Decimal(row[name]) for row in some)) for name, label in _BALANCE_LINES.items()
        ]
        totals = frozenset(map(list(_BALANCE_LINES).index, ("opening", "closing")))
        yield Section("Balances", columns, rows, totals, None if first else note)


def _positions(statement: Statement) -> Section:
    positions = statement["positions"]
    shown = dict(_POSITION_COLUMNS)
    if all(row["first_closed"] == row["opening"] for row in positions):
        del shown["first_closed"]
    for name in ("other", "earlier_periods"):
        if all(row[name] == "0" for row in positions):
            del shown[name]
    columns: dict[str, Kind] = {"Instrument": "text"}
    columns |= dict.fromkeys(shown.values(), "integer")
    rows = [(row["instrument"], *(int(row[name]) for name in shown)) for row in positions]
    return Section("Positions", columns, rows)


def _late(statement: Statement) -> Iterator[Section]:
    """From the balance with which the period before first closed, to this one's opening."""
    note = (
        f"These are dated before {statement['from']}, but were booked after that period first "
        "closed. Your previous statement may lack them. This one's opening includes them."
    )
    lines: list[Row] = []
    for row in statement["balances"]:
        currency, balance = row["currency"], Decimal(row["first_closed"])
        if own := [line for line in statement["late_money"] if line["currency"] == currency]:
            lines.append({"total": "As first closed", "currency": currency, "balance": balance})
            for line in own:
                balance = EXACT.add(balance, Decimal(line["amount"]))
                lines.append(line | {"balance": balance})
            lines.append({"total": "Opening", "currency": currency, "balance": row["opening"]})
    fields = "date effective_date kind instrument reference memo reason currency amount balance"
    yield _listed("Money corrected since the previous close", fields, lines, note)
    fields = f"date effective_date {_DEAL} reason"
    title = "Trades and positions corrected since the previous close"
    yield _listed(title, fields, statement["late_deals"], None if lines else note)


def _summed(title: str, fields: str, lines: list[Row]) -> Section:
    sums: dict[str, Decimal] = {}
    for line in lines:
        sums[line["currency"]] = EXACT.add(sums.get(line["currency"], 0), Decimal(line["amount"]))
    totals = [{"total": "Total", "currency": c, "amount": sums[c]} for c in sorted(sums)]
    return _listed(title, f"{fields} currency amount", [*lines, *totals])


def _listed(title: str, fields: str, lines: Iterable[Row], note: str | None = None) -> Section:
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
    line = line | {"kind": _KINDS[line["kind"]] + " withdrawn" * ("withdrawn" in line)}
    if "correction" in line:
        line.setdefault("reason", "Follows from a correction outside this account")
    if line.get("mode") == "book":
        del line["mode"]
    if "time" in line:
        line["time"] = line["time"].replace("T", " ").removeprefix(f"{line['effective_date']} ")
    return line


def _cell(text: Any, kind: Kind) -> Cell:
    if text is None or kind == "text":
        return text  # type: ignore[no-any-return]
    if kind == "date":
        return dt.date.fromisoformat(text)
    return int(text) if kind == "integer" else Decimal(text)
