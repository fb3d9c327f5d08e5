"""The command line. It calls the public API and nothing below it."""

import atexit
import gc
import os
import sys

from marginbook import MarginbookError, UnexpectedError
from marginbook.cli import (  # noqa: F401  (each adds its commands)
    auditing,
    clearing,
    demo,
    explaining,
    reconciling,
    recording,
    reporting,
    statements,
)
from marginbook.cli.app import REFUSED, app
from marginbook.cli.signals import stoppable
from marginbook.cli.terminal import say


def main() -> None:
    # Loading the libraries makes many objects and no garbage, so collecting them is time lost.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if stream is None:  # it is closed, and a crash would exit with the status of a difference
            sys.exit(REFUSED)
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        with stoppable():
            app(prog_name="marginbook")
    except Exception as error:
        foreseen = isinstance(error, MarginbookError | OSError)
        if foreseen and not isinstance(error, UnexpectedError):
            say(str(error))
        elif os.environ.get("MARGINBOOK_TRACEBACK"):
            raise
        else:
            say(str(error) if foreseen else f"Internal error: {type(error).__name__}: {error}")
            say("Set MARGINBOOK_TRACEBACK=1 to see where it failed.")
        sys.exit(REFUSED)
