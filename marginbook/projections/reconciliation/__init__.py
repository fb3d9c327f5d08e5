"""The ledger against a clearing house's statement."""
