"""What MOEX's ISS says of futures, as far as it can be tied to a day."""

import re

from marginbook.domain.facts import Price
from marginbook.importers.layout.rows import Cells, published_table, text_at
from marginbook.importers.senders.iss_blocks import Blocks, Record
from marginbook.importers.senders.iss_fx import fx_tables, indicative_rates, is_fx_list
from marginbook.importers.senders.moex import CONTRACT_CODE, Contract, contract_tables
from marginbook.importers.source import FileError, Origin
from marginbook.importers.table import Table

# A tick worth 1, 2, 2.5 or 5 times a power of ten is set in roubles. One set in another currency
# is a multiple of the day's rate, such as 15.97146.
_ROUND_VALUE = re.compile(r"0*(1|2|25|5)0*")
# Their tick and its value go together, and are part of the product's own terms.
_BUILT_IN = ("COCOA", "COFFEE", "ORANGE", "SOY")


def iss_tables(origin: Origin, syntax: str, blocks: Blocks) -> list[Table]:
    name = "history" if "history" in blocks else "securities"
    records = blocks.get(name, {})
    form = f"MOEX ISS {name}, {syntax}"
    columns = next(iter(records.values()), {}).keys()
    if name in blocks and not records:
        raise FileError("it is an ISS reply with no rows", "Check the request's codes and dates")
    if columns >= {"TRADEDATE", "SECID", "RATE"} and name == "securities":
        tables = [indicative_rates(origin, f"MOEX ISS indicative rates, {syntax}", records)]
    elif name == "history":
        tables = [_history(origin, form, records)]
    elif columns >= {"SECID", "SHORTNAME", "LASTTRADEDATE"} and "STRIKE" not in columns:
        tables = _futures(origin, form, records, blocks.get("marketdata", {}))
    elif is_fx_list(records):
        tables = fx_tables(origin, form, records)
    else:
        raise FileError(
            "it is an ISS reply with neither futures' securities (SECID, SHORTNAME, LASTTRADEDATE) "
            "or history, nor FX securities, nor indicative rates",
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
    table.count_left_out(len(records) - len(rows), "Rows with no settlement price are left out")
    return table


def _instrument(record: Record) -> str | None:
    """The full code where there is one, since a short code comes round again in ten years."""
    code = text_at(record, "SHORTNAME") or ""
    return code if CONTRACT_CODE.fullmatch(code) else text_at(record, "SECID")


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
    contracts = {}
    floating = 0
    for row, record in records.items():
        code, short_code = text_at(record, "SHORTNAME") or "", text_at(record, "SECID")
        tick, value = text_at(record, "MINSTEP"), text_at(record, "STEPPRICE")
        if code.partition("-")[0] in _BUILT_IN:
            tick = value = None
        elif value and not _ROUND_VALUE.fullmatch(re.sub("[.,]", "", value)):
            value = None
            floating += 1
        contracts[row] = Contract(
            listing={
                "instrument": code,
                "short_code": short_code,
                "last_trading_day": text_at(record, "LASTTRADEDATE"),
                "execution_day": text_at(record, "LASTDELDATE"),
                "tick": tick,
                "tick_value": value,
            },
            initial_margin=text_at(record, "INITIALMARGIN"),
            moment=text_at(record, "IMTIME") or snapshot_times.get(short_code),
        )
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
