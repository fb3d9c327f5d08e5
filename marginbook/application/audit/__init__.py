"""Checking a ledger against its events, and making it anew from them."""
