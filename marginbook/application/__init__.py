"""The commands that change or check a ledger, each one transaction at a time."""
