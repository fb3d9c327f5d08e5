"""The command that shows how a figure came about."""

import datetime as dt
import json

import click

import marginbook
from marginbook.cli.app import app, date_option, examples, known_at_option, opened
from marginbook.cli.json_output import print_json
from marginbook.cli.terminal import printable, say


@app.command(
    epilog=examples(
        "explain --date 2025-03-12 --account ALFA --instrument FO-03.25",
        "explain --date 2025-03-12 --account ALFA",
        "explain --entry 42 --format json",
    )
)
@date_option("--date", help="The day to explain.")
@click.option("--account", help="Alone: this account's whole day.")
@click.option("--instrument", help="With an account: its VM in this contract. Alone: the price.")
@click.option("--entry", type=int, help="Or the number of any posting.")
@click.option("--event", type=int, help="Or the number of an event, from `report events`.")
@click.option("--format", type=click.Choice(["text", "json"]), default="text")
@known_at_option
def explain(
    date: dt.date | None,
    account: str | None,
    instrument: str | None,
    entry: int | None,
    event: int | None,
    format: str,
    known_at: str | None,
) -> None:
    """Show how a VM figure, a day, a price or a posting came about, down to the source rows."""
    if event is not None:
        if date or account or instrument or known_at or entry is not None:
            raise marginbook.UsageError("--event names one event of the log. Give it alone.")
        _print_event(event, format)
        return
    with opened() as ledger:
        if entry is None and date and account:
            explanation = ledger.explain(date, account, instrument, known_at=known_at)
        elif entry is None and date and instrument:
            explanation = ledger.explain_price(date, instrument, known_at=known_at)
        elif entry is not None and not (date or account or instrument):
            explanation = ledger.explain_posting(entry, known_at=known_at)
        else:
            raise marginbook.UsageError(
                "Give --date with --account, --instrument or both, or else --entry."
            )
    say(*explanation.notices)
    if format == "json":
        print(json.dumps(explanation.to_dict(), indent=2))
    else:
        print(printable(str(explanation)))


def _print_event(number: int, format: str) -> None:
    with opened() as ledger:
        event = ledger.event(number)
    if event.rows.more:
        say(f"Only its first {len(event.rows):,} rows are shown. The browser pages through all.")
    if format == "json":
        print_json(event)
        return
    print(printable(f"Event {number}: {event.summary}"))
    for name in ("recorded_at", "recorded_by", "approved_by", "reason", "file", "topic", "hash"):
        if value := getattr(event, name):
            print(printable(f"{name:16}{value}"))
    print(f"\n{event.rows}")
