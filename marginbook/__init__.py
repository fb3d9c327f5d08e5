"""An event-sourced position and margin ledger. __init__.pyi lists its whole public API."""

import lazy_loader

# Each name is loaded on first use, so that `marginbook --help` starts at once, and Ctrl-C is
# handled before anything slow.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
