"""The group of commands, and the options that they share."""

from __future__ import annotations

import datetime as dt
import io
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import click

import marginbook
from marginbook.cli.signals import report_interruption
from marginbook.cli.terminal import progress_bar, warn

F = TypeVar("F", bound=Callable[..., Any])

DIFFERENCE_FOUND = 1
_BROKEN_PIPE = 141  # as a shell shows SIGPIPE
DEFAULT_LEDGER = "marginbook.db"

_IN_ORDER_OF_WORK = [
    *("demo", "import", "undo", "clear", "reopen", "report", "status", "serve", "explain"),
    *("reconcile", "statements", "check-statement", "verify", "rebuild", "keygen", "checkpoint"),
    *("export", "restore"),
]


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(self.commands, key=_IN_ORDER_OF_WORK.index)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """Click would cut each summary off at the end of its line."""
        texts = {name: self.commands[name].help or "" for name in self.list_commands(ctx)}
        with formatter.section("Commands"):
            formatter.write_dl([(name, text.splitlines()[0]) for name, text in texts.items()])

    def invoke(self, ctx: click.Context) -> None:
        """Click would end both of these with the status that means a difference."""
        try:
            super().invoke(ctx)
            sys.stdout.flush()
        except KeyboardInterrupt as stop:
            raise SystemExit(report_interruption(stop)) from None
        except BrokenPipeError:
            sys.stdout = io.StringIO()  # or Python would try to flush it again
            raise SystemExit(_BROKEN_PIPE) from None


def examples(*commands: str) -> str:
    """The first line keeps click from filling the others into a paragraph."""
    return "\n".join(["\b", "Examples:", *(f"  marginbook {command}" for command in commands)])


def _date(text: str) -> dt.date:
    try:
        return dt.date.fromisoformat(text)
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a date. Write it like 2025-03-14.") from None


def date_option(*names: str, help: str, required: bool = False) -> Callable[[F], F]:
    return click.option(*names, type=_date, metavar="DATE", help=help, required=required)


def _keep_schema(context: click.Context, _option: object, name: str | None) -> None:
    if name is not None and context.meta.setdefault("schema", name) != name:
        raise click.BadParameter("it is given twice. Keep one.")


def ledger_option(command: F) -> F:
    """With --schema, which `ledger_at` finds in the context."""
    with_schema = click.option(
        "--schema",
        metavar="NAME",
        expose_value=False,
        callback=_keep_schema,
        help="The ledger's schema on PostgreSQL. Else $MARGINBOOK_SCHEMA.",
    )
    with_ledger = click.option(
        "--ledger",
        metavar="PATH_OR_URL",
        help=f"The ledger. Else $MARGINBOOK_LEDGER, else ./{DEFAULT_LEDGER}.",
    )
    return with_ledger(with_schema(command))


known_at_option = click.option(
    "--known-at",
    metavar="EVENT_OR_TIME",
    help="Answer as the ledger would have then. A time with no offset is UTC.",
)
timeout_option = click.option(
    "--timeout",
    type=click.IntRange(0, 86400),
    default=60,
    metavar="SECONDS",
    help="How long to wait for another writer.",
)
strict_option = click.option("--strict", is_flag=True, help="Refuse what would be a warning.")
dry_run_option = click.option("--dry-run", is_flag=True, help="Only show it, with the money.")
user_option = click.option("--user", help="Who, if not the login name.")


def reason_option(required: bool = False) -> Callable[[F], F]:
    return click.option("--reason", required=required, help="Why, for the audit trail.")


@click.group(
    "marginbook",
    cls=_Commands,
    context_settings={"help_option_names": ["--help", "-h"], "show_default": True},
    epilog=examples("demo", "import trades.csv prices.csv", "clear", "report vm", "verify"),
)
@ledger_option
@click.version_option(
    package_name="marginbook", message="marginbook %(version)s", help="Show the release."
)
@click.pass_context
def app(context: click.Context, ledger: str | None) -> None:
    """An event-sourced position and margin ledger: exact, explainable and tamper-evident.

    Exit status: 0 done; 1 a check found a difference; 2 refused; 130 or 143 interrupted.
    """
    context.obj = ledger


def _location(given: str | None) -> str:
    """`--ledger` may stand before the command, too."""
    before: str | None = click.get_current_context().obj
    if "" in (given, before):
        warn(["--ledger is empty, perhaps for an unset variable, and is passed over."])
    elif given and before and given != before:
        warn(["--ledger is given twice. The one after the command is used."])
    return given or before or os.environ.get("MARGINBOOK_LEDGER") or DEFAULT_LEDGER


def ledger_at(given: str | None, **options: Any) -> marginbook.Ledger:
    location, schema = _location(given), click.get_current_context().meta.get("schema")
    if schema is None and location.startswith(("postgres:", "postgresql:", "postgresql+")):
        schema = os.environ.get("MARGINBOOK_SCHEMA") or None
    return marginbook.Ledger(location, schema=schema, **options)


@contextmanager
def opened(
    given: str | None, timeout: int = 60, user: str | None = None
) -> Iterator[marginbook.Ledger]:
    with (
        progress_bar() as progress,
        ledger_at(given, timeout=timeout, user=user, progress=progress) as ledger,
    ):
        yield ledger
