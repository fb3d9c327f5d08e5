"""The group of commands, and the options that they share."""

from __future__ import annotations

import datetime as dt
import io
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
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
    *("demo", "init", "import", "profile", "undo", "clear", "reopen", "report", "status", "serve"),
    *("close", "officer", "approve"),
    *("explain", "reconcile", "statements", "check-statement", "verify", "rebuild", "keygen"),
    *("checkpoint", "audit-pack", "export", "restore"),
]


class _Commands(click.Group):
    def add_command(self, cmd: click.Command, name: str | None = None) -> None:
        super().add_command(_ledger_options(cmd), name)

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


def _keep(context: click.Context, option: click.Parameter, value: object) -> None:
    """Keep what says how to open the ledger, so that no command has to pass it on."""
    context.meta.setdefault(str(option.name), []).append(value)


_opening_option = partial(click.option, expose_value=False, callback=_keep)


def _ledger_options(command: F) -> F:
    """Every command takes them, and so does the program before the command."""
    ledger = f"The ledger. Else $MARGINBOOK_LEDGER, else ./{DEFAULT_LEDGER}."
    schema = "The ledger's schema on PostgreSQL. Else $MARGINBOOK_SCHEMA."
    command = _opening_option("--ledger", metavar="PATH_OR_URL", help=ledger)(command)
    return _opening_option("--schema", metavar="NAME", help=schema)(command)


known_at_option = click.option(
    "--known-at",
    metavar="EVENT_OR_TIME",
    help="Answer as the ledger would have then. A time with no offset is UTC.",
)
timeout_option = _opening_option(
    "--timeout",
    type=click.IntRange(0, 86400),
    default=60,
    metavar="SECONDS",
    help="How long to wait for another writer.",
)
strict_option = click.option("--strict", is_flag=True, help="Refuse what would be a warning.")
dry_run_option = click.option("--dry-run", is_flag=True, help="Only show it, with the money.")
user_option = _opening_option("--user", help="Who, if not the login name.")


def reason_option(required: bool = False) -> Callable[[F], F]:
    return click.option("--reason", required=required, help="Why, for the audit trail.")


@_ledger_options
@click.group(
    "marginbook",
    cls=_Commands,
    context_settings={"help_option_names": ["--help", "-h"], "show_default": True},
    epilog=examples("demo", "init", "import trades.csv prices.csv", "clear", "report vm", "verify"),
)
@click.version_option(
    package_name="marginbook", message="marginbook %(version)s", help="Show the release."
)
def app() -> None:
    """An event-sourced position and margin ledger: exact, explainable and tamper-evident.

    Exit status: 0 done; 1 a check found a difference; 2 refused; 130 or 143 interrupted.
    """


def _location(before: str | None, given: str | None) -> str:
    if "" in (given, before):
        warn(["--ledger is empty, perhaps for an unset variable, and is passed over."])
    elif given and before and given != before:
        warn(["--ledger is given twice. The one after the command is used."])
    return given or before or os.environ.get("MARGINBOOK_LEDGER") or DEFAULT_LEDGER


def named_ledger(**options: Any) -> marginbook.Ledger:
    kept = click.get_current_context().meta
    location, schemas = _location(*kept["ledger"]), set(kept["schema"]) - {None}
    if len(schemas) > 1:
        raise click.BadParameter("it is given twice. Keep one.", param_hint="'--schema'")
    if not schemas and location.startswith(("postgres:", "postgresql:", "postgresql+")):
        schemas = {os.environ.get("MARGINBOOK_SCHEMA") or None}
    options |= {name: kept[name][0] for name in ("timeout", "user") if name in kept}
    return marginbook.Ledger(location, schema=next(iter(schemas), None), **options)


@contextmanager
def opened() -> Iterator[marginbook.Ledger]:
    with progress_bar() as progress, named_ledger(progress=progress) as ledger:
        yield ledger
