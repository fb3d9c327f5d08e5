"""The pages, one module to a subject."""

from . import account, changes, contract, day, overview, reports, search, trade, trail, verify

ALL = overview, account, contract, day, trade, changes, reports, trail, search, verify
