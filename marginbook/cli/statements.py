"""The commands that issue clients' statements, and check one."""

import datetime as dt
from pathlib import Path
from typing import Annotated, Literal

import typer

import marginbook
from marginbook.cli.app import (
    DIFFERENCE_FOUND,
    KnownAt,
    LedgerOption,
    app,
    date_option,
    examples,
    opened,
)
from marginbook.cli.terminal import counted, printable, table_text, warn


@app.command(
    epilog=examples("statements --from 2025-03-01 --to 2025-03-31 --output march --key firm.key")
)
def statements(
    context: typer.Context,
    start: Annotated[dt.date, date_option("--from", "The first booking date.")],
    end: Annotated[dt.date, date_option("--to", "The last booking date.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FOLDER", help="Where to.")],
    account: Annotated[str | None, typer.Option(help="Only this account.")] = None,
    format: Annotated[Literal["pdf", "html", "xlsx"], typer.Option(help="Of documents.")] = "pdf",
    key: Annotated[Path | None, typer.Option(help="The private key that signs them.")] = None,
    issuer: Annotated[str | None, typer.Option(help="Your firm's name, for the heading.")] = None,
    known_at: KnownAt = None,
    ledger: LedgerOption = None,
) -> None:
    """Write each account's statement, and its figures as JSON. With a key, each has a proof."""
    with opened(context, ledger) as book:
        summary = book.statements(
            start,
            end,
            output,
            account=account,
            format=format,
            key=key,
            issuer=issuer,
            known_at=known_at,
        )
    warn(summary.warnings)
    written = counted(len(summary.documents), "statement")
    print(printable(f"Wrote {written} in {output}, as known at event {summary.known_at}."))
    if summary.checkpoint:
        print(
            printable(f"Signed in {summary.checkpoint}. Keep that file for your auditor: ")
            + "a client gets only its own two."
        )


@app.command(epilog=examples("check-statement ALFA.json --public-key firm.pub"))
def check_statement(
    file: Annotated[Path, typer.Argument(metavar="ACCOUNT.json")],
    public_key: Annotated[Path, typer.Option(help="The issuer's public key.")],
    ledger: LedgerOption = None,
) -> None:
    """Check a statement's proof, and print the figures that it proves. No ledger is opened."""
    found = marginbook.Ledger.check_statement(file, public_key)
    if not found.ok:
        print(printable(f"FAILED at {found.problem}."))
        raise typer.Exit(DIFFERENCE_FOUND)
    lines = [f"{name}: {' '.join(text.splitlines())}" for name, text in found.heading.items()]
    for section in found.sections:
        lines += ["", section.title, *filter(None, [section.note])]
        lines += [table_text(section.columns, section.rows)] if section.rows else []
    lines += ["", f"OK: the holder of {public_key} signed these figures.", f"Root {found.root}"]
    if found.document:
        lines.append(f"{found.document} is the document that was issued with them.")
    print(printable("\n".join(lines)))
    warn(found.warnings)
