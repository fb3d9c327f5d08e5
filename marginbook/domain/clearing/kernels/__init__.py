"""Rules in a second form, for columns of many rows. Property tests tie each to its plain form."""
