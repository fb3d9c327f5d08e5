"""The commands that record facts."""

from pathlib import Path
from typing import Any

import click

import marginbook
from marginbook.cli.app import (
    app,
    dry_run_option,
    examples,
    opened,
    reason_option,
    strict_option,
    timeout_option,
    user_option,
)
from marginbook.cli.clearing import print_money
from marginbook.cli.reading import reading_options
from marginbook.cli.terminal import (
    counted,
    print_notices_and_warnings,
    printable,
    say,
    span,
    table_text,
)

_CHANGES_LISTED = 20


@app.command(
    "import",
    epilog=examples(
        "import trades.csv prices.xlsx XML_daily.xml",
        "import march/",
        'import price.csv --amend --reason "exchange notice 17" --dry-run',
    ),
)
@click.argument("paths", nargs=-1, required=True, type=Path)
@click.option("--amend", is_flag=True, help="Allow changes to the record.")
@reason_option()
@user_option
@dry_run_option
@strict_option
@reading_options
@timeout_option
def import_(paths: tuple[Path, ...], dry_run: bool, **options: Any) -> None:
    """Record files or folders, in one transaction. A file's kind comes from its content."""
    with opened() as ledger:
        summary = ledger.import_files(*paths, dry_run=dry_run, **options)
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
@click.argument("number", metavar="IMPORT")
@reason_option()
@user_option
@dry_run_option
@timeout_option
def undo(number: Any, reason: str | None, dry_run: bool) -> None:
    """Take back one import. It is a new amendment: nothing is deleted.

    IMPORT is a number from `report imports`, or `last`. All but a dry run need --reason.
    """
    with opened() as ledger:
        summary = ledger.undo(number, reason, dry_run=dry_run)
    print(f"{'Would undo' if dry_run else 'Undid'} import {summary.undone}.")
    _print_effect(summary, dry_run)


def _print_effect(
    summary: "marginbook.ImportSummary | marginbook.UndoSummary", dry_run: bool
) -> None:
    print_notices_and_warnings(summary)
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
