"""The commands that seal days, and take seals back."""

import datetime as dt
from typing import Any

import marginbook
from marginbook.cli.app import (
    app,
    date_option,
    dry_run_option,
    examples,
    opened,
    reason_option,
    strict_option,
    timeout_option,
    user_option,
)
from marginbook.cli.json_output import print_json, refusal_as, summary_format_option
from marginbook.cli.proposals import print_unrecorded, proposal_options
from marginbook.cli.terminal import counted, print_notices_and_warnings, printable, span


@app.command(epilog=examples("clear", "clear --dry-run", "clear --through 2025-03-14"))
@date_option(
    "--through", help="Else the latest day with a trade, a price, an opening or a transfer."
)
@dry_run_option
@strict_option
@summary_format_option
@timeout_option
def clear(format: str, **options: Any) -> None:
    """Restate what was amended, then clear each day in order, whole or not at all."""
    run_clear(format, **options)


def run_clear(
    format: str, imported: "marginbook.ImportSummary | None" = None, **options: Any
) -> None:
    """In JSON, an import that came first is the summary, and has the clearing's as `clear`."""
    try:
        with refusal_as(format, imported), opened() as ledger:
            summary = ledger.clear(**options)
    except marginbook.MissingDataError as error:
        if error.cleared and format == "text":
            print(f"Cleared {span(error.cleared, 'day')}.")
        print_notices_and_warnings(error)
        raise
    if format == "text":
        print_clear(summary, options.get("dry_run", False))
    elif imported:
        print_json(imported, clear=summary)
    else:
        print_json(summary)


def print_clear(summary: "marginbook.ClearSummary", dry_run: bool = False) -> None:
    print_notices_and_warnings(summary)
    restated, cleared, booked = (
        ("Would restate", "Would clear", "Would book")
        if dry_run
        else ("Restated", "Cleared", "Booked")
    )
    if summary.restated:
        print(f"{restated} {span(summary.restated, 'day')}.")
    if summary.cleared:
        print(f"{cleared} {span(summary.cleared, 'day')}.")
    if summary.cleared or summary.restated:
        print(f"{booked} {counted(summary.postings, 'posting')}.")
    else:
        through = summary.cleared_through
        print("Nothing to clear" + (f" after {through}." if through else "."))
    print_money(summary.money)
    _print_table("Breaches", summary.breaches)
    _print_table("Margin calls", summary.margin_calls)
    totals = " and ".join(f"{amount:,f} {currency}" for currency, amount in summary.called)
    print(f"Open margin calls: {summary.open_calls:,}" + f", for {totals}" * bool(totals) + ".")
    print(printable("\n  ".join(["Due next:", *(summary.due_next or ["nothing"])])))
    if dry_run:
        print("Dry run: nothing was written.")


@app.command(epilog=examples('reopen --from 2025-03-14 --reason "cleared before all trades came"'))
@date_option("--from", "start", required=True, help="The first day to unseal.")
@reason_option(required=True)
@user_option
@dry_run_option
@proposal_options
@timeout_option
def reopen(start: dt.date, reason: str, dry_run: bool, **proposal: Any) -> None:
    """Unseal the days from a date on, so that they take facts and clear again as new days."""
    with opened() as ledger:
        summary = ledger.reopen(start, reason, dry_run=dry_run, **proposal)
    print_notices_and_warnings(summary)
    verb = "Would reopen" if dry_run or proposal["propose"] else "Reopened"
    print(f"{verb} {span(summary.reopened, 'day')}.")
    _print_table(f"Money of the {counted(summary.postings, 'adjustment')}", summary.money)
    print(f"Cleared through: {summary.cleared_through or 'no day'}.")
    print_unrecorded(False, proposal["propose"])
    if dry_run:
        print("Dry run: nothing was written.")


def print_money(money: "marginbook.Report | None") -> None:
    """Print a dry run's money."""
    if money is not None and not money.rows:
        print("No account's money would change.")
    _print_table("Money that each account would get, or with a minus pay", money)


def _print_table(title: str, report: "marginbook.Report | None") -> None:
    if report:
        print(f"\n{title}:\n{report}\n")
