"""How a figure came about, down to the source rows."""
