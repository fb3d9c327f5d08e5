"""Closed days, and the changes that need two officers."""
