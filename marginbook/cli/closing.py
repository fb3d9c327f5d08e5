"""The commands that close days, name officers, and approve what one of them proposes."""

from pathlib import Path
from typing import Any

import click

import marginbook
from marginbook.cli.app import (
    app,
    date_option,
    dry_run_option,
    examples,
    opened,
    reason_option,
    timeout_option,
    user_option,
)
from marginbook.cli.clearing import print_money
from marginbook.cli.proposals import print_unrecorded, proposal_options
from marginbook.cli.terminal import print_notices_and_warnings, printable, span


@app.command(epilog=examples('close --through 2025-03-31 --reason "March is signed off"'))
@date_option("--through", required=True, help="The last closed day.")
@reason_option(required=True)
@user_option
@dry_run_option
@proposal_options
@timeout_option
def close(**options: Any) -> None:
    """Close the cleared days up to a date, so that only two officers together can change them."""
    with opened() as ledger:
        summary = ledger.close_days(**options)
    _print_closing(summary, options)


@app.command(epilog=examples('officer controller --public-key controller.pub --reason "appointed"'))
@click.argument("name")
@click.option("--public-key", type=Path, help="The officer's, from `keygen`.")
@click.option("--remove", is_flag=True, help="End the appointment.")
@reason_option(required=True)
@user_option
@dry_run_option
@proposal_options
@timeout_option
def officer(**options: Any) -> None:
    """Record an officer, who may propose and approve changes."""
    with opened() as ledger:
        summary = ledger.officer(**options)
    _print_closing(summary, options)


def _print_closing(summary: "marginbook.ClosingSummary", options: dict[str, Any]) -> None:
    print_notices_and_warnings(summary)
    would = " would be" if options["dry_run"] or options["propose"] else ""
    print(
        f"{'Would be closed' if would else 'Closed'} through: {summary.closed_through or 'no day'}."
    )
    print(printable(f"Officers{would}: {', '.join(summary.officers) or 'none'}."))
    print_unrecorded(options["dry_run"], options["propose"])


@app.command(epilog=examples("approve late-cash.json --key treasurer.key --dry-run"))
@click.argument("file", type=Path)
@click.option("--key", type=Path, required=True, help="Your private key, as an officer.")
@dry_run_option
@timeout_option
def approve(file: Path, key: Path, dry_run: bool) -> None:
    """Show the effect of another officer's proposal, and record it with both signatures."""
    with opened() as ledger:
        summary = ledger.approve(file, key, dry_run=dry_run)
    print_notices_and_warnings(summary)
    reason = f": {summary.reason}" if summary.reason else "."
    print(printable(f"{summary.proposed_by} proposes this {summary.command}{reason}"))
    # None is left out, since the approver answers for each.
    for title, lines in (("Events:", summary.records), ("Changes:", summary.changes)):
        if lines:
            print(printable("\n  ".join([title, *(line.replace("\n", " ") for line in lines)])))
    if summary.touched:
        print(f"It touches {span(summary.touched, 'cleared day')}.")
        print_money(summary.money)
    if summary.daily_money:
        print(f"Money by day:\n{summary.daily_money}\n")
    if not dry_run:
        number = f" as import {summary.number}" if summary.number else ""
        print(printable(f"Approved by {summary.approved_by}, and recorded{number}."))
    print_unrecorded(dry_run, None)
