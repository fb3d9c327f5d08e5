"""The commands that issue clients' statements, and check one."""

from pathlib import Path
from typing import Any

import click

import marginbook
from marginbook.cli.app import DIFFERENCE_FOUND, app, date_option, examples, known_at_option, opened
from marginbook.cli.terminal import counted, printable, table_text, warn

font_option = click.option(
    "--font",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    multiple=True,
    help="A TrueType font for other scripts in a PDF. May be repeated.",
)


@app.command(
    epilog=examples("statements --from 2025-03-01 --to 2025-03-31 --output march --key firm.key")
)
@date_option("--from", "start", required=True, help="The first booking date.")
@date_option("--to", "end", required=True, help="The last booking date.")
@click.option("--output", "-o", type=Path, required=True, metavar="FOLDER", help="Where to.")
@click.option("--account", help="Only this account.")
@click.option(
    "--format", type=click.Choice(["pdf", "html", "xlsx"]), default="pdf", help="Of the documents."
)
@click.option("--key", type=Path, help="The private key that signs them.")
@click.option("--issuer", help="Your firm's name, for the heading.")
@font_option
@known_at_option
def statements(output: Path, **options: Any) -> None:
    """Write each account's statement, and its figures as JSON. With a key, each has a proof."""
    with opened() as ledger:
        summary = ledger.statements(output=output, **options)
    warn(summary.warnings)
    written = counted(len(summary.documents), "statement")
    print(printable(f"Wrote {written} in {output}, as known at event {summary.known_at}."))
    if summary.checkpoint:
        advice = "Keep that file for your auditor: a client gets only its own two."
        print(printable(f"Signed in {summary.checkpoint}. {advice}"))


@app.command(epilog=examples("check-statement ALFA.json --public-key firm.pub"))
@click.argument("file", metavar="ACCOUNT.json", type=Path)
@click.option("--public-key", type=Path, required=True, help="The issuer's public key.")
def check_statement(file: Path, public_key: Path) -> None:
    """Check a statement's proof, and print the figures that it proves. No ledger is opened."""
    found = marginbook.Ledger.check_statement(file, public_key)
    if not found.ok:
        print(printable(f"FAILED at {found.problem}."))
        raise SystemExit(DIFFERENCE_FOUND)
    lines = [f"{name}: {' '.join(text.splitlines())}" for name, text in found.heading.items()]
    for section in found.sections:
        lines += ["", section.title, *filter(None, [section.note])]
        lines += [table_text(section.columns, section.rows)] if section.rows else []
    lines += ["", f"OK: the holder of {public_key} signed these figures.", f"Root {found.root}"]
    if found.document:
        lines.append(f"{found.document} is the document that was issued with them.")
    print(printable("\n".join(lines)))
    warn(found.warnings)
