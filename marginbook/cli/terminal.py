"""What a person sees: tables on standard output, messages and progress on standard error."""

from __future__ import annotations

import datetime as dt
import sys
import time
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, Protocol

import marginbook

_PATIENCE_SECONDS = 0.5


def printable(text: str) -> str:
    """Users' text must not reach a terminal as escape codes."""
    if text.isprintable():
        return text
    return "".join(" " if c != "\n" and unicodedata.category(c) == "Cc" else c for c in text)


def say(*messages: str) -> None:
    sys.stdout.flush()
    for message in messages:
        print(printable(message), file=sys.stderr)


def warn(warnings: Sequence[str]) -> None:
    say(*(f"Warning: {warning}" for warning in warnings))


class _Answer(Protocol):
    @property
    def notices(self) -> Sequence[str]: ...

    @property
    def warnings(self) -> Sequence[str]: ...


def print_notices_and_warnings(answer: _Answer) -> None:
    say(*answer.notices)
    warn(answer.warnings)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def span(days: Sequence[dt.date], noun: str) -> str:
    return f"{counted(len(days), noun)}: {days[0]}" + f" to {days[-1]}" * (len(days) > 1)


def table_text(columns: Mapping[str, Any], rows: Sequence[Sequence[Any]]) -> str:
    return str(marginbook.Report("", dict(columns), list(map(tuple, rows)), known_at=0))


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int | None], None]]:
    """A bar appears only on a terminal, and only once the work has proved long."""
    begun = time.monotonic()
    with ExitStack() as stack:
        show: Callable[[str, int, int | None], None] | None = None

        def report(task: str, done: int, total: int | None) -> None:
            nonlocal show
            if not show and time.monotonic() - begun > _PATIENCE_SECONDS and sys.stderr.isatty():
                show = stack.enter_context(_rich_bar())
            if show:
                show(task, done, total)

        yield report


@contextmanager
def _rich_bar() -> Iterator[Callable[[str, int, int | None], None]]:
    from rich import progress
    from rich.console import Console

    columns = "{task.description}", progress.BarColumn(), progress.MofNCompleteColumn()
    console = Console(stderr=True)
    with progress.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        line = bar.add_task("", total=None)
        yield lambda task, done, total: bar.update(
            line, description=task, completed=done, total=total
        )
