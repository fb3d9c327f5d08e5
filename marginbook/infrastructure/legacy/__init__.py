"""All that is known of what earlier releases stored. docs/format.md lists their formats.

The rest of the code knows only today's format, and asks here wherever it meets stored data.
"""
