"""SIGTERM stops a command as Ctrl-C does: it rolls back, and leaves no worker and no draft."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from marginbook.cli.terminal import say

_STOPS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]
_SECONDS_TO_REPEAT = 0.5


class _Stop(KeyboardInterrupt):
    def __init__(self, number: int) -> None:
        self.number = number


def report_interruption(stop: KeyboardInterrupt) -> int:
    """Print that the command was interrupted, and return the status that a shell would give."""
    say("Interrupted. `marginbook status` shows where the ledger stands.")
    return 128 + (stop.number if isinstance(stop, _Stop) else signal.SIGINT)


def _is_stopping(error: BaseException | None) -> bool:
    return isinstance(error, KeyboardInterrupt) or bool(error and _is_stopping(error.__context__))


@contextmanager
def stoppable() -> Iterator[None]:
    stops: list[_Stop] = []

    def stop(number: int, _frame: object) -> None:
        # A supervisor may signal twice. Only a person's second Ctrl-C cuts the cleaning up short.
        if number != signal.SIGINT and _is_stopping(sys.exception()):
            return
        if not stops and hasattr(signal, "setitimer"):
            # Python drops what is raised inside a finalizer, so it is raised until it takes.
            before[signal.SIGALRM] = signal.signal(signal.SIGALRM, stop)
            signal.setitimer(signal.ITIMER_REAL, _SECONDS_TO_REPEAT, _SECONDS_TO_REPEAT)
        stops.append(_Stop(stops[0].number if stops else number))
        raise stops[-1]

    def report_unless_a_stop(dropped: "sys.UnraisableHookArgs") -> None:
        if not isinstance(dropped.exc_value, _Stop):
            usual_hook(dropped)

    usual_hook, sys.unraisablehook = sys.unraisablehook, report_unless_a_stop
    heeded = [number for number in _STOPS if signal.getsignal(number) != signal.SIG_IGN]
    is_main = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, stop) for number in heeded if is_main}
    try:
        yield
    except SystemExit as end:
        if stops and end.code == 1:  # click's, while it parses; to us that means a difference
            end.code = 128 + stops[0].number
        raise
    except (KeyboardInterrupt, Exception):
        # A library that is interrupted, above all while it loads, may raise something else instead.
        if not stops:
            raise
        sys.exit(report_interruption(stops[0]))
    finally:
        if stops and hasattr(signal, "setitimer"):
            signal.setitimer(signal.ITIMER_REAL, 0)
        sys.unraisablehook = usual_hook
        for number, handler in before.items():
            signal.signal(number, handler)
