"""A statement in words and tables, as all of its documents and `check-statement` show it."""

from collections.abc import Iterator
from decimal import Decimal

from marginbook.domain.basics.money import EXACT
from marginbook.domain.postings import POSTING_KINDS
from marginbook.projections.output.formats import Cell, Kind
from marginbook.projections.statements import BETWEEN_ACCOUNTS, Row, Statement, total_of
from marginbook.projections.statements.tables import Section, listed, summed, sums

_BALANCE_LINES = {
    "opening": "Opening balance",
    "brought_in": "Brought in",
    "cash": "Cash",
    "vm": "Variation margin",
    "fees": "Fees",
    "commission": "Commission",
    "fx": "FX settlements",
    "earlier_periods": "Corrections of earlier periods",
    "closing": "Closing balance",
    "closing_margin": "of which held as margin",
    "closing_trading": "of which free",
}
_POSITION_COLUMNS = {
    "first_closed": "As first closed",
    "opening": "Opening",
    "brought_in": "Brought in",
    "bought": "Bought",
    "sold": "Sold",
    "other": "Moved or executed",
    "earlier_periods": "Earlier periods",
    "closing": "Closing",
}
_CURRENCIES_ABREAST = 4
_DEAL = (
    "time kind instrument reference mode quantity units lot_currency price base_rate value_date "
    "fee fee_currency"
)


def heading(statement: Statement) -> dict[str, str]:
    recorded = f"{statement['recorded_at'][:19].replace('T', ' ')} UTC"
    lines = {
        "Issued by": statement["issuer"],
        "Account": statement["account"],
        "Name": statement.get("name"),
        "Period": f"{statement['from']} to {statement['to']}, by booking date",
        "As known at": f"event {statement['event']}, recorded {recorded}",
    }
    return {title: text for title, text in lines.items() if text}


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
    of_period = [line for line in money if line["effective_date"] >= statement["from"]]

    def of_total(title: str, fields: str, total: str) -> Section:
        lines = [line for line in of_period if total_of(line["kind"]) == total]
        booked = [line for line in lines if "correction" not in line]
        corrections = [line for line in lines if "correction" in line]
        is_shared = sum(total_of(kind) == total for kind in (*POSTING_KINDS, BETWEEN_ACCOUNTS)) > 1
        first = "date kind" if is_shared else "date"
        return summed(title, f"{first} {fields}", booked, corrections)

    optional = [
        listed("Open margin calls", "since currency amount", statement["margin_calls"]),
        _collateral(statement),
        _positions(statement),
        *_late(statement),
        summed(
            "Corrections of money",
            "date effective_date kind instrument reference memo reason",
            [line for line in money if "correction" in line],
        ),
        listed(
            "Corrections of trades and positions",
            f"date effective_date {_DEAL} reason",
            [line for line in deals if "correction" in line],
        ),
        of_total("Balances brought in", "", "brought_in"),
        of_total("Cash", "reference memo", "cash"),
        listed(
            "Trades and other changes of position",
            f"date {_DEAL}",
            [line for line in deals if "correction" not in line],
        ),
        *_lots(statement),
        of_total("Daily variation margin", "instrument position settlement_price", "vm"),
        of_total("Fees", "instrument reference memo", "fees"),
        of_total("Commission", "instrument", "commission"),
        of_total("FX settlements", "", "fx"),
        listed("FX still to settle", "value_date currency amount", statement["unsettled_fx"]),
    ]
    return [*_balances(statement), *(section for section in optional if section.rows)]


def _balances(statement: Statement) -> Iterator[Section]:
    balances = statement["balances"]
    note = None if statement["margin_calls"] else "No margin call is open."
    labels = dict(_BALANCE_LINES)
    for name in ("brought_in", "commission"):
        if all(row.get(name, "0.00") == "0.00" for row in balances):
            del labels[name]
    if not balances:
        yield Section("Balances", {}, [], note="The account held no money.")
    for first in range(0, len(balances), _CURRENCIES_ABREAST):
        some = balances[first : first + _CURRENCIES_ABREAST]
        columns: dict[str, Kind] = {"": "text"}
        columns |= {row["currency"]: "money" for row in some}
        rows: list[tuple[Cell, ...]] = [
            (label, *(Decimal(row[name]) for row in some)) for name, label in labels.items()
        ]
        totals = frozenset(map(list(labels).index, ("opening", "closing")))
        yield Section("Balances", columns, rows, totals, None if first else note)


def _collateral(statement: Statement) -> Section:
    note = (
        "Free money in these currencies counts toward margin at the rate, less the haircut. A debt "
        "counts with the haircut added. The excess is all of that, with the free money there."
    )
    fields = "currency balance rate haircut against worth excess"
    return listed("Collateral", fields, statement.get("collateral", []), note)


def _positions(statement: Statement) -> Section:
    positions = statement["positions"]
    shown = dict(_POSITION_COLUMNS)
    if all(row["first_closed"] == row["opening"] for row in positions):
        del shown["first_closed"]
    for name in ("brought_in", "other", "earlier_periods"):
        if all(row[name] == "0" for row in positions):
            del shown[name]
    columns: dict[str, Kind] = {"Instrument": "text"}
    columns |= dict.fromkeys(shown.values(), "integer")
    rows = [(row["instrument"], *(int(row[name]) for name in shown)) for row in positions]
    return Section("Positions", columns, rows)


def _lots(statement: Statement) -> Iterator[Section]:
    note = (
        "Lots are matched first in, first out. A result is the variation margin of the lot's whole "
        "life, so the balances include it already. Charges are its trades' fees and commission."
    )
    lot = "opened quantity open_price"
    closed, held = (statement.get(name, []) for name in ("closed_lots", "open_lots"))
    for title, fields, result, lines in (
        ("Purchase and sale", f"date instrument reference {lot} close_price", "realised", closed),
        ("Open lots", f"instrument reference {lot}", "unrealised", held),
    ):
        totals = sums("Total", lines, (result, "charges"))
        columns = f"{fields} currency {result} charges other_charges"
        yield listed(title, columns, [*lines, *totals], None if closed and lines is held else note)


def _late(statement: Statement) -> Iterator[Section]:
    """The sections that lead from the first close of the period before to this opening."""
    note = (
        f"These are dated before {statement['from']}, but were booked after that period first "
        "closed. Your previous statement may lack them. This one's opening includes them."
    )
    lines: list[Row] = []
    for row in statement["balances"]:
        currency, balance = row["currency"], Decimal(row["first_closed"])
        if late := [line for line in statement["late_money"] if line["currency"] == currency]:
            lines.append({"total": "As first closed", "currency": currency, "balance": balance})
            for line in late:
                balance = EXACT.add(balance, Decimal(line["amount"]))
                lines.append(line | {"balance": balance})
            lines.append({"total": "Opening", "currency": currency, "balance": row["opening"]})
    fields = "date effective_date kind instrument reference memo reason currency amount balance"
    yield listed("Money corrected since the previous close", fields, lines, note)
    fields = f"date effective_date {_DEAL} reason"
    title = "Trades and positions corrected since the previous close"
    yield listed(title, fields, statement["late_deals"], None if lines else note)
