"""From rows of cells to a table: its header, its kind of fact and its plain text."""
