"""The commands that read a ledger: report, status and serve."""

import dataclasses
import json
import sys
from pathlib import Path
from typing import Any, Literal, cast, get_args

import click

import marginbook
from marginbook.cli.app import app, date_option, examples, known_at_option, named_ledger, opened
from marginbook.cli.statements import font_option
from marginbook.cli.terminal import print_notices_and_warnings, printable, say, span

FileFormat = Literal["csv", "json", "xlsx", "parquet", "beancount"]
format_option = click.option(
    "--format",
    type=click.Choice(["table", *get_args(FileFormat)]),
    help="Else what the ending of --output says, else a table.",
)
output_option = click.option("--output", "-o", type=Path, help="Else standard output.")

_TABLE_ENDINGS = "", "txt", "text", "table", "log", "out"
# A table is laid out in memory, and is for reading.
_TABLE_ROWS = 100_000


@app.command(
    epilog=examples(
        "report vm --account ALFA --from 2025-03-01 --to 2025-03-31",
        "report statement --account ALFA --output march.xlsx",
        "report balances --known-at 2025-03-14T18:00:00+03:00",
        "report amendments --since march.json",
        "report margin-excess --prices now.csv",
        "report trades --trade 1012",
        "report postings --format beancount",
    )
)
@click.argument("name")
@format_option
@output_option
@click.option("--account", multiple=True, help="Only this account. May be repeated.")
@click.option("--under", metavar="GROUP", help="Only the accounts below this group.")
@click.option("--instrument", help="Only this instrument.")
@date_option("--from", "start", help="The first day.")
@date_option("--to", "end", help="The last day.")
@click.option(
    "--since", metavar="EVENT_OR_TIME_OR_CHECKPOINT", help="Only what was recorded later."
)
@click.option("--trade", help="Every step of this trade's history.")
@click.option("--sort", help="A column; -COLUMN descends.")
@click.option("--prices", type=Path, help="With margin-excess: the margin now, at these prices.")
@known_at_option
def report(
    name: str, format: str | None, output: Path | None, prices: Path | None, **wanted: Any
) -> None:
    """Show a report, or write it to a file.

    \b
    Futures:     vm, daily-vm, positions, contracts, prices, breaches, deliveries
    Money:       accounts, balances, margin-calls, postings, statement, cash
    Options:     options, exercises, exercise-rows
    Margin:      margin-excess, offsets, haircuts
    Results:     pnl, lots, trial-balance, journal
    The firm:    groups, segregation, account-terms, tariffs, chart
    The book:    trades, transfers, openings, margins, opening-positions,
                 opening-balances
    FX:          instruments, fx-rates, obligations, ladder
    The record:  imports, amendments, restatements, days, events
    """
    chosen, wanted["account"] = chosen_format(format, output), wanted["account"] or None
    if prices:
        emit(_margin_now(name, prices, **wanted), chosen, output)
        return
    with opened() as ledger:
        if chosen:
            say(*ledger.write_report(name, output or sys.stdout.buffer, chosen, **wanted))
            return
        found = ledger.report(name, limit=_TABLE_ROWS, **wanted)
    if found.more:
        raise marginbook.UsageError(
            f"It has over {_TABLE_ROWS:,} rows. Filter it, or use --format csv."
        )
    emit(found, None, output)


def _margin_now(
    name: str, prices: Path, account: tuple[str, ...] | None, under: str | None, **others: Any
) -> "marginbook.Report":
    if name != "margin-excess":
        raise marginbook.UsageError("--prices goes with the margin-excess report alone.")
    if any(value is not None for value in others.values()):
        raise marginbook.UsageError(
            "--prices gives the margin now, worst first. Only --account and --under narrow it."
        )
    with opened() as ledger:
        return ledger.margin_excess(prices, account=account, under=under)


def chosen_format(format: str | None, output: Path | None) -> FileFormat | None:
    """The format to write in. None stands for a table."""
    if format is None and output:
        format = output.suffix[1:].lower()
        if format not in (*get_args(FileFormat), *_TABLE_ENDINGS):
            endings = ", ".join(f".{ending}" for ending in (*get_args(FileFormat), "txt"))
            raise marginbook.UsageError(
                f"A report cannot be written as {output.suffix}. Use one of {endings}, or name a "
                "--format. `statements` writes PDF and HTML."
            )
    if format in ("xlsx", "parquet") and output is None and sys.stdout.isatty():
        raise marginbook.UsageError(f"{format} is not text. Name a file with --output.")
    return cast("FileFormat", format) if format in get_args(FileFormat) else None


def emit(found: "marginbook.Report", format: FileFormat | None, output: Path | None) -> None:
    if output:
        found.write(output, format or "table")
    elif format:
        sys.stdout.buffer.write(found.to_bytes(format))
    else:
        print(found)
    say(*found.notices)


@app.command(epilog=examples("status", "status --format json"))
@click.option("--format", type=click.Choice(["text", "table", "json"]), default="text")
@known_at_option
def status(format: str, known_at: str | None) -> None:
    """Show the last event, the last cleared day, and what waits to be cleared or restated."""
    with opened() as ledger:
        found = ledger.status(known_at=known_at)
    print_notices_and_warnings(found)
    fields = dataclasses.asdict(found)
    if format == "json":
        print(json.dumps(fields, indent=2, default=str))
        return
    del fields["warnings"], fields["notices"]
    fields |= fields.pop("controls")
    fields["cleared_through"] = found.cleared_through or "no day yet"
    fields["officers"] = printable(", ".join(found.officers)) or None
    fields["to_restate"] = span(found.to_restate, "day") if found.to_restate else None
    fields["to_clear"] = span(found.to_clear, "day") if found.to_clear else "nothing"
    for name, value in fields.items():
        if value is not None:
            print(f"{name:15} {value}")


@app.command(epilog=examples("serve", "serve --port 8080"))
@click.option("--port", type=click.IntRange(0, 65535), default=8000, metavar="PORT")
@click.option("--host", default="127.0.0.1", help="Any address but loopback needs a token.")
@click.option(
    "--token", envvar="MARGINBOOK_TOKEN", show_envvar=True, help="What visitors must present."
)
@font_option
def serve(port: int, host: str, token: str | None, font: tuple[Path, ...]) -> None:
    """Open the read-only audit browser."""
    try:
        from marginbook.web import serve
    except ImportError as error:
        message = (
            f"The browser needs marginbook's `web` extra ({error.name} is missing). Install it."
        )
        raise marginbook.UsageError(message) from None
    with named_ledger() as ledger:
        ledger.status()
        serve(ledger, host=host, port=port, token=token, announce=say, fonts=font)
