"""Futures: from a contract's terms to its price, its VM and its delivery."""
