"""The command that shows how a figure came about."""

import datetime as dt
import json
from typing import Annotated, Literal

import typer

import marginbook
from marginbook.cli.app import KnownAt, LedgerOption, app, date_option, examples, opened
from marginbook.cli.terminal import printable


@app.command(
    epilog=examples(
        "explain --date 2025-03-12 --account ALFA --instrument FO-03.25",
        "explain --entry 42 --format json",
    )
)
def explain(
    context: typer.Context,
    date: Annotated[dt.date | None, date_option("--date", "The day of the VM figure.")] = None,
    account: Annotated[str | None, typer.Option(help="Its account.")] = None,
    instrument: Annotated[str | None, typer.Option(help="Its contract.")] = None,
    entry: Annotated[int | None, typer.Option(help="Or the number of any posting.")] = None,
    format: Annotated[Literal["text", "json"], typer.Option()] = "text",
    known_at: KnownAt = None,
    ledger: LedgerOption = None,
) -> None:
    """Show how one VM figure or posting came about, down to the source rows."""
    with opened(context, ledger) as book:
        if entry is None and date and account and instrument:
            explanation = book.explain(date, account, instrument, known_at=known_at)
        elif entry is not None and not (date or account or instrument):
            explanation = book.explain_posting(entry, known_at=known_at)
        else:
            raise marginbook.UsageError("Give --date, --account and --instrument, or else --entry.")
    if format == "json":
        print(json.dumps(explanation.to_dict(), indent=2))
    else:
        print(printable(str(explanation)))
