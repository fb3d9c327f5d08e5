"""Exact money, counting days, refusals, and the tables of a day's results."""
