"""The calls of `Ledger`, by subject.

Modules that need polars or cryptography are imported by the calls that use them, so that a
status or a report does not pay for loading them.
"""
