"""The last step: which cleared days the import changes, and the record of why."""
