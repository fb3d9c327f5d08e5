"""Taking an import back: one more amendment, which returns its facts to their state before."""
