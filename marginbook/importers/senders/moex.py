"""MOEX's lists of futures, split into what holds for a contract's life and what holds for a day."""

import re
from xml.etree.ElementTree import Element

from marginbook.domain.facts import Listing, Price
from marginbook.importers.layout.rows import Cells, published_table
from marginbook.importers.source import FileError, Origin
from marginbook.importers.table import Table

# Perpetual futures, spreads and options have codes of other shapes.
CONTRACT_CODE = re.compile(r"\w+-[0-9]{1,2}\.[0-9]{2}")
# MOEX gives a perpetual the last day 2100-01-01.
_NEVER = re.compile(r"(2100|2099)\D?\d\d\D?\d\d|\d\d\.\d\d\.(2100|2099)")


def margin_tables(origin: Origin, root: Element) -> list[Table]:
    """The exchange's initial-margin XML."""
    contracts: dict[int, Cells] = {
        row: {
            "instrument": item.get("code", "").strip(),
            "short_code": item.get("symbol"),
            "last_trading_day": item.get("delivery_date"),
            "initial_margin": item.get("initial_margin"),
            "moment": root.get("moment"),
        }
        for row, item in enumerate(root.iterfind("contract/item"), 1)
    }
    return contract_tables(origin, "MOEX initial-margin XML", contracts)


def contract_tables(origin: Origin, form: str, contracts: dict[int, Cells]) -> list[Table]:
    """A contract is a listing's cells, and an `initial_margin` that was in force at `moment`."""
    futures = {
        row: contract
        for row, contract in contracts.items()
        if CONTRACT_CODE.fullmatch(contract["instrument"] or "") or _is_perpetual(contract)
    }
    if not futures:
        raise FileError("it lists no future", "Download the list of futures")
    rows = {row: _listing(contract) for row, contract in futures.items()}
    listings = published_table(origin, form, Listing, rows)
    notice = "Spreads and other codes with no month are left out"
    listings.count_left_out(len(contracts) - len(futures), notice)
    margins = {
        row: {
            "date": re.sub("[ T][0-9]+:.*", "", contract["moment"]),
            "instrument": contract["instrument"],
            "initial_margin": contract["initial_margin"],
        }
        for row, contract in futures.items()
        if contract["initial_margin"] and contract["moment"]
    }
    if any(contract["initial_margin"] and not contract["moment"] for contract in futures.values()):
        listings.notices.append("Initial margins are left out where the file gives them no date")
    if not margins:
        return [listings]
    prices = published_table(origin, form, Price, margins)
    prices.notices.append("Initial margins hold from the day on which the file shows them in force")
    return [listings, prices]


def _is_perpetual(contract: Cells) -> bool:
    code, last = contract["instrument"] or "", contract["last_trading_day"] or ""
    return code.isalnum() and bool(_NEVER.fullmatch(last.strip()))


def _listing(contract: Cells) -> Cells:
    cells = {name: contract[name] for name in contract if name not in ("initial_margin", "moment")}
    if not _is_perpetual(contract):
        return cells | {"formula": None}
    never = {"last_trading_day", "execution_day"} & cells.keys()
    return cells | dict.fromkeys(never) | {"formula": "perpetual"}
