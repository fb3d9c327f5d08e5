"""Issuing a period's statements, and proving them to a client or an auditor."""
