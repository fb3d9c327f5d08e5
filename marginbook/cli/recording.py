"""The commands that record facts."""

import sys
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
from marginbook.cli.clearing import print_money, run_clear
from marginbook.cli.json_output import print_json, refusal_as, summary_format_option
from marginbook.cli.proposals import print_unrecorded, proposal_options
from marginbook.cli.reading import files_named, make_ids_option, profile_option, reading_options
from marginbook.cli.terminal import (
    counted,
    print_notices_and_warnings,
    printable,
    say,
    span,
    table_text,
)

_CHANGES_LISTED = 20


@app.command(epilog=examples("init", "init --ledger postgresql://localhost/clearing"))
@user_option
@timeout_option
def init() -> None:
    """Make a new ledger that refuses any column that is neither read nor called harmless."""
    with opened() as ledger:
        print_notices_and_warnings(ledger.init())
    print("Made a new ledger, with unread-columns = refuse.")


@app.command(
    "import",
    epilog=examples(
        "import trades.csv prices.xlsx XML_daily.xml",
        "import broker.toml report.xlsx",
        "import march/ --clear --format json",
        'import price.csv --amend --reason "exchange notice 17" --dry-run',
    ),
)
@click.argument("paths", nargs=-1, required=True)
@click.option("--amend", is_flag=True, help="Allow changes to the record.")
@reason_option()
@user_option
@dry_run_option
@strict_option
@click.option("--clear", is_flag=True, help="Then clear, as a transaction of its own.")
@profile_option
@reading_options
@make_ids_option
@proposal_options
@summary_format_option
@timeout_option
def import_(
    paths: tuple[str, ...], dry_run: bool, clear: bool, format: str, **options: Any
) -> None:
    """Record files or folders, in one transaction. A file's kind comes from its content.

    A profile among them is recorded too. The path - is standard input.
    """
    if clear and dry_run:
        raise click.UsageError("A dry run leaves nothing to --clear. Give only one of them.")
    if clear and options["propose"]:
        raise click.UsageError("A proposal leaves nothing to --clear. Give only one of them.")
    with refusal_as(format), files_named(paths) as files, opened() as ledger:
        summary = ledger.import_files(*files, dry_run=dry_run, **options)
    if format == "text":
        print_import(summary, dry_run, options["propose"])
    if clear:
        run_clear(format, imported=summary, strict=options["strict"])
    elif format == "json":
        print_json(summary)


@app.command(epilog=examples("profile report.xlsx > broker.toml"))
@click.argument("file")
@reading_options
@make_ids_option
def profile(file: str, **options: Any) -> None:
    """Print a draft profile for a sender's file: how each column is read, and which are not."""
    with files_named([file]) as (path,), opened() as ledger:
        sys.stdout.buffer.write(ledger.profile(path, **options).encode())


def print_import(
    summary: "marginbook.ImportSummary", dry_run: bool = False, proposal: Path | None = None
) -> None:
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
    _print_effect(summary, dry_run, proposal)


@app.command(
    epilog=examples('undo last --reason "wrong file" --dry-run', 'undo 42 --reason "test data"')
)
@click.argument("number", metavar="IMPORT")
@reason_option()
@user_option
@dry_run_option
@proposal_options
@summary_format_option
@timeout_option
def undo(number: Any, reason: str | None, dry_run: bool, format: str, **proposal: Any) -> None:
    """Take back one import. It is a new amendment: nothing is deleted.

    IMPORT is a number from `report imports`, or `last`. All but a dry run need --reason.
    """
    with refusal_as(format), opened() as ledger:
        summary = ledger.undo(number, reason, dry_run=dry_run, **proposal)
    if format == "json":
        print_json(summary)
        return
    print(f"{'Undid' if summary.number else 'Would undo'} import {summary.undone}.")
    _print_effect(summary, dry_run, proposal["propose"])


def _print_effect(
    summary: "marginbook.ImportSummary | marginbook.UndoSummary",
    dry_run: bool,
    proposal: Path | None,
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
    print_unrecorded(dry_run, proposal)
