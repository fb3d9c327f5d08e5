"""What a row means. A column that can change that is understood, or the table is refused."""
