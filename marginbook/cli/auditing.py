"""The commands that check, sign and copy a ledger."""

from pathlib import Path
from typing import Any

import click

import marginbook
from marginbook.cli.app import DIFFERENCE_FOUND, app, date_option, examples, opened, timeout_option
from marginbook.cli.json_output import print_json, refusal_as, summary_format_option
from marginbook.cli.terminal import counted, print_notices_and_warnings, printable, say, span, warn


@app.command(epilog=examples("verify", "verify --checkpoint march.json --public-key auditor.pub"))
@click.option(
    "--checkpoint", type=Path, help="A signed head that must be in the log, or a period.json."
)
@click.option("--public-key", type=Path, help="The key that checks its signature.")
@click.option("--new-only", is_flag=True, help="Check only what came after the checkpoint.")
@click.option("--scheduler", metavar="ADDRESS", help="Replay on this Dask cluster.")
@summary_format_option
def verify(format: str, **options: Any) -> None:
    """Rehash the log, replay it from the first event, and compare every stored figure."""
    if options["scheduler"]:
        import logging

        logging.disable()  # Dask logs tracebacks for what our own message tells
    with refusal_as(format), opened() as ledger:
        verification = ledger.verify(**options)
    if format == "json":
        print_json(verification)
        raise SystemExit(0 if verification.ok else DIFFERENCE_FOUND)
    print_verification(verification)
    if options["checkpoint"]:
        _print_since(verification, options["checkpoint"])
    if options["new_only"]:
        print("Events, days and statements up to the checkpoint were not checked again.")


def _print_since(found: "marginbook.Verification", checkpoint: Path) -> None:
    print("The checkpoint's signature is good, and its head is in the log.")
    if found.statements:
        print(f"The events give the {counted(found.statements, 'statement')} that it signs.")
    for what, days in (("Restated", found.restated), ("Reopened", found.reopened)):
        if days:
            print(f"{what} since then, {span(days, 'signed day')}.")
    if found.restated or found.reopened:
        print(printable(f"`marginbook report amendments --since {checkpoint}` says why."))
    else:
        print("0 signed days were restated or reopened since.")


def print_verification(found: "marginbook.Verification") -> None:
    warn(found.warnings)
    if not found.ok:
        print(printable(f"FAILED at {found.place}: {found.problem}."))
        if str(found.place).startswith(("table", "view", "the snapshot")):
            say("The hash chain is whole. Keep a copy as evidence, then run `marginbook rebuild`.")
        raise SystemExit(DIFFERENCE_FOUND)
    print(
        f"OK: {counted(found.events, 'event')} rehashed, {counted(found.days, 'seal')} replayed, "
        f"{counted(found.rows, 'row')} compared.\nHead {found.head}"
    )


@app.command(epilog=examples("rebuild"))
@timeout_option
def rebuild() -> None:
    """Make every projection and snapshot anew from the events."""
    with opened() as ledger:
        ledger.rebuild()
        print_notices_and_warnings(ledger.status())
    print("Rebuilt every projection from the events.")


@app.command(epilog=examples("keygen auditor"))
@click.argument("name", type=Path)
def keygen(name: Path) -> None:
    """Write an Ed25519 key pair, NAME.key and NAME.pub. No ledger is opened."""
    private, public = marginbook.Ledger.keygen(name)
    print(f"Wrote {private} (keep it secret) and {public}.")


@app.command(epilog=examples("checkpoint --key auditor.key --output march.json"))
@click.option("--key", type=Path, required=True, help="The private key.")
@click.option("--output", "-o", type=Path, required=True, help="Keep it away from the ledger.")
def checkpoint(key: Path, output: Path) -> None:
    """Sign the head of the log, so that a cut or rewritten log is found later."""
    with opened() as ledger:
        status = ledger.checkpoint(key, output)
    print_notices_and_warnings(status)
    print(f"Signed event {status.position}, head {status.head}, in {output}.")


@app.command(epilog=examples("export ledger.jsonl"))
@click.argument("file", type=Path)
def export(file: Path) -> None:
    """Write the whole log as one portable file."""
    with opened() as ledger:
        status = ledger.export(file)
    print_notices_and_warnings(status)
    say(f"Exported {counted(status.position, 'event')}, head {status.head}.")


@app.command(epilog=examples("audit-pack --from 2025-03-01 --to 2025-03-31 --output march-audit"))
@date_option("--from", "start", required=True, help="The period's first day.")
@date_option("--to", "end", required=True, help="Its last day.")
@click.option("--output", "-o", type=Path, required=True, metavar="FOLDER", help="A new folder.")
@click.option("--key", type=Path, help="The private key that signs the log.")
def audit_pack(output: Path, **options: Any) -> None:
    """Write the log, a period's figures, and a script that re-performs them without marginbook."""
    with opened() as ledger:
        status = ledger.audit_pack(output=output, **options)
    print_notices_and_warnings(status)
    if status.to_restate and status.to_restate[0] <= options["end"]:
        say(f"The figures lack amendments from {status.to_restate[0]} on. `clear` restates them.")
    taken = f"at event {status.position}, cleared through {status.cleared_through}"
    print(printable(f"Wrote the pack in {output}, {taken}. Its README.md says how to check it."))


@app.command(epilog=examples("restore ledger.jsonl --ledger postgresql://localhost/clearing"))
@click.argument("file", type=Path)
@timeout_option
def restore(file: Path) -> None:
    """Check an exported log, and fill an empty ledger from it."""
    with opened() as ledger:
        status = ledger.restore(file)
    print_notices_and_warnings(status)
    print(f"Restored {counted(status.position, 'event')}, head {status.head}.")
