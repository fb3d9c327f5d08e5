"""Sealing days, restating them, and taking their seals back."""
