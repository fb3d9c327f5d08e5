"""The command that compares the ledger with a clearing house's statement."""

from pathlib import Path
from typing import Annotated

import typer

from marginbook.cli.app import (
    DIFFERENCE_FOUND,
    DateOrder,
    DecimalMark,
    Encoding,
    LedgerOption,
    app,
    examples,
    opened,
)
from marginbook.cli.reading import ProfileOption, SetOption, set_values
from marginbook.cli.reporting import Format, Output, chosen_format, emit
from marginbook.cli.terminal import counted, say

_FILES = (
    "Tables of date, account, instrument and any of position, vm and fee; "
    "or of date, account, currency and any of balance and margin."
)
_EXAMPLES = examples(
    "reconcile statement.csv",
    "reconcile positions.csv money.csv --account ALFA -o breaks.xlsx",
)


@app.command(epilog=_EXAMPLES)
def reconcile(
    context: typer.Context,
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help=_FILES)],
    account: Annotated[str | None, typer.Option(help="Compare this account alone.")] = None,
    profile: ProfileOption = None,
    set_: SetOption = None,
    format: Format = None,
    output: Output = None,
    encoding: Encoding = None,
    date_order: DateOrder = None,
    decimal: DecimalMark = None,
    ledger: LedgerOption = None,
) -> None:
    """Compare positions, VM, fees, balances and margin with a clearing house's statement."""
    chosen = chosen_format(format, output)
    with opened(context, ledger) as book:
        breaks = book.reconcile(
            *files,
            account=account,
            profile=profile,
            set=set_values(set_),
            encoding=encoding,
            date_order=date_order,
            decimal=decimal,
        )
    if breaks or chosen or output:
        emit(breaks, chosen, output)
    else:
        say(*breaks.notices)
        doubted = any(notice.startswith("Warning:") for notice in breaks.notices)
        print(f"The ledger agrees with the statement{', as far as it was compared' * doubted}.")
    if breaks:
        say(f"Found {counted(len(breaks), 'break')}.")
        raise typer.Exit(DIFFERENCE_FOUND)
