"""MOEX's lists of futures, split into what holds for a contract's life and what holds for a day."""

import re
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from marginbook.domain.facts import Listing, Price
from marginbook.importers.layout.rows import Cells, published_table
from marginbook.importers.source import FileError, Origin
from marginbook.importers.table import Table

# Perpetual futures, spreads and options have codes of other shapes.
CONTRACT_CODE = re.compile(r"\w+-[0-9]{1,2}\.[0-9]{2}")
# MOEX gives a perpetual the last day 2100-01-01.
_NEVER = re.compile(r"(2100|2099)\D?\d\d\D?\d\d|\d\d\.\d\d\.(2100|2099)")


@dataclass(frozen=True, slots=True, kw_only=True)
class Contract:
    """`moment` is a time at which `initial_margin` was in force."""

    listing: Cells
    initial_margin: str | None
    moment: str | None

    @property
    def is_perpetual(self) -> bool:
        code, last = self.listing["instrument"] or "", self.listing["last_trading_day"] or ""
        return code.isalnum() and bool(_NEVER.fullmatch(last.strip()))

    def cells(self) -> Cells:
        if not self.is_perpetual:
            return {**self.listing, "formula": None}
        never = {"last_trading_day", "execution_day"} & self.listing.keys()
        return {**self.listing, **dict.fromkeys(never), "formula": "perpetual"}


def margin_tables(origin: Origin, root: Element) -> list[Table]:
    """The exchange's initial-margin XML."""
    contracts = {
        row: Contract(
            listing={
                "instrument": item.get("code", "").strip(),
                "short_code": item.get("symbol"),
                "last_trading_day": item.get("delivery_date"),
            },
            initial_margin=item.get("initial_margin"),
            moment=root.get("moment"),
        )
        for row, item in enumerate(root.iterfind("contract/item"), 1)
    }
    return contract_tables(origin, "MOEX initial-margin XML", contracts)


def contract_tables(origin: Origin, form: str, contracts: dict[int, Contract]) -> list[Table]:
    futures = {
        row: contract
        for row, contract in contracts.items()
        if CONTRACT_CODE.fullmatch(contract.listing["instrument"] or "") or contract.is_perpetual
    }
    if not futures:
        raise FileError("it lists no future", "Download the list of futures")
    rows = {row: contract.cells() for row, contract in futures.items()}
    listings = published_table(origin, form, Listing, rows)
    notice = "Spreads and other codes with no month are left out"
    listings.count_left_out(len(contracts) - len(futures), notice)
    margins = {
        row: {
            "date": re.sub("[ T][0-9]+:.*", "", contract.moment),
            "instrument": contract.listing["instrument"],
            "initial_margin": contract.initial_margin,
        }
        for row, contract in futures.items()
        if contract.initial_margin and contract.moment
    }
    if any(contract.initial_margin and not contract.moment for contract in futures.values()):
        listings.notices.append("Initial margins are left out where the file gives them no date")
    if not margins:
        return [listings]
    prices = published_table(origin, form, Price, margins)
    prices.notices.append("Initial margins hold from the day on which the file shows them in force")
    return [listings, prices]
