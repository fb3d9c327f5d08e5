"""The program `marginbook`. Ctrl-C shows no traceback, also while it loads and while it ends."""

import os
import signal


def main() -> None:
    if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:
        signal.signal(signal.SIGINT, lambda *_: os._exit(130))  # nothing is begun yet
    # For polars' allocator: memory that it gives back at once must soon be faulted in again.
    os.environ.setdefault(
        "_RJEM_MALLOC_CONF", "dirty_decay_ms:10000,oversize_threshold:0,narenas:1"
    )
    from marginbook import cli

    try:
        cli.main()
    finally:
        signal.signal(signal.SIGINT, signal.SIG_IGN)


if __name__ == "__main__":
    main()
