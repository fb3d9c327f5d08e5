"""The first format of a statement. Periods that were signed in it are recomputed in it, for good.

It has no name, no total of commission, no collateral and no lots.
Its `period.json` names no statement format.
The releases that wrote it knew no declared account, no commission and no transfer with a price.
"""

from typing import Any

FIRST_FORMAT = "marginbook-statement-1"


def in_first_format(statement: dict[str, Any]) -> dict[str, Any]:
    """`statement` is today's, before its lots are added."""
    balances = [_without(row, "commission") for row in statement["balances"]]
    return _without(statement, "name", "collateral") | {
        "format": FIRST_FORMAT,
        "balances": balances,
    }


def _without(fields: dict[str, Any], *names: str) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if key not in names}
