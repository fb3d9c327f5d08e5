"""Input tables in a line or two. Cells are parted by spaces, and "-" is an empty one."""

import pytest

from marginbook import MissingDataError


def table(columns, *rows, **same):
    """A CSV table. Cells left off the end of a row are empty, and `same` is in every row."""
    names = columns.split()
    lines = [[*same, *names]]
    for cells in map(str.split, rows):
        padded = ["" if cell == "-" else cell for cell in cells] + [""] * (len(names) - len(cells))
        lines.append([*map(str, same.values()), *padded])
    return "\n".join(map(",".join, lines))


def row(**cells):
    return table("", "", **cells)


def trades(code, *rows, more="", first=1):
    """Rows of "date buyer seller quantity price", with ids counted from `first`."""
    numbered = (f"{number} {cells}" for number, cells in enumerate(rows, first))
    return table(f"trade_id date buyer seller quantity price {more}", *numbered, instrument=code)


def one_sided(code, *rows, more=""):
    return table(f"trade_id date account side quantity price {more}", *rows, instrument=code)


def prices(code, *rows, more="initial_margin"):
    return table(f"date settlement_price {more}", *rows, instrument=code)


def rates(source, *rows, more="", pair=None):
    pair = pair or ("USD/UAH" if source.startswith("NBU") else "USD/RUB")
    return table(f"date rate {more}", *rows, source=source, pair=pair)


def references(code, *rows, columns="reference_price"):
    return table(f"date {columns}", *rows, instrument=code)


def listing(code, last_trading_day="2025-06-19", **terms):
    return row(instrument=code, last_trading_day=last_trading_day, **terms)


def closed(calendar, *days):
    return table("date", *days, calendar=calendar, open="no")


def cash(*rows):
    return table("transfer_id date account currency amount", *rows)


def vm(desk, through=None, account="A"):
    """Clear, and give the account's VM day by day."""
    desk.clear(through)
    return desk.rows("vm", "vm", account=account)


def final_price(desk, through):
    desk.clear(through)
    (price,) = desk.rows("contracts", "final_price")
    return price


def breaches(desk, rule, columns="date account trade_id"):
    found = (cells.split(" ", 1) for cells in desk.rows("breaches", f"rule {columns}"))
    return [cells for name, cells in found if name == rule]


def balances(desk, **filters):
    rows = desk.rows("balances", "account register currency balance", **filters)
    return [cells for cells in rows if not cells.endswith(" 0.00")]


def lacking(desk, through=None):
    """The refusal of a clearing that must stop."""
    with pytest.raises(MissingDataError) as refusal:
        desk.clear(through)
    return refusal.value


def fault(desk, *tables, **options):
    """The one fault of an import that must fail."""
    (found,) = desk.refused(*tables, **options)
    return found


def openings(code, *rows):
    return table("date account position", *rows, instrument=code)


def transfers(code, *rows, more=""):
    columns = f"transfer_id date from_account to_account quantity {more}"
    return table(columns, *rows, instrument=code)


def postings(desk, **filters):
    columns = "kind debit_account debit_register credit_account credit_register amount currency"
    return desk.rows("postings", columns, **filters)
