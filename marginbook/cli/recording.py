"""The commands that record facts."""

from pathlib import Path
from typing import Annotated, Any

import typer

import marginbook
from marginbook.cli.app import (
    DateOrder,
    DecimalMark,
    Encoding,
    LedgerOption,
    Strict,
    Timeout,
    app,
    examples,
    opened,
)
from marginbook.cli.clearing import DryRun, print_money
from marginbook.cli.reading import ProfileOption, SetOption, set_values
from marginbook.cli.terminal import counted, printable, say, span, table_text, warn

_CHANGES_LISTED = 20


@app.command(
    "import",
    epilog=examples(
        "import trades.csv prices.xlsx XML_daily.xml",
        "import march/",
        'import price.csv --amend --reason "exchange notice 17" --dry-run',
    ),
)
def import_(
    context: typer.Context,
    paths: Annotated[list[Path], typer.Argument(help="Files or folders, in any order.")],
    amend: Annotated[bool, typer.Option("--amend", help="Allow changes to the record.")] = False,
    reason: Annotated[str | None, typer.Option(help="Why, for the audit trail.")] = None,
    user: Annotated[str | None, typer.Option(help="Who, if not the login name.")] = None,
    dry_run: DryRun = False,
    strict: Strict = False,
    encoding: Encoding = None,
    date_order: DateOrder = None,
    decimal: DecimalMark = None,
    profile: ProfileOption = None,
    set_: SetOption = None,
    timeout: Timeout = 60,
    ledger: LedgerOption = None,
) -> None:
    """Record files in one transaction. The kind of each comes from its content."""
    with opened(context, ledger, timeout, user) as book:
        summary = book.import_files(
            *paths,
            amend=amend,
            reason=reason,
            dry_run=dry_run,
            strict=strict,
            encoding=encoding,
            date_order=date_order,
            decimal=decimal,
            profile=profile,
            set=set_values(set_),
        )
    print_import(summary, dry_run)


def print_import(summary: "marginbook.ImportSummary", dry_run: bool = False) -> None:
    counts = "new", "amended", "duplicate", "skipped"
    columns = dict.fromkeys(("file", "table"), "text") | dict.fromkeys(counts, "integer")
    rows = [[*(getattr(table, name) for name in columns), table.form] for table in summary.tables]
    print(table_text(columns | {"read as": "text"}, rows))
    for table in summary.tables:
        if table.outcomes.keys() - {"booked", "duplicate"}:
            outcomes = ", ".join(
                f"{count:,} {outcome}" for outcome, count in table.outcomes.items()
            )
            print(printable(f"{table.file}: {outcomes}."))
        if table.ignored_columns:
            say(f"{table.file}: ignored columns: {', '.join(table.ignored_columns)}.")
        say(*(f"{table.file}: {notice}" for notice in table.notices))
    _print_effect(summary, dry_run)


@app.command(
    epilog=examples('undo last --reason "wrong file" --dry-run', 'undo 42 --reason "test data"')
)
def undo(
    context: typer.Context,
    number: Annotated[
        str, typer.Argument(metavar="IMPORT", help="A number from `report imports`, or `last`.")
    ],
    reason: Annotated[str | None, typer.Option(help="Why, for the audit trail.")] = None,
    user: Annotated[str | None, typer.Option(help="Who, if not the login name.")] = None,
    dry_run: DryRun = False,
    timeout: Timeout = 60,
    ledger: LedgerOption = None,
) -> None:
    """Take back one import. It is a new amendment: nothing is deleted."""
    which: Any = number
    with opened(context, ledger, timeout, user) as book:
        summary = book.undo(which, reason, dry_run=dry_run)
    print(f"{'Would undo' if dry_run else 'Undid'} import {summary.undone}.")
    _print_effect(summary, dry_run)


def _print_effect(
    summary: "marginbook.ImportSummary | marginbook.UndoSummary", dry_run: bool
) -> None:
    warn(summary.warnings)
    for change in summary.changes[:_CHANGES_LISTED]:
        print(printable(change))
    if rest := summary.changes[_CHANGES_LISTED:]:
        print(f"… and {counted(len(rest), 'further change')}.")
    if summary.touched:
        print(f"It touches {span(summary.touched, 'cleared day')}, which `clear` will restate.")
    print_money(summary.money)
    if summary.number:
        print(f"Recorded as import {summary.number}.")
    if dry_run:
        print("Dry run: nothing was recorded.")
