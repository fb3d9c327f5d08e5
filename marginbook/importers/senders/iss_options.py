"""ISS's list of options: their listings, and the margins that were in force."""

import re

from marginbook.domain.basics.money import plain
from marginbook.domain.facts import Listing, Price
from marginbook.domain.instruments.options.terms import long_code_of
from marginbook.importers.layout.rows import Cells, published_table, text_at
from marginbook.importers.senders.iss_blocks import Record
from marginbook.importers.source import FileError, Origin
from marginbook.importers.table import Table


def option_tables(origin: Origin, form: str, records: dict[int, Record]) -> list[Table]:
    """The long code gives the terms. STEPPRICE is left out, since it follows the future's."""
    listings: dict[int, Cells] = {}
    margins: dict[int, Cells] = {}
    for row, record in records.items():
        code = text_at(record, "SHORTNAME") or ""
        if not (said := long_code_of(code)):
            continue
        listings[row] = {
            "instrument": code,
            "short_code": text_at(record, "SECID"),
            "last_trading_day": text_at(record, "LASTTRADEDATE"),
            "tick": text_at(record, "MINSTEP"),
            "underlying": said.future,
            "strike": plain(said.strike),
            "right": said.right,
        }
        # IMNP is for a short that no future covers, which is how the ledger margins every one.
        long, short, moment = (text_at(record, name) for name in ("IMBUY", "IMNP", "IMTIME"))
        if moment and (long or short):
            margins[row] = {
                "date": re.sub("[ T][0-9]+:.*", "", moment),
                "instrument": code,
                "initial_margin": long,
                "short_margin": short,
            }
    if not listings:
        raise FileError("it lists no option on a future", "Options on shares are not cleared")
    table = published_table(origin, form, Listing, listings)
    table.count_left_out(len(records) - len(listings), "Options on no future are left out")
    table.notices.append("Prices are left out. Import the ISS history for settlement prices")
    return [table, *([published_table(origin, form, Price, margins)] if margins else [])]
