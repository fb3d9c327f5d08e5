"""The event store and its hash chain, databases, files, built-in data and earlier formats."""
