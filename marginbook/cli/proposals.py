"""`--propose`, which makes a command write a signed proposal and record nothing."""

from pathlib import Path

import click

from marginbook.cli.app import F
from marginbook.cli.terminal import printable


def proposal_options(command: F) -> F:
    command = click.option("--key", type=Path, help="Your private key, for --propose.")(command)
    text = "Record nothing, and write this proposal for another officer."
    return click.option("--propose", type=Path, metavar="FILE", help=text)(command)


def print_unrecorded(dry_run: bool, proposal: Path | None) -> None:
    if proposal:
        print(
            printable(f"Wrote {proposal}. Nothing is recorded until another officer approves it.")
        )
    elif dry_run:
        print("Dry run: nothing was recorded.")
