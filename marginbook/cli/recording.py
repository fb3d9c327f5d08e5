"""The commands that record facts."""

from pathlib import Path
from typing import Annotated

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
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only show it.")] = False,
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
        if table.ignored_columns:
            say(f"{table.file}: ignored columns: {', '.join(table.ignored_columns)}.")
        say(*(f"{table.file}: {notice}" for notice in table.notices))
    warn(summary.warnings)
    for change in summary.changes[:_CHANGES_LISTED]:
        print(printable(change))
    if rest := summary.changes[_CHANGES_LISTED:]:
        print(f"… and {counted(len(rest), 'further change')}.")
    if summary.touched:
        print(f"It touches {span(summary.touched, 'cleared day')}, which `clear` will restate.")
    if dry_run:
        print("Dry run: nothing was recorded.")
