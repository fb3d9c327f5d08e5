"""The Typer application, and the options that its commands share."""

from __future__ import annotations

import datetime as dt
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Literal

import typer

import marginbook
from marginbook.cli.terminal import progress_bar

DIFFERENCE_FOUND = 1
DEFAULT_LEDGER = "marginbook.db"


def examples(*commands: str) -> str:
    return "\n\n".join(["Examples:", *(f"marginbook {command}" for command in commands)])


app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["--help", "-h"]},
    epilog=examples("demo", "import trades.csv prices.csv", "clear", "report vm", "verify"),
)


def _date(text: str) -> dt.date:
    try:
        return dt.date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a date. Write it like 2025-03-14.") from None


def date_option(name: str, help: str) -> object:
    return typer.Option(name, parser=_date, metavar="DATE", help=help, show_default=False)


LedgerOption = Annotated[
    str | None,
    typer.Option(
        "--ledger",
        metavar="PATH_OR_URL",
        help=f"The ledger. Else $MARGINBOOK_LEDGER, else ./{DEFAULT_LEDGER}.",
        show_default=False,
    ),
]
KnownAt = Annotated[
    str | None,
    typer.Option(
        metavar="EVENT_OR_TIME",
        help="Answer as the ledger would have then. A time with no offset is UTC.",
    ),
]
Timeout = Annotated[int, typer.Option(min=0, max=86400, help="Seconds to wait for another writer.")]
Strict = Annotated[bool, typer.Option("--strict", help="Refuse what would be a warning.")]
Encoding = Annotated[str | None, typer.Option(help="The code page, if a file leaves it in doubt.")]
DateOrder = Annotated[Literal["dmy", "mdy"] | None, typer.Option(help="Settles 03/04/2025.")]
DecimalMark = Annotated[Literal["point", "comma"] | None, typer.Option(help="Settles 1,200.")]


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"marginbook {version('marginbook')}")
        raise typer.Exit


@app.callback()
def _root(
    context: typer.Context,
    ledger: LedgerOption = None,
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the release."),
    ] = False,
) -> None:
    """An event-sourced position and margin ledger: exact, explainable and tamper-evident.

    Exit status: 0 done; 1 verify or reconcile found a difference; 2 refused.
    """
    context.obj = ledger


def location(context: typer.Context, given: str | None) -> str:
    return given or context.obj or os.environ.get("MARGINBOOK_LEDGER") or DEFAULT_LEDGER


@contextmanager
def opened(
    context: typer.Context, given: str | None, timeout: int = 60, user: str | None = None
) -> Iterator[marginbook.Ledger]:
    with (
        progress_bar() as progress,
        marginbook.Ledger(
            location(context, given), timeout=timeout, user=user, progress=progress
        ) as ledger,
    ):
        yield ledger
