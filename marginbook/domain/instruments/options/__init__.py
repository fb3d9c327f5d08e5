"""Options on futures. One is a contract like its future, but ends by exercise or lapse."""
