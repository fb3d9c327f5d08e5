"""What a whole table is checked for, once all of its rows are read. No check needs a word list."""
