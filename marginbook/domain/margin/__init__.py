"""The margin of one account, in plain Python: what it needs, and what it has to meet that."""
