"""What can be done with a ledger: its calls, each a transaction, and the gate for all writes."""
