"""The second step: each row by itself, against the rules and the terms in force."""
