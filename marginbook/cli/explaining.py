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
        "explain --date 2025-03-12 --account ALFA",
        "explain --entry 42 --format json",
    )
)
def explain(
    context: typer.Context,
    date: Annotated[dt.date | None, date_option("--date", "The day to explain.")] = None,
    account: Annotated[str | None, typer.Option(help="Alone: this account's whole day.")] = None,
    instrument: Annotated[
        str | None, typer.Option(help="With an account: its VM in this contract. Alone: the price.")
    ] = None,
    entry: Annotated[int | None, typer.Option(help="Or the number of any posting.")] = None,
    format: Annotated[Literal["text", "json"], typer.Option()] = "text",
    known_at: KnownAt = None,
    ledger: LedgerOption = None,
) -> None:
    """Show how a VM figure, a day, a price or a posting came about, down to the source rows."""
    with opened(context, ledger) as book:
        if entry is None and date and account:
            explanation = book.explain(date, account, instrument, known_at=known_at)
        elif entry is None and date and instrument:
            explanation = book.explain_price(date, instrument, known_at=known_at)
        elif entry is not None and not (date or account or instrument):
            explanation = book.explain_posting(entry, known_at=known_at)
        else:
            raise marginbook.UsageError(
                "Give --date with --account, --instrument or both, or else --entry."
            )
    if format == "json":
        print(json.dumps(explanation.to_dict(), indent=2))
    else:
        print(printable(str(explanation)))
