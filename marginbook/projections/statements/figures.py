"""One account's statement, as ACCOUNT.json holds it.

Signed statements are recomputed from the events years later. So this holds figures and names but
no wording of ours, and any change to what it gives for the same events needs a new FORMAT.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal

from marginbook.domain.basics.money import from_hundredths, plain
from marginbook.infrastructure.legacy.statements import FIRST_FORMAT, in_first_format
from marginbook.projections.statements import FORMAT, Row, Statement, total_of
from marginbook.projections.statements.margin import closing_covers, collateral, margin_calls
from marginbook.projections.statements.period import Period

_POSITION_TOTALS = {"buy": "bought", "sell": "sold", "opening": "brought_in"}
_MONEY_TOTALS = "brought_in", "cash", "vm", "fees", "commission", "fx", "earlier_periods"


def statement(period: Period, account: str, issuer: str | None, format: str = FORMAT) -> Statement:
    figures = _book(period, account, issuer)
    if format == FIRST_FORMAT:
        return in_first_format(figures)
    return figures | period.purchase_and_sale.of(account, figures["positions"])


def _book(period: Period, account: str, issuer: str | None) -> Statement:
    late_money, money = _lines(period, account, period.money.of(account))
    late_deals, deals = _lines(period, account, period.deals.of(account))
    balances = list(_balances(period, account, late_money, money))
    covers = closing_covers(period, balances)
    clearing = period.view.clearing
    through, reopened = clearing.cleared_through, clearing.reopened_from
    return {
        "format": FORMAT,
        "issuer": issuer,
        "account": account,
        "name": period.declared.terms(account).name,
        "from": str(period.start),
        "to": str(period.end),
        "cleared_through": through and str(min(through, period.end)),
        "to_be_restated_from": str(reopened) if reopened and reopened <= period.end else None,
        "event": str(period.head.event_number),
        "recorded_at": period.head.recorded_at,
        "balances": balances,
        "margin_calls": margin_calls(period, account, covers),
        "collateral": collateral(covers),
        "positions": list(_positions(period, account, late_deals, deals)),
        "unsettled_fx": [
            {"value_date": str(row["value_date"]), "currency": row["currency"], "amount": _sum(due)}
            for row in period.closing["unsettled"].of(account)
            if (due := row["amount_hundredths"])
        ],
        "late_money": [*map(_money, late_money)],
        "late_deals": [*map(_deal, late_deals)],
        "money": [*map(_money, money)],
        "deals": [*map(_deal, deals)],
    }


def _lines(period: Period, account: str, rows: list[Row]) -> tuple[list[Row], list[Row]]:
    """The lines booked late into the period before, and those of this period."""
    late: list[Row] = []
    within: list[Row] = []
    discretion = period.discretion
    for row in rows:
        booked = period.booked[row.pop("booking")]
        reasons = (
            c.reason for c in booked.causes if c.bears_on(account, row["kind"], row["instrument"])
        )
        row["reference"] = discretion.identifier(row["reference"], account)
        if "memo" in row:
            row["memo"] = discretion.text(row["memo"], account)
        line = {"date": str(booked.date), "effective_date": str(booked.seal.event.day), **row}
        line |= {"correction": booked.is_correction, "reversal": booked.sign < 0}
        line["reason"] = discretion.text("; ".join(dict.fromkeys(reasons)) or None, account)
        (late if booked.date < period.start else within).append(line)
    return late, within


def _balances(
    period: Period, account: str, late: Sequence[Row], lines: Sequence[Row]
) -> Iterator[Row]:
    sums: dict[str, Counter[str]] = defaultdict(Counter)
    for end, book in (("opening", period.opening), ("closing", period.closing)):
        for row in book["balances"].of(account):
            if balance := row["balance_hundredths"]:
                sums[row["currency"]].update({end: balance, f"{end}_{row['register']}": balance})
    for line in late:
        sums[line["currency"]]["late"] += line["amount"]
    for line in lines:
        is_earlier = line["effective_date"] < str(period.start)
        total = "earlier_periods" if is_earlier else total_of(line["kind"])
        assert total
        sums[line["currency"]][total] += line["amount"]
    registers = (f"{end}_{r}" for end in ("opening", "closing") for r in ("trading", "margin"))
    names = "first_closed", "opening", *_MONEY_TOTALS, "closing", *registers
    for currency, figures in sorted(sums.items()):
        _add_up(figures, _MONEY_TOTALS, f"{account}'s {currency}")
        yield {"currency": currency} | {name: _sum(figures[name]) for name in names}


def _positions(
    period: Period, account: str, late: Sequence[Row], lines: Sequence[Row]
) -> Iterator[Row]:
    sums: dict[str, Counter[str]] = defaultdict(Counter)
    for end, book in (("opening", period.opening), ("closing", period.closing)):
        for row in book["positions"].of(account):
            if row["position"]:
                sums[row["instrument"]][end] = row["position"]
    for line in (*late, *lines):
        total = _POSITION_TOTALS.get(line["kind"], "other")
        if line["effective_date"] < str(period.start):
            total = "late" if line["date"] < str(period.start) else "earlier_periods"
        if not line["lot_currency"]:
            sums[line["instrument"]][total] += line["quantity"] * line["count"]
    totals = "brought_in", "bought", "sold", "other", "earlier_periods"
    names = "first_closed", "opening", *totals, "closing"
    for instrument, figures in sorted(sums.items()):
        _add_up(figures, totals, f"{account}'s {instrument}")
        yield {"instrument": instrument} | {name: str(figures[name]) for name in names}


def _add_up(sums: Counter[str], totals: Sequence[str], what: str) -> None:
    """The lines and the two books are worked out apart, so each checks the other."""
    if sums["opening"] + sum(sums[total] for total in totals) != sums["closing"]:
        raise AssertionError(f"The lines of {what} do not add up: {dict(sums)}")
    sums["first_closed"] = sums["opening"] - sums["late"]


def _money(line: Row) -> Row:
    position = line["position"]
    figures = {
        "amount": _sum(line["amount"]),
        "position": None if position is None else str(position),
    }
    return _filled(line | figures)


def _deal(line: Row) -> Row:
    count, fee = line["count"], line["fee"]
    figures = {"quantity": str(line["quantity"] * count), "withdrawn": count < 0}
    figures["fee"] = fee and f"{0 - Decimal(fee) * count:.2f}"  # signed as its posting is
    figures["units"] = line["lot"] and plain(Decimal(line["lot"]) * line["quantity"] * count)
    return _filled(line | figures | {"count": None, "lot": None})


def _filled(line: Row) -> Row:
    return {name: cell for name, cell in line.items() if cell}


def _sum(hundredths: int) -> str:
    return f"{from_hundredths(hundredths):f}"
