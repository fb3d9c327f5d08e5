"""Clients' statements: what was booked in a period, one account's figures, and their documents."""

from typing import Any, TypeAlias

FORMAT = "marginbook-statement-1"

# As ACCOUNT.json holds them. Every figure is text, so that no reader makes a float of it.
Statement: TypeAlias = dict[str, Any]
Row: TypeAlias = dict[str, Any]
