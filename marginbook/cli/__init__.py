"""The command line. It calls the public API and nothing below it."""

import atexit
import gc
import os
import sys

from marginbook import MarginbookError, UnexpectedError
from marginbook.cli import (
    auditing,
    clearing,
    demo,
    explaining,
    reconciling,
    recording,
    reporting,
    statements,
)
from marginbook.cli.app import app
from marginbook.cli.terminal import say

REFUSED = 2

# Help lists the commands in the order of a day's work, not of their import.
_MODULES = [
    module.__name__
    for module in (
        demo,
        recording,
        clearing,
        reporting,
        explaining,
        reconciling,
        statements,
        auditing,
    )
]
app.registered_commands.sort(key=lambda command: _MODULES.index(command.callback.__module__))


def main() -> None:
    # Loading the libraries makes many objects and no garbage, so collecting them is time lost.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        app(prog_name="marginbook")
    except BrokenPipeError:
        # The reader, such as `head`, has had enough. Keep Python from flushing at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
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
