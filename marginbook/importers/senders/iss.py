"""What MOEX's ISS says of futures and currencies, as far as it can be tied to a day."""

import re

import polars as pl

from marginbook.domain.facts import Alias, Fixing, FxTerms, Price
from marginbook.domain.instruments.options.terms import long_code_of
from marginbook.importers.layout.rows import Cells, published_table, text_at
from marginbook.importers.senders.iss_blocks import Blocks, Record
from marginbook.importers.senders.iss_options import option_tables
from marginbook.importers.senders.moex import CONTRACT_CODE, contract_tables
from marginbook.importers.source import FileError, Origin
from marginbook.importers.table import Table
from marginbook.importers.vocabulary import meanings

# A tick worth 1, 2, 2.5 or 5 times a power of ten is set in roubles. One set in another currency
# is a multiple of the day's rate, such as 15.97146.
_ROUND_VALUE = re.compile(r"0*(1|2|25|5)0*")
# Their tick and its value go together, and are part of the product's own terms.
_BUILT_IN = ("COCOA", "COFFEE", "ORANGE", "SOY")
_EVENING_HOUR = "18"


def iss_tables(origin: Origin, syntax: str, blocks: Blocks) -> list[Table]:
    name = "history" if "history" in blocks else "securities"
    records = blocks.get(name, {})
    form = f"MOEX ISS {name}, {syntax}"
    columns = next(iter(records.values()), {}).keys()
    if name in blocks and not records:
        raise FileError("it is an ISS reply with no rows", "Check the request's codes and dates")
    if columns >= {"TRADEDATE", "SECID", "RATE"} and name == "securities":
        tables = [_indicative_rates(origin, f"MOEX ISS indicative rates, {syntax}", records)]
    elif name == "history":
        tables = [_history(origin, form, records)]
    elif columns >= {"SECID", "SHORTNAME", "LASTTRADEDATE"} and "STRIKE" not in columns:
        tables = _futures(origin, form, records, blocks.get("marketdata", {}))
    elif columns >= {"SECID", "SHORTNAME", "LASTTRADEDATE", "STRIKE"}:
        tables = option_tables(origin, form, records)
    elif records and all(map(_is_fx, records.values())):
        tables = _fx_tables(origin, form, records)
    else:
        raise FileError(
            "it is an ISS reply with neither futures' or options' securities (SECID, SHORTNAME, "
            "LASTTRADEDATE) or history, nor FX securities, nor indicative rates",
            "Download one of those, with all its columns",
        )
    for cursor in blocks.get(f"{name}.cursor", {}).values():
        total = text_at(cursor, "TOTAL") or ""
        if re.fullmatch("[0-9]{1,18}", total) and int(total) > len(records):
            tables[0].notices.append(
                f"It is incomplete: one page with {len(records)} of {total} rows. "
                "Import the other pages too"
            )
    return tables


def _history(origin: Origin, form: str, records: dict[int, Record]) -> Table:
    columns = next(iter(records.values()))
    for column in ("SETTLEPRICE", "TRADEDATE", "SECID"):
        if column not in columns:
            raise FileError(
                f"it is an ISS history with no {column} column",
                "Download the history of engines/futures/markets/forts with all its columns. No "
                "other price stands for the settlement price",
            )
    rows: dict[int, Cells] = {
        row: {
            "date": text_at(record, "TRADEDATE"),
            "instrument": _instrument(record),
            "settlement_price": text_at(record, "SETTLEPRICE"),
            "funding": text_at(record, "SWAPRATE"),
        }
        for row, record in records.items()
        if _is_settled(record)
    }
    if not rows:
        raise FileError("none of its rows has a settlement price", "Download it after the clearing")
    table = published_table(origin, form, Price, rows)
    # Only the ledger knows the currency of a contract's ticks, so it is given both fundings.
    second = {row: _funding_in_currency(records[row]) for row in rows}
    in_currency = pl.col("row").replace_strict(second, return_dtype=pl.String)
    table.chunks = (chunk.with_columns(funding_in_currency=in_currency) for chunk in table.chunks)
    table.count_left_out(len(records) - len(rows), "Rows with no settlement price are left out")
    return table


def _funding_in_currency(record: Record) -> str | None:
    """Beside a SWAPRATE, a missing figure is zero, which is how ISS itself writes none."""
    text = text_at(record, "SWAPRATE_CURR") or (text_at(record, "SWAPRATE") and "0")
    return text and text.replace(",", ".")


def _instrument(record: Record) -> str | None:
    """The full code where there is one, since a short code comes round again in ten years."""
    code = text_at(record, "SHORTNAME") or ""
    return code if CONTRACT_CODE.fullmatch(code) or long_code_of(code) else text_at(record, "SECID")


def _is_settled(record: Record) -> bool:
    """Zero is a price like any other, unless nobody holds or trades the contract."""

    def is_nil(column: str) -> bool:
        return column in record and not (text_at(record, column) or "").strip("0.,")

    is_idle = all(map(is_nil, ("SETTLEPRICE", "OPENPOSITION", "VOLUME")))
    return text_at(record, "SETTLEPRICE") is not None and not is_idle


def _futures(
    origin: Origin, form: str, records: dict[int, Record], market: dict[int, Record]
) -> list[Table]:
    snapshot_times = {
        text_at(quote, "SECID"): text_at(quote, "SYSTIME") for quote in market.values()
    }
    contracts: dict[int, Cells] = {}
    floating = 0
    for row, record in records.items():
        code, short_code = text_at(record, "SHORTNAME") or "", text_at(record, "SECID")
        tick, value = text_at(record, "MINSTEP"), text_at(record, "STEPPRICE")
        if code.partition("-")[0] in _BUILT_IN:
            tick = value = None
        elif value and not _ROUND_VALUE.fullmatch(re.sub("[.,]", "", value)):
            value = None
            floating += 1
        contracts[row] = {
            "instrument": code,
            "short_code": short_code,
            "last_trading_day": text_at(record, "LASTTRADEDATE"),
            "execution_day": text_at(record, "LASTDELDATE"),
            "tick": tick,
            "tick_value": value,
            "initial_margin": text_at(record, "INITIALMARGIN"),
            "moment": text_at(record, "IMTIME") or snapshot_times.get(short_code),
        }
    tables = contract_tables(origin, form, contracts)
    tables[0].notices.append(
        "Prices and price limits are left out: a snapshot's SETTLEPRICE is a running price, and "
        "its PREVSETTLEPRICE has no date. Import the ISS history for settlement prices"
    )
    if floating:
        tables[0].notices.append(
            f"STEPPRICE is left out where it follows an exchange rate (contracts: {floating}). "
            "List their tick_value and tick_currency, or give tick_value with each day's price"
        )
    return tables


def _is_fx(record: Record) -> bool:
    board = text_at(record, "BOARDID")
    return text_at(record, "MARKETCODE") == "CURR" or board in meanings("moex_boards")


def _fx_tables(origin: Origin, form: str, records: dict[int, Record]) -> list[Table]:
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


def _indicative_rates(origin: Origin, form: str, records: dict[int, Record]) -> Table:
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
