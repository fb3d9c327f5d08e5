"""Addresses of pages. Names travel in the query, where `/` and `..` mean nothing."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlencode

_PARAMETERS = {"start": "from", "end": "to"}
_ACCOUNTS = "account", "buyer", "seller", "parent", "commission_to"


def address(path: str, query: Mapping[str, object]) -> str:
    """An address with its query. An empty path means the current page."""
    given = {_PARAMETERS.get(name, name): v for name, v in query.items() if v not in (None, "")}
    return f"{path}?{urlencode(given)}" if given or not path else path


@dataclass(frozen=True, slots=True)
class Links:
    """Every link keeps the moment that the visitor has gone back to."""

    known_at: str | None

    def to(self, path: str, **query: object) -> str:
        return address(path, {"known_at": self.known_at} | query)

    def of_cell(self, column: str, row: Mapping[str, Any]) -> str | None:
        """Where a cell of a report leads."""
        value = row[column]
        match column:
            case "account" if "amendment" in row and ", " in value:  # a change lists its parties
                return None
            case "gl_account":
                return None
            case "trade_id" if "opened" in row:  # a lot's id may be a transfer's
                return self.working({"date": row["opened"], **row})
            case _ if column in _ACCOUNTS or column.endswith("_account"):
                return self.to("/account", account=value)
            case "instrument" | "underlying":
                return self.to("/contract", instrument=value)
            case _ if isinstance(value, dt.date):
                return self.to("/day", date=value)
            case "trade_id" if row.get("rule") == "transfer":  # that breach has a transfer's id
                return self.to("/reports/transfers", start=row["date"], end=row["date"])
            case "trade_id":
                return self.to("/trade", id=value)
            case "key" if row["table"] == "trades" and " " not in value:  # else it names several
                return self.to("/trade", id=value)
            case "import" | "undone" | "undoes":
                return self.to(f"/imports/{value}")
            case "file" if "import" in row:
                return self.to(f"/imports/{row['import']}")
            case "event" | "last_event" | "amendment" | "withdrawn_in" | "recorded_in":
                return self.to(f"/events/{value}")
            case "row" if "event" in row:
                return self.to(f"/events/{row['event']}", row=value)
            case "entry" | "amount" if row.get("entry"):
                return self.to("/explain", entry=row["entry"])
            case "amount" if "trade_id" in row:  # an FX obligation
                return self.to("/trade", id=row["trade_id"])
            case "amount" if "value_date" in row:
                day = row["value_date"]
                return self.to("/reports/obligations", account=row["account"], start=day, end=day)
            case "earlier_vm":
                return Links(str(row["earlier_stood_until"])).working(row)
            case "vm" if row.get("stood_until"):
                return Links(str(row["stood_until"])).working(row)
            case "settlement_price" | "vm" if "date" in row:
                return self.working(row)
            case "required" | "collateral" | "excess" if "account" in row:
                return self.working(row)
            case "final_price":
                return self.to("/explain", date=row["execution_day"], instrument=row["instrument"])
        return None

    def working(self, row: Mapping[str, Any]) -> str:
        """The link to the working of the VM figure, day or price that the row names."""
        return self.to(
            "/explain", **{key: row.get(key) for key in ("date", "account", "instrument")}
        )

    def trades(self, row: Mapping[str, Any]) -> str:
        """The link to the trades behind an FX instrument's rate of a day."""
        day = row["date"]
        return self.to("/reports/trades", instrument=row["instrument"], start=day, end=day)
