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
from marginbook.cli.reporting import Format, Output, chosen_format, emit
from marginbook.cli.terminal import counted, say


@app.command(epilog=examples("reconcile statement.csv", "reconcile statement.csv -o breaks.xlsx"))
def reconcile(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(help="Columns: date, account, instrument, position, vm.")],
    format: Format = None,
    output: Output = None,
    encoding: Encoding = None,
    date_order: DateOrder = None,
    decimal: DecimalMark = None,
    ledger: LedgerOption = None,
) -> None:
    """Compare positions and VM with a clearing house's statement."""
    chosen = chosen_format(format, output)
    with opened(context, ledger) as book:
        breaks = book.reconcile(file, encoding=encoding, date_order=date_order, decimal=decimal)
    if breaks or chosen or output:
        emit(breaks, chosen, output)
    else:
        say(*breaks.notices)
        print("The ledger agrees with the statement.")
    if breaks:
        say(f"Found {counted(len(breaks), 'break')}.")
        raise typer.Exit(DIFFERENCE_FOUND)
