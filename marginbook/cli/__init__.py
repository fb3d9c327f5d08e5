"""The command line. It calls the public API and nothing below it."""

import atexit
import gc
import io
import os
import sys
from contextlib import suppress

from marginbook import MarginbookError, UnexpectedError
from marginbook.cli import (  # noqa: F401  (each adds its commands)
    auditing,
    clearing,
    closing,
    demo,
    explaining,
    reconciling,
    recording,
    reporting,
    statements,
)
from marginbook.cli.app import app
from marginbook.cli.signals import stoppable
from marginbook.cli.terminal import say

REFUSED = 2


def main() -> None:
    # Loading the libraries makes many objects and no garbage, so collecting them is time lost.
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)
    # A thread that only feeds polars should not wait 5 ms for its turn after every call.
    sys.setswitchinterval(0.0005)
    for stream in (sys.stdout, sys.stderr):
        if stream is None:  # it is closed, and a crash would exit with the status of a difference
            sys.exit(REFUSED)
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        with stoppable():
            app(prog_name="marginbook")
    except Exception as error:
        is_foreseen = isinstance(error, MarginbookError | OSError)
        is_internal = isinstance(error, UnexpectedError) or not is_foreseen
        if is_internal and os.environ.get("MARGINBOOK_TRACEBACK"):
            raise
        _drop_unwritable_streams()  # `say` flushes stdout first
        with suppress(OSError):
            say(_message_of(error))
            if is_internal:
                say("Set MARGINBOOK_TRACEBACK=1 to see where it failed.")
        _drop_unwritable_streams()  # stderr may have failed just now
        sys.exit(REFUSED)


def _message_of(error: Exception) -> str:
    if isinstance(error, MarginbookError):
        return str(error)
    if isinstance(error, OSError):  # the command's own, since a ledger's calls raise none
        problem = f"Cannot write {error.filename or 'the output'}: {error.strerror or error}."
        return f"{problem} Whatever was recorded before that stays, as `marginbook status` shows."
    return f"Internal error: {type(error).__name__}: {error}"


def _drop_unwritable_streams() -> None:
    """Python would flush them again as it ends, and exit with a status of its own."""
    for name in ("stdout", "stderr"):
        try:
            getattr(sys, name).flush()
        except OSError:
            setattr(sys, name, io.StringIO())
