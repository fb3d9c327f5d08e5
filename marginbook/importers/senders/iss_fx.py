"""What MOEX's ISS says of currencies: the terms of FX instruments, and indicative rates."""

from marginbook.domain.facts import Alias, Fixing, FxTerms
from marginbook.importers.layout.rows import Cells, published_table, text_at
from marginbook.importers.senders.iss_blocks import Record
from marginbook.importers.source import FileError, Origin
from marginbook.importers.table import Table
from marginbook.importers.vocabulary import meanings

_EVENING_HOUR = "18"


def is_fx_list(records: dict[int, Record]) -> bool:
    boards = meanings("moex_boards")
    return bool(records) and all(
        text_at(record, "MARKETCODE") == "CURR" or text_at(record, "BOARDID") in boards
        for record in records.values()
    )


def fx_tables(origin: Origin, form: str, records: dict[int, Record]) -> list[Table]:
    """A table's `date` is still PREVDATE: only the ledger knows the trading day after it."""
    boards = meanings("moex_boards")
    terms: dict[int, Cells] = {
        row: {
            "date": _date(record, "PREVDATE"),
            "instrument": text_at(record, "SHORTNAME") or text_at(record, "SECID"),
            "mode": boards.get(text_at(record, "BOARDID") or ""),
            "lot": text_at(record, "LOTSIZE"),
            "tick": text_at(record, "MINSTEP"),
            "value_date": _date(record, "SETTLEDATE"),
        }
        for row, record in records.items()
    }
    whole = {row: fx for row, fx in terms.items() if fx["date"] and fx["mode"] and fx["lot"]}
    tables = [
        published_table(origin, form, kind, rows)
        for kind, rows in ((FxTerms, whole), (Alias, _aliases(records)))
        if rows
    ]
    if not tables:
        raise FileError(
            "it is a snapshot of the FX market, with no lot that is tied to a board and a day",
            "Download its securities with BOARDID, LOTSIZE and PREVDATE. Its running prices are "
            "not fixings",
        )
    tables[0].notices.append("Prices are left out: a snapshot's running prices are not fixings")
    tables[0].count_left_out(
        len(records) - len(whole),
        "Lots are left out for rows with no LOTSIZE or PREVDATE, or on a board other than "
        + ", ".join(boards),
    )
    return tables


def _date(record: Record, column: str) -> str | None:
    """ISS writes zeros for no date."""
    text = text_at(record, column)
    return text if text and text.strip("0.-") else None


def _aliases(records: dict[int, Record]) -> dict[int, Cells]:
    """An instrument has a row for each board, all with the same id."""
    first_rows: dict[tuple[str | None, str | None], int] = {}
    for row, record in records.items():
        first_rows.setdefault((text_at(record, "SECID"), text_at(record, "SHORTNAME")), row)
    return {
        row: {"alias": alias, "instrument": instrument}
        for (alias, instrument), row in first_rows.items()
        if alias and instrument and alias != instrument
    }


def indicative_rates(origin: Origin, form: str, records: dict[int, Record]) -> Table:
    """The day's VM uses the evening rate. Each rate is for one unit of its currency."""
    rows: dict[int, Cells] = {
        row: {
            "date": text_at(record, "TRADEDATE"),
            "source": "MOEX",
            "pair": text_at(record, "SECID"),
            "rate": text_at(record, "RATE"),
        }
        for row, record in records.items()
        if _is_evening(row, record) and text_at(record, "RATE")
    }
    if not rows:
        raise FileError("it has no evening rate", "Download it after the evening clearing")
    table = published_table(origin, form, Fixing, rows)
    table.count_left_out(len(records) - len(rows), "Only evening rates are taken. Others left out")
    return table


def _is_evening(row: int, record: Record) -> bool:
    clearing, time = (text_at(record, "CLEARING") or "").lower(), text_at(record, "TRADETIME")
    if clearing in meanings("moex_clearings"):
        return meanings("moex_clearings")[clearing] == "evening"
    if time and not clearing:
        return time.partition(":")[0].zfill(2) >= _EVENING_HOUR
    raise FileError(
        "it does not say that the rate is the evening's (vk, mc) or midday's (pk, tc)",
        "Download it with all its columns, or import the evening rates as a fixings table",
        row=row,
        column="clearing",
    )
