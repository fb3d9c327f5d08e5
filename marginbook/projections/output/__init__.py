"""A report's rows as Python values and as files."""
