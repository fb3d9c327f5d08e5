"""Clients' statements: what was booked in a period, one account's figures, and their documents."""

from typing import Any, TypeAlias

from marginbook.domain.postings import CASH, POSTING_KINDS

FORMAT = "marginbook-statement-2"

# As ACCOUNT.json holds them. Every figure is text, so that no reader makes a float of it.
Statement: TypeAlias = dict[str, Any]
Row: TypeAlias = dict[str, Any]


BETWEEN_ACCOUNTS = "internal"  # the kind of a line of cash from one member to another


def total_of(kind: str) -> str | None:
    """The total that a line of money counts in."""
    return (CASH if kind == BETWEEN_ACCOUNTS else POSTING_KINDS[kind]).statement_total
