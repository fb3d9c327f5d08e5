"""The program `marginbook`. Ctrl-C shows no traceback, also while it loads and while it ends."""

import os
import signal

# For polars' allocator: memory that it gives back at once must soon be faulted in again.
_ALLOCATOR = "dirty_decay_ms:10000,oversize_threshold:0,narenas:1"


def main() -> None:
    if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:
        signal.signal(signal.SIGINT, lambda *_: os._exit(130))  # nothing is begun yet
    # A parent that has imported polars hands down polars' defaults, so ours go last, and win.
    settings = filter(None, [os.environ.get("_RJEM_MALLOC_CONF"), _ALLOCATOR])
    os.environ["_RJEM_MALLOC_CONF"] = ",".join(settings)
    from marginbook import cli

    try:
        cli.main()
    finally:
        signal.signal(signal.SIGINT, signal.SIG_IGN)


if __name__ == "__main__":
    main()
