"""The commands that seal days."""

import datetime as dt
from typing import Annotated

import typer

import marginbook
from marginbook.cli.app import (
    LedgerOption,
    Timeout,
    app,
    date_option,
    examples,
    opened,
)
from marginbook.cli.terminal import counted, printable, say, span


@app.command(epilog=examples("clear", "clear --through 2025-03-14"))
def clear(
    context: typer.Context,
    through: Annotated[
        dt.date | None, date_option("--through", "Else the latest day with a trade or a price.")
    ] = None,
    timeout: Timeout = 60,
    ledger: LedgerOption = None,
) -> None:
    """Restate what was amended, then clear each day in order, whole or not at all."""
    try:
        with opened(context, ledger, timeout) as book:
            summary = book.clear(through)
    except marginbook.MissingDataError as error:
        if error.cleared:
            print(f"Cleared {span(error.cleared, 'day')}.")
        say(*error.notices)
        raise
    print_clear(summary)


def print_clear(summary: "marginbook.ClearSummary") -> None:
    say(*summary.notices)
    if summary.restated:
        print(f"Restated {span(summary.restated, 'day')}.")
    if summary.cleared:
        print(f"Cleared {span(summary.cleared, 'day')}.")
    if summary.cleared or summary.restated:
        print(f"Booked {counted(summary.postings, 'posting')}.")
    else:
        through = summary.cleared_through
        print("Nothing to clear" + (f" after {through}." if through else "."))
    print(printable("\n  ".join(["Due next:", *(summary.due_next or ["nothing"])])))
