"""The command that compares the ledger with a clearing house's statement."""

from pathlib import Path
from typing import Any

import click

from marginbook.cli.app import DIFFERENCE_FOUND, app, examples, opened
from marginbook.cli.reading import profile_option, reading_options
from marginbook.cli.reporting import chosen_format, emit, format_option, output_option
from marginbook.cli.terminal import counted, say

_EXAMPLES = examples(
    "reconcile statement.csv",
    "reconcile positions.csv money.csv --account ALFA -o breaks.xlsx",
)


@app.command(epilog=_EXAMPLES)
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=Path)
@click.option("--account", help="Compare this account alone.")
@format_option
@output_option
@profile_option
@reading_options
def reconcile(
    files: tuple[Path, ...], format: str | None, output: Path | None, **options: Any
) -> None:
    """Compare positions, VM, fees, balances and margin with a clearing house's statement.

    Each FILE has tables of date, account, instrument and any of position, vm and fee; or of date,
    account, currency and any of balance, margin and vm.
    """
    chosen = chosen_format(format, output)
    with opened() as ledger:
        breaks = ledger.reconcile(*files, **options)
    if breaks or chosen or output:
        emit(breaks, chosen, output)
    else:
        say(*breaks.notices)
        has_warnings = any(notice.startswith("Warning:") for notice in breaks.notices)
        print(
            f"The ledger agrees with the statement{', as far as it was compared' * has_warnings}."
        )
    if breaks:
        say(f"Found {counted(len(breaks), 'break')}.")
        raise SystemExit(DIFFERENCE_FOUND)
