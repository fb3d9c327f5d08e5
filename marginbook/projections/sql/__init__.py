"""The SQL tables of results: their shape, how they are filled, and how they are checked."""
