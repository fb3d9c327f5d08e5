"""Answers before the day is cleared."""
